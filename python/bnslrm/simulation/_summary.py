"""Statistics of a strategy's profit and loss, with their large-sample standard errors."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_TAIL = 0.01


class Statistics(NamedTuple):
    """One strategy's results in money at the start. Each `_error` is a standard error."""

    mean: float
    mean_error: float
    deviation: float
    deviation_error: float
    quantile: float
    """The profit that 1% of the paths fall below."""
    quantile_error: float
    expected_shortfall: float
    """The mean loss on the worst 1% of the paths; a loss is positive here."""
    expected_shortfall_error: float
    turnover: float
    """The mean value of the shares bought and sold."""
    turnover_error: float


def _mean(x: NDArray[np.float64]) -> tuple[float, float]:
    return float(x.mean()), float(x.std(ddof=1)) / math.sqrt(x.size) if x.size > 1 else math.nan


def _deviation(x: NDArray[np.float64]) -> tuple[float, float]:
    if x.size == 1:
        return math.nan, math.nan
    deviation = float(x.std(ddof=1))
    if deviation == 0:
        return 0.0, 0.0
    # By the fourth moment: the normal law's deviation / sqrt(2 n) is far too small under jumps.
    return deviation, deviation / 2 * _mean(((x - x.mean()) / deviation) ** 2)[1]


def _tail(x: NDArray[np.float64]) -> tuple[float, float, float, float]:
    # The share of paths below the true quantile is binomial. The quantile function's slope, taken
    # over two of that share's deviations either way, turns the deviation into money.
    spread = math.sqrt(_TAIL * (1 - _TAIL) / x.size)
    levels = max(_TAIL - 2 * spread, 0.0), _TAIL, min(_TAIL + 2 * spread, 1.0)
    low, quantile, high = map(float, np.quantile(x, levels, method="inverted_cdf"))
    # In this form the shortfall is stationary in the quantile, whose own error then drops out.
    excess, excess_error = _mean(np.maximum(quantile - x, 0) / _TAIL)
    if x.size * _TAIL <= 1:
        return quantile, math.nan, excess - quantile, math.nan
    slope = (high - low) / (levels[2] - levels[0])
    return quantile, slope * spread, excess - quantile, excess_error


def summarize(pnl: NDArray[np.float64], turnover: NDArray[np.float64]) -> Statistics:
    """The statistics of independent paths. What too few paths cannot estimate is NaN."""
    return Statistics(*_mean(pnl), *_deviation(pnl), *_tail(pnl), *_mean(turnover))
