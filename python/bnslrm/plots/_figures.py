"""What all figures share."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from bnslrm._support.extras import require
from bnslrm._support.files import whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STRATEGIES = {
    "lrm": ("LRM", "tab:red"),
    "delta": ("delta", "tab:blue"),
    "black_scholes": ("Black-Scholes", "tab:green"),
    "hull_white": ("Hull-White", "tab:brown"),
    "market": ("market", "tab:purple"),
    "greeks": ("greeks, with options", "tab:orange"),
    "market_options": ("market, with options", "black"),
    "desk": ("delta and vega", "tab:orange"),
    "plan": ("planned trades", "black"),
    "none": ("no hedge", "tab:gray"),
}


def new_figure(width: float, height: float) -> Figure:
    """A figure that is not registered with pyplot, so it needs no display and no closing."""
    require("matplotlib", "drawing a figure")
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def finished(figure: Figure, title: str) -> Figure:
    """The figure, with grid lines and its title."""
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def save(figure: Figure, path: str | os.PathLike[str], *, dpi: float = 130) -> None:
    """Write ``figure`` whole or not at all, in the format its suffix names (PNG if none)."""
    with whole_file(path, binary=True) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:] or "png", dpi=dpi)
