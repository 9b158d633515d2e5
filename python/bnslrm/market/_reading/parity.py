"""Each expiry's discount D and forward F, from put-call parity: call - put = D (F - strike)."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .messages import WARNING, option

Floats = NDArray[np.float64]

# A rate from parity is used if its standard error is under this, and it is in a sane range.
_RATE_ERROR = 0.005
_RATE_RANGE = (-0.03, 0.6)
_INDEPENDENT = 16
# The forward is read from this many strikes around the money, where spreads are narrowest.
_NEAR = 9


def _median(values: Floats) -> Any:
    """Along the last axis. NumPy's own costs ten times as much on so few numbers."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


class Pairs(NamedTuple):
    """The strikes of one expiry that have a call and a put, in order."""

    strike: Floats
    gap: Floats  # call - put
    spread: Floats

    def forward(self, discount: float) -> float:
        rough = _median(self.strike + self.gap / discount)
        near = np.argsort(np.abs(self.strike - rough), kind="stable")[:_NEAR]
        return float(_median(self.strike[near] + self.gap[near] / discount))

    def rate(self, tau: float) -> float:
        """The rate that the slope in the strike gives, or NaN where it is ill-determined."""
        strike, gap = self.strike, self.gap
        if len(strike) < 3:
            return math.nan
        # The repeated median (Siegel, 1982) finds the line though up to half the quotes are stale.
        step = len(strike) // 48 + 1
        x, y = strike[::step], gap[::step]
        others = ~np.eye(len(x), dtype=bool)
        slopes = (y - y[:, None])[others] / (x - x[:, None])[others]
        residual = gap - _median(_median(slopes.reshape(len(x), -1))) * strike
        residual = np.abs(residual - _median(residual))
        # Mid prices can line up by chance, but are known no better than a part of their spread.
        floor = max(0.1 * float(_median(self.spread)), 1e-12 * strike[-1])
        good = residual <= 4.5 * max(float(_median(residual)), floor)
        if good.sum() < 3:
            return math.nan
        x, y = strike[good] - strike[good].mean(), gap[good] - gap[good].mean()
        discount = -float(x @ y / (x @ x))
        if discount <= 0:
            return math.nan
        noise = max(math.sqrt(float(np.sum((y + discount * x) ** 2)) / (len(x) - 2)), floor)
        # Neighbouring quotes err together, so a dense chain is worth only a few independent ones.
        leverage = math.sqrt(float(np.mean(x**2)) * min(len(x), _INDEPENDENT))
        rate, error = -math.log(discount) / tau, noise / (leverage * discount * tau)
        return rate if error < _RATE_ERROR and _RATE_RANGE[0] < rate < _RATE_RANGE[1] else math.nan


def pair_up(strike: Floats, put: NDArray[np.bool_], price: Floats, spread: Floats) -> Pairs:
    """Match the calls and puts of one expiry. An option quoted twice counts by its mean."""
    strikes, index = np.unique(strike, return_inverse=True)
    slot = 2 * index + put
    count, prices, spreads = (
        np.bincount(slot, weights, 2 * len(strikes)).reshape(-1, 2)
        for weights in (None, price, spread)
    )
    both = count.all(axis=1)
    mean = prices[both] / count[both]
    return Pairs(strikes[both], mean[:, 0] - mean[:, 1], (spreads[both] / count[both]).mean(axis=1))


def _expiries(chosen: NDArray[np.bool_]) -> str:
    if chosen.all():
        return "the expiry" if len(chosen) == 1 else f"all {len(chosen)} expiries"
    return f"{chosen.sum()} of {len(chosen)} expiries"


def term_structure(
    spot: float,
    tau: Floats,
    pairs: list[Pairs],
    given_rate: Floats,
    given_dividend: Floats,
    american: bool,
) -> tuple[Floats, Floats, list[str]]:
    """The rate and the dividend yield of each expiry, and notes on where they came from.

    `tau` is in order. The given rates, NaN where there are none, fill in for parity. Early
    exercise bends parity, so for `american` options it only fills in for a dividend yield.
    """
    notes = []
    expiries = zip(pairs, tau.tolist(), strict=True)
    rate = np.array([math.nan if american else pair.rate(t) for pair, t in expiries])
    if american:
        notes.append(
            "The options are American. They are priced as European, which is too low for those "
            "that may be exercised early, and put-call parity was not used for the rate."
        )
    implied = ~np.isnan(rate)
    if implied.any():
        notes.append(f"Put-call parity gave the discount of {_expiries(implied)}.")
    rate = np.where(implied, rate, given_rate)
    if (lacking := np.isnan(rate)).any():
        if implied.any():
            rate[lacking] = np.interp(tau[lacking], tau[implied], rate[implied])
            notes.append(f"The rate of {_expiries(lacking)} was interpolated from the others.")
        else:
            rate[lacking] = 0.0
            notes.append(
                f"{WARNING * american}A rate of zero was assumed for {_expiries(lacking)}; "
                f"set it with {option('rate')}."
            )

    discounts = zip(pairs, np.exp(-rate * tau).tolist(), strict=True)
    forward = np.array([p.forward(d) if len(p.strike) else math.nan for p, d in discounts])
    implied = (forward > 0) & (np.isnan(given_dividend) | (not american))
    dividend = given_dividend.copy()
    growth = np.log(forward[implied] / spot)
    dividend[implied] = rate[implied] - growth / tau[implied]
    if implied.any():
        notes.append(f"Put-call parity gave the forward of {_expiries(implied)}.")
        if abs(growth[0]) > 0.007 + 0.15 * tau[implied][0]:
            notes.append(
                f"{WARNING}the nearest forward, {forward[implied][0]:.6g}, is out of step with "
                f"the spot, {spot:.6g}; check {option('spot')}."
            )
        # A spot that is slightly out of step with the quotes distorts a short expiry's yield,
        # so a yield is not carried far beyond the last expiry that has one.
        last = tau[implied][-1]
        if (near := np.isnan(dividend) & (tau <= 2 * last)).any():
            within = np.minimum(tau[near], last)
            carry = np.interp(within, [0, *tau[implied]], [0, *growth]) / within
            dividend[near] = rate[near] - carry
            notes.append(f"The forward of {_expiries(near)} was interpolated from the others.")
    if (lacking := np.isnan(dividend)).any():
        dividend[lacking] = 0.0
        notes.append(
            f"A dividend yield of zero was assumed for {_expiries(lacking)}; "
            f"set it with {option('dividend')}."
        )
    return rate, dividend, notes
