"""Chooses the quotes that a fit uses, and restates them on a forward of 1."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnslrm.black_scholes import implied_vol

from ..chain import DAYS_A_YEAR, Chain

Floats = NDArray[np.float64]

PARAMETERS = ("rho", "lam", "a", "b", "v0")

# A price is taken to be unsure by a tick, as a share of the forward, plus a share of itself.
_TICK, _SPREAD = 1e-4, 0.005
# An implied volatility is noise if that moves it by more than this share of itself.
_NOISE = 0.05
# A volatility stands out if it differs by this share from the median of its neighbours.
_OUTLIER = 0.1
# Expiries come in whole days, and under this many half a day moves a volatility as much.
_FEWEST_DAYS = 5
# A tau or a strike/forward beyond this factor from 1 has no volatility that a fit could work with.
_ABSURD = 1e12


class Quotes(NamedTuple):
    """Quotes as options out of the money, with a forward of 1 and no rates.

    Put-call parity holds in the model, so restating a quote leaves its errors as they were.
    """

    row: NDArray[np.intp]
    """Index into the chain."""
    strike: Floats
    tau: Floats
    put: NDArray[np.bool_]
    price: Floats
    vol: Floats
    unit: Floats
    """The discounted forward, which turns a price back into money."""
    intrinsic: Floats
    """What was taken off the quoted price: positive if the option is in the money."""

    def take(self, which: NDArray[Any]) -> "Quotes":
        """The quotes at these indices, or under this mask."""
        return Quotes._make(column[which] for column in self)


def vega(strike: Floats, tau: Floats, vol: Floats) -> Floats:
    """Black-Scholes vega on a forward of 1."""
    root = np.sqrt(tau)
    deviation = vol * root
    d1 = deviation / 2 - np.log(strike) / deviation
    return np.asarray(root * np.exp(-d1 * d1 / 2) / np.sqrt(2 * np.pi))


def expiries(tau: Floats) -> list[NDArray[np.intp]]:
    """The indices of each expiry's quotes, given their sorted times to expiry."""
    return np.split(np.arange(tau.size), np.flatnonzero(np.diff(tau)) + 1)


def at_the_money(quotes: Quotes) -> Floats:
    """For each quote, the volatility at the forward of its expiry."""
    level = np.empty_like(quotes.vol)
    for group in expiries(quotes.tau):
        level[group] = np.interp(1.0, quotes.strike[group], quotes.vol[group])
    return level


def _doubt(quotes: Quotes) -> Floats:
    return _TICK + _SPREAD * (quotes.price + quotes.intrinsic)


def _noisy(quotes: Quotes) -> NDArray[np.bool_]:
    # A stale price deep in the money implies a huge volatility, at which it would look informative.
    vol = np.where(quotes.intrinsic > 0, np.minimum(quotes.vol, at_the_money(quotes)), quotes.vol)
    return _doubt(quotes) > _NOISE * vol * vega(quotes.strike, quotes.tau, vol)


def _stale(quotes: Quotes) -> NDArray[np.bool_]:
    """Quotes that stand out from their smile and are part of a butterfly with a negative price.

    The first test alone would catch the bottom of a steep smile; the second, the neighbours too.
    """
    strike, tau = quotes.strike, quotes.tau
    call = quotes.price + np.maximum(1 - strike, 0)
    left, right = np.diff(strike)[:-1], np.diff(strike)[1:]
    excess = (call[1:-1] - _doubt(quotes)[1:-1]) * (left + right)
    concave = (tau[:-2] == tau[2:]) & (excess > call[:-2] * right + call[2:] * left)
    suspect = np.zeros(tau.size, dtype=bool)
    for offset in range(3):
        suspect[offset : offset + concave.size] |= concave
    for i in np.flatnonzero(suspect):
        near = slice(max(i - 3, 0), i + 4)
        usual = np.median(quotes.vol[near][tau[near] == tau[i]])
        suspect[i] = abs(quotes.vol[i] / usual - 1) > _OUTLIER
    return suspect


def _restate(chain: Chain) -> Quotes:
    row = np.lexsort((chain.strike, chain.tau))
    tau = chain.tau[row]
    with np.errstate(all="ignore"):
        unit = chain.spot * np.exp(-chain.dividend[row] * tau)
        strike = chain.strike[row] * np.exp(-chain.rate[row] * tau) / unit
        price = chain.price[row] / unit
        sane = (abs(np.log([strike, tau])) < np.log(_ABSURD)).all(axis=0) & np.isfinite(price)
    strike[~sane] = price[~sane] = np.nan
    put = strike < 1
    # The floor tells the two kinds apart at a strike exactly on the forward.
    gap = np.maximum(abs(1 - strike), np.finfo(float).tiny)
    intrinsic = np.where(put != (chain.kind[row] == "put"), gap, 0.0)
    price = np.maximum(price - intrinsic, 0)
    vol = implied_vol(price, 1.0, strike, tau, kind=np.where(put, "put", "call"))
    return Quotes(row, strike, tau, put, price, vol, unit, intrinsic)


def select(chain: Chain, keep_noisy: bool) -> tuple[Quotes, dict[str, int]]:
    """The quotes to fit, by expiry and strike, and a count of the others by reason."""
    quotes = _restate(chain)
    left_out: dict[str, int] = {}

    def without(mask: NDArray[np.bool_], reason: str) -> Quotes:
        if mask.any():
            left_out[reason] = int(mask.sum())
        kept = quotes.take(~mask)
        if kept.row.size < len(PARAMETERS):
            reasons = "".join(f"; {count} {why}" for why, count in left_out.items())
            raise ValueError(
                f"a fit needs at least {len(PARAMETERS)} quotes, "
                f"and {kept.row.size} of {len(chain)} can be used{reasons}"
                + ("; keep_noisy (--keep-noisy) uses those too" if optional else "")
            )
        return kept

    optional = False
    contract, inside = quotes.tau + 1j * chain.strike[quotes.row], quotes.intrinsic > 0
    paired = inside & np.isin(contract, contract[~inside])
    quotes = without(paired, "in the money at a strike with both kinds")
    quotes = without(np.isnan(quotes.vol), "without an implied volatility")
    if not keep_noisy:
        optional = True
        quotes = without(_noisy(quotes), "whose implied volatility is noise")
        quotes = without(_stale(quotes), "out of line with their neighbours")
        short = quotes.tau < _FEWEST_DAYS / DAYS_A_YEAR
        if np.count_nonzero(~short) >= len(PARAMETERS):
            quotes = without(short, f"under {_FEWEST_DAYS} days from expiry")
    return quotes, left_out


def thin(quotes: Quotes, most_expiries: int, most_strikes: int) -> tuple[Quotes, Floats]:
    """An even sample of the quotes, and how many of them each one stands for."""
    groups = expiries(quotes.tau)
    chosen, counts = [], []
    for block in np.array_split(np.arange(len(groups)), min(most_expiries, len(groups))):
        group = max((groups[i] for i in block), key=len)
        size = min(most_strikes, group.size)
        chosen.append(group[((np.arange(size) + 0.5) * group.size / size).astype(np.intp)])
        counts.append(np.full(size, sum(groups[i].size for i in block) / size))
    return quotes.take(np.concatenate(chosen)), np.concatenate(counts)
