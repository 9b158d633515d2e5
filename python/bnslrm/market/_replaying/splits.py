"""Whether the spot's move between two dates is a split of the shares."""

import math

import numpy as np

from ...black_scholes import implied_vol
from ...books._market import DAYS_A_YEAR, days_between
from ..chain import Chain

# A split is at least 11:10, and many deviations; a crash as large lifts volatility by over this.
_LEAST, _DEVIATIONS, _CALM = 0.07, 4, 1.25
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


def _listed(strikes: np.typing.ArrayLike, chain: Chain) -> float:
    """The share of some strikes that a chain has, to the cent."""
    distance = abs(np.subtract.outer(strikes, np.unique(chain.strike))).min(axis=1)
    return float((distance < 0.011).mean())


def split_between(today: Chain, tomorrow: Chain) -> str:
    """Such as "5:4", if the strikes moved with the spot and volatility took no fright."""
    fall = math.log(today.spot / tomorrow.spot)
    if abs(fall) < _LEAST or not len(today) or not len(tomorrow):
        return ""
    level = _level(today)
    deviation = level * math.sqrt(max(days_between(today.date, tomorrow.date), 1) / DAYS_A_YEAR)
    strikes = np.unique(today.strike)
    is_calm, unmoved = _level(tomorrow) < _CALM * level, _listed(strikes, tomorrow)
    for new, old in sorted(_RATIOS, key=lambda x: abs(math.log(x[0] / x[1]) - abs(fall))):
        new, old = (new, old) if fall > 0 else (old, new)
        if abs(math.log(new / old) - fall) > _DEVIATIONS * deviation:
            break
        moved = _listed(strikes * old / new, tomorrow)
        is_sudden = is_calm and abs(fall) > 2 * _DEVIATIONS * deviation
        if moved > max(unmoved, 0.8) or (is_sudden and unmoved < 0.8):
            return f"{new}:{old}"
    return ""
