"""Figures of hedges. Drawing needs matplotlib, which the ``all`` extra installs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bnslrm._extras import require
from bnslrm._files import whole_file
from bnslrm.market._plots import smiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from bnslrm import Backtest, Hedge
    from bnslrm.market.replay import Replay

__all__ = ["backtest", "lrm_against_delta", "replay", "save", "smiles"]

_STRATEGIES = {
    "lrm": ("LRM", "tab:red"),
    "delta": ("delta", "tab:blue"),
    "black_scholes": ("Black-Scholes", "tab:green"),
    "none": ("no hedge", "tab:gray"),
}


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


def backtest(result: Backtest, *, title: str = "") -> Figure:
    """Draw each strategy's distribution of profit, beside one path and the hedges along it."""
    require("matplotlib", "drawing a figure")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, 4.4), layout="constrained")
    grid = figure.add_gridspec(2, 2)
    profits, path = figure.add_subplot(grid[:, 0]), figure.add_subplot(grid[0, 1])
    hedges = figure.add_subplot(grid[1, 1], sharex=path)
    # A few extreme paths would squeeze all the rest into a handful of bins.
    ends = np.array([np.quantile(pnl, [0.002, 0.998]) for pnl in result.pnl.values()])
    edges = np.histogram_bin_edges(ends, bins=70)
    sample = result.sample
    for name, pnl in result.pnl.items():
        label, color = _STRATEGIES[name]
        share = np.histogram(pnl, edges)[0] / pnl.size
        profits.stairs(share, edges, color=color, label=f"{label}, deviation {pnl.std():.3g}")
        if name != "none":
            hedges.stairs(sample.shares[name], sample.times, baseline=None, color=color, lw=1.3)
    # The hedges differ most in their tails, which only a logarithmic scale shows.
    profits.set(yscale="log", title="All paths", xlabel="discounted profit")
    profits.set_ylabel("share of paths")
    profits.legend(loc="upper left", fontsize="small")
    path.plot(sample.times, sample.spot, color="black", lw=1.1)
    path.set(title="The first path", ylabel="spot")
    path.tick_params(labelbottom=False)
    hedges.set(xlabel="years", ylabel="shares per option")
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    if title:
        figure.suptitle(title)
    return figure


def replay(result: Replay, *, title: str = "") -> Figure:
    """Draw each strategy's error on each date of a replay, above its running sum of squares."""
    require("matplotlib", "drawing a figure")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.6, 5.8), layout="constrained")
    daily, running = figure.subplots(2, sharex=True)
    dates, day, counts = np.unique(result.until, return_inverse=True, return_counts=True)
    # The line is broken where no hedge was held.
    gaps = np.flatnonzero(np.unique(result.date)[1:] != dates[:-1]) + 1
    total = result.summary()["total"]
    for name in result.shares:
        label, color = _STRATEGIES[name]
        if (cut := getattr(total, f"{name}_cut", None)) is not None:
            label += f", {abs(cut):.0%} {'less' if cut > 0 else 'more'} in total"
        squares = np.bincount(day, result.error(name) ** 2)
        rms = np.insert(np.sqrt(squares / counts), gaps, np.nan)
        daily.plot(np.insert(dates, gaps, dates[gaps]), rms, "o-", color=color, lw=0.8, ms=3.5)
        running.step(dates, squares.cumsum(), where="post", color=color, label=label)
    # Calm days would vanish beside a crash on a linear scale.
    daily.set(yscale="log", ylabel="RMS error per option")
    running.set(ylabel="running sum of squared errors", xlabel="date of the error")
    running.legend(loc="upper left")
    running.tick_params(axis="x", labelrotation=20)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    if title:
        figure.suptitle(title)
    return figure


def save(figure: Figure, path: str | os.PathLike[str], *, dpi: float = 130) -> None:
    """Write ``figure`` whole or not at all, in the format its suffix names (PNG if none)."""
    with whole_file(path, binary=True) as stream:
        figure.savefig(stream, format=Path(path).suffix[1:] or "png", dpi=dpi)
