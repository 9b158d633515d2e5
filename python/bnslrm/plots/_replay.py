"""The figure of a replay."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._figures import STRATEGIES, finished, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bnslrm.market.replay import Replay


def replay(result: Replay, *, title: str = "") -> Figure:
    """Draw each strategy's error on each date of a replay, above its running sum of squares."""
    figure = new_figure(8.6, 5.8)
    daily, running = figure.subplots(2, sharex=True)
    dates, day, counts = np.unique(result.until, return_inverse=True, return_counts=True)
    # The line is broken where no hedge was held.
    gaps = np.flatnonzero(np.unique(result.date)[1:] != dates[:-1]) + 1
    total = result.summary()["total"]
    for name in result.shares:
        label, color = STRATEGIES[name]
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
    return finished(figure, title)
