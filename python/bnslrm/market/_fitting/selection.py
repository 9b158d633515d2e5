"""Chooses the quotes that a fit uses, and restates them on a forward of 1."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnslrm.black_scholes import _implied

from ..chain import DAYS_A_YEAR, WARNING, Chain

Floats = NDArray[np.float64]

PARAMETERS = ("rho", "lam", "a", "b", "v0")

# A price is taken to be unsure by a tick, as a share of the forward, plus a share of itself.
_TICK, _SPREAD = 1e-4, 0.005
# An implied volatility is noise if that moves it by more than this share of itself.
_NOISE = 0.05
# A volatility stands out if it differs by this share from the median of its neighbours.
_OUTLIER, _FAR_OFF = 0.1, 0.4
# Expiries come in whole days, and under this many half a day moves a volatility as much.
_FEWEST_DAYS = 5
# A tau or a strike/forward beyond this factor from 1 has no volatility that a fit could work with.
_ABSURD = 1e12
_STEPS = np.arange(3)[:, None]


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


def _edges(tau: Floats) -> NDArray[np.intp]:
    """Where each expiry's quotes begin, and where the last one's end."""
    return np.concatenate(([True], tau[1:] != tau[:-1], [True])).nonzero()[0]


def expiries(tau: Floats) -> list[NDArray[np.intp]]:
    """The indices of each expiry's quotes, given their sorted times to expiry."""
    return [np.arange(first, end) for first, end in pairwise(_edges(tau).tolist())]


def at_the_money(quotes: Quotes) -> Floats:
    """For each quote, the volatility at the forward of its expiry."""
    level = np.empty_like(quotes.vol)
    for first, end in pairwise(_edges(quotes.tau).tolist()):
        level[first:end] = np.interp(1.0, quotes.strike[first:end], quotes.vol[first:end])
    return level


def _doubt(quotes: Quotes) -> Floats:
    return _TICK + _SPREAD * (quotes.price + quotes.intrinsic)


def _noise(quotes: Quotes) -> Floats:
    """The share by which the doubt in a price moves its volatility."""
    # A stale price deep in the money implies a huge volatility, at which it would look informative.
    vol = np.where(quotes.intrinsic > 0, np.minimum(quotes.vol, at_the_money(quotes)), quotes.vol)
    return _doubt(quotes) / np.maximum(vol * vega(quotes.strike, quotes.tau, vol), 1e-300)


def _bad_ends(quotes: Quotes, suspect: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Quotes at the end of a smile that are far off the line through their two neighbours.

    No butterfly shows that such a price is too high. Real smiles bend up at their ends, so it must
    be very far off, or else be the one arbitrage in a smile that has no `suspect` butterfly.
    """
    edges = _edges(quotes.tau)
    full = edges[1:] - edges[:-1] > 3
    first, last = edges[:-1][full], edges[1:][full] - 1
    # Rows of the end, its neighbour and the next.
    at = np.concatenate([first + _STEPS, last - _STEPS], axis=1)
    strike, vol, doubt = quotes.strike[at], quotes.vol[at], _doubt(quotes)[at]
    call = quotes.price[at] + np.maximum(1 - strike, 0)
    outer, inner = strike[:2] - strike[1:]
    distinct = outer * inner > 0
    reach = outer / np.where(distinct, inner, 1)
    excess = vol[0] / np.maximum(vol[1], vol[1] + reach * (vol[1] - vol[2])) - 1
    # Outward, calls must fall at the upper end, and puts at the lower.
    is_arbitrage = call[0] - call[1] + np.minimum(outer, 0) > doubt[0] + doubt[1]
    clean = ~np.logical_or.reduceat(suspect, edges[:-1])[full]
    most = np.where(
        is_arbitrage & np.concatenate([clean, clean]), _OUTLIER, _FAR_OFF * np.maximum(reach, 1)
    )
    bad = np.zeros(quotes.tau.size, dtype=bool)
    bad[at[0]] = distinct & (excess > most)
    return bad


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
    ends = _bad_ends(quotes, suspect)
    for i in np.flatnonzero(suspect):
        near = slice(max(i - 3, 0), i + 4)
        usual = np.median(quotes.vol[near][tau[near] == tau[i]])
        suspect[i] = abs(quotes.vol[i] / usual - 1) > _OUTLIER
    return suspect | ends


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
    vol = _implied(price, 1.0, strike, tau, 0.0, 0.0, [put]).vol
    return Quotes(row, strike, tau, put, price, vol, unit, intrinsic)


def select(chain: Chain, keep_noisy: bool) -> tuple[Quotes, dict[str, int], list[str]]:
    """The quotes to fit, by expiry and strike; a count of the others by reason; and warnings."""
    quotes, fewest = _restate(chain), len(PARAMETERS)
    left_out: dict[str, int] = {}
    warnings: list[str] = []

    def without(mask: NDArray[np.bool_], reason: str) -> Quotes:
        if not (count := int(np.count_nonzero(mask))):
            return quotes
        left_out[reason] = count
        return quotes.take(~mask)

    contract, inside = quotes.tau + 1j * chain.strike[quotes.row], quotes.intrinsic > 0
    # Quotes of one contract are neighbours.
    number = np.concatenate(([False], contract[1:] != contract[:-1]))[: inside.size].cumsum()
    paired = inside & (np.bincount(number, ~inside)[number] > 0)
    quotes = without(paired, "in the money at a strike with both kinds")
    quotes = without(np.isnan(quotes.vol), "without an implied volatility")
    if quotes.row.size < fewest:
        counts = (*chain.dropped.items(), *left_out.items())
        doubts = (note.partition(WARNING)[2].rstrip(".") for note in chain.notes)
        causes = [*(f"{count} {why}" for why, count in counts), *filter(None, doubts)]
        raise ValueError(
            f"a fit needs at least {fewest} quotes, and {quotes.row.size} of {len(chain)} "
            f"can be used{''.join(f'; {cause}' for cause in causes)}"
        )
    if keep_noisy:
        return quotes, left_out, warnings

    noise = _noise(quotes)
    if (most := max(_NOISE, np.sort(noise)[fewest - 1])) > _NOISE:
        warnings.append(
            f"only {(noise <= _NOISE).sum()} quotes have a volatility that is not noise, "
            f"so the {fewest} least noisy were used"
        )
    quotes = without(noise > most, "whose implied volatility is noise")
    if np.count_nonzero(~(stale := _stale(quotes))) >= fewest:
        quotes = without(stale, "out of line with their neighbours")
    else:
        warnings.append(f"{stale.sum()} quotes are out of line, but too few are left without them")
    if np.count_nonzero(~(short := quotes.tau < _FEWEST_DAYS / DAYS_A_YEAR)) >= fewest:
        quotes = without(short, f"under {_FEWEST_DAYS} days from expiry")
    return quotes, left_out, warnings
