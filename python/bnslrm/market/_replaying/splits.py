"""Whether the spot's move between two dates is a split of the shares."""

import math

import numpy as np

from ...black_scholes import implied_vol
from ...books._clock import DAYS_A_YEAR, Floats, years_between
from ..chain import Chain

# A split is at least 11:10, and many deviations, and moves volatility by less than this share.
_LEAST, _DEVIATIONS, _CALM = 0.07, 4, 0.2
_CENT = 0.011
_RATIOS = [(n, 1) for n in range(2, 101)] + [(n + 1, n) for n in (2, 3, 4, 5, 10)]
_RATIOS += [(5, 2), (5, 3), (7, 2), (7, 5)]


def _level(chain: Chain) -> float:
    vol = implied_vol(
        chain.price, chain.spot, chain.strike, chain.tau,
        rate=chain.rate, dividend=chain.dividend, kind=chain.kind,
    )  # fmt: skip
    near = np.argsort(abs(np.log(chain.strike / chain.spot)) / np.sqrt(chain.tau))
    known = vol[near][np.isfinite(vol[near])][:9]
    return float(np.median(known)) if known.size else math.nan


def _listed(strikes: Floats, chain: Chain) -> float:
    """Of those of some strikes that are within a chain's range, the share that it has."""
    own = np.unique(chain.strike)
    within = strikes[(strikes > own[0] - _CENT) & (strikes < own[-1] + _CENT)]
    found = abs(np.subtract.outer(within, own)).min(axis=1) < _CENT
    return float(found.sum() / max(found.size, 3))


def split_between(today: Chain, tomorrow: Chain) -> tuple[str, bool]:
    """A ratio such as "5:4", or ""; and whether the strikes show it, and not the spot alone."""
    fall = math.log(today.spot / tomorrow.spot)
    if abs(fall) < _LEAST or not len(today) or not len(tomorrow):
        return "", False
    level = _level(today)
    deviation = level * math.sqrt(max(years_between(today.date, tomorrow.date), 1 / DAYS_A_YEAR))
    if (fright := math.log(_level(tomorrow) / level)) > 2 * _CALM:
        return "", False
    is_sudden = abs(fright) < _CALM and abs(fall) > 2 * _DEVIATIONS * deviation
    ratios = [x if fall > 0 else x[::-1] for x in _RATIOS]
    misses = {(new, old): abs(math.log(new / old) - fall) for new, old in ratios}
    near = sorted(
        (x for x in ratios if misses[x] < _DEVIATIONS * deviation), key=misses.__getitem__
    )
    strikes = np.unique(today.strike)
    unmoved = _listed(strikes, tomorrow)
    for new, old in near:
        moved = _listed(strikes * old / new, tomorrow)
        if moved > 0.8 and (moved > unmoved + 0.2 or is_sudden):
            return f"{new}:{old}", True
    return "{}:{}".format(*near[0]) if near and is_sudden else "", False
