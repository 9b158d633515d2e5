"""GJR-GARCH as a rival hedger: `arch`'s fit, its forecasts and its minimum-variance delta."""

from typing import NamedTuple

import numpy as np
from arch import arch_model
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates
from scipy.signal import lfilter
from scipy.special import ndtr

Floats = NDArray[np.float64]

# The grid of log(spot / strike) is WIDTH sinh(u), so it is finest at the payoff's kink.
WIDTH, U = 0.01, np.linspace(-6.0, 6.0, 161)
LOG_VARIANCE = np.linspace(np.log(1e-6), np.log(3e-2), 24)


class Garch(NamedTuple):
    """Daily parameters, and the standardized residuals of their fit."""

    mean: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    residuals: Floats

    def news(self, shock: Floats) -> Floats:
        """Return the part of the next variance that is not carried over."""
        return self.omega + (self.alpha + self.gamma * (shock < 0)) * shock**2

    def variances(self, close: Floats) -> Floats:
        """Return the next day's variance at each close. The start, 0, fades in months."""
        shock = np.diff(close, prepend=close[0]) / np.append(close[0], close[:-1]) - self.mean
        return lfilter([1.0], [1.0, -self.beta], self.news(shock))

    def total_variance(self, variance: Floats, days: NDArray[np.intp]) -> Floats:
        """Return the sum of the forecasts for the next `days`."""
        persistence = self.alpha + self.gamma / 2 + self.beta
        weight = np.cumsum(persistence ** np.arange(days.max()))
        return variance * weight[days - 1] + self.omega * (np.cumsum(weight) - weight)[days - 1]


def fit_garch(close: Floats) -> Garch:
    """Fit with Student errors, to returns in percent as `arch` advises."""
    percent = 100 * np.diff(close) / close[:-1]
    fit = arch_model(percent, p=1, o=1, q=1, dist="t", rescale=False).fit(disp="off")
    mean, omega, alpha, gamma, beta, _ = fit.params
    return Garch(mean / 100, omega / 1e4, alpha, gamma, beta, np.asarray(fit.std_resid))


def shocks(residuals: Floats) -> tuple[Floats, Floats]:
    """Return nodes and weights of mean 0 and variance 1 that keep the residuals' tails."""
    edges = np.unique((residuals.size * ndtr(np.linspace(-3.2, 3.2, 33))).astype(int))
    groups = np.split(np.sort(residuals), edges[edges > 0])
    weight = np.array([group.size for group in groups]) / residuals.size
    node = np.array([group.mean() for group in groups]) - residuals.mean()
    return node / np.sqrt(weight @ node**2), weight


def look_up(table: Floats, moneyness: Floats, variance: Floats) -> Floats:
    """Interpolate a table over the grid by cubic splines."""
    row = (np.arcsinh(moneyness / WIDTH) - U[0]) / (U[1] - U[0])
    column = (np.log(variance) - LOG_VARIANCE[0]) / (LOG_VARIANCE[1] - LOG_VARIANCE[0])
    return map_coordinates(table, np.broadcast_arrays(row, column), mode="nearest")


def minimum_variance_deltas(garch: Garch, days: int) -> list[Floats]:
    """Return tables of a call's Cov(value, spot) / Var(spot), for 1 to `days` days left.

    Values come by backward induction with no drift. They are a put's, which is bounded.
    """
    node, weight = shocks(garch.residuals)
    moneyness = WIDTH * np.sinh(U)[:, None, None]
    variance = np.exp(LOG_VARIANCE)[:, None]
    move = np.maximum(np.sqrt(variance) * node, -0.95)
    move -= (move @ weight)[:, None]
    later = moneyness + np.log1p(move), garch.news(move) + garch.beta * variance
    put, tables = np.maximum(1 - np.exp(later[0]), 0), []
    for _ in range(days):
        tables.append(1 + (put * move) @ weight / (move**2 @ weight) / np.exp(moneyness[..., 0]))
        put = look_up(put @ weight, *later)
    return tables
