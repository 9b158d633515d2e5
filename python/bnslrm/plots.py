"""Figures of hedges. Drawing needs matplotlib, which the ``all`` extra installs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from bnslrm._extras import require
from bnslrm._files import whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from bnslrm import Hedge

__all__ = ["lrm_against_delta", "save"]


def lrm_against_delta(
    x: ArrayLike, panels: Mapping[str, Hedge], *, xlabel: str, title: str = ""
) -> Figure:
    """Draw lrm (red crosses) and delta (blue circles) against ``x``, in panels side by side.

    ``panels`` maps each panel's title to a hedge with one element for each value of ``x``.
    The figure is not registered with pyplot, so it needs no display and no closing.
    """
    if not panels:
        raise ValueError("panels is empty; give at least one title and its hedge")
    require("matplotlib", "drawing a figure")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.2 * len(panels), 3.9), layout="constrained")
    for column, (name, hedge) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(1, len(panels), column)
        axes.plot(x, hedge.delta, "o", color="tab:blue", fillstyle="none", ms=4.5, label="delta")
        axes.plot(x, hedge.lrm, "x", color="tab:red", ms=4.5, label="LRM")
        axes.set(title=name, xlabel=xlabel)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("shares per option")
    figure.axes[0].legend()
    if title:
        figure.suptitle(title)
    return figure


def save(figure: Figure, path: str | os.PathLike[str], *, dpi: float = 130) -> None:
    """Write ``figure`` whole or not at all, in the format its suffix names (PNG if none)."""
    with whole_file(path, binary=True) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:] or "png", dpi=dpi)
