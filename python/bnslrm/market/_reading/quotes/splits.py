"""Quotes from before a split, which Yahoo leaves among the day's at their old strikes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..layouts.contracts import Contracts


def _on_another_spot(quotes: dict[str, Any], spot: float) -> NDArray[np.bool_]:
    """Prices far under the payoff, or with far more time value than there is at the money."""
    strike, price, tau = quotes["strike"], quotes["price"], quotes["tau"]
    payoff = np.maximum(np.where(quotes["put"], strike - spot, spot - strike), 0)
    order = np.argsort(abs(strike - spot))
    taus, nearest = np.unique(tau[order], return_index=True)
    most = abs(price - payoff)[order[nearest]][np.searchsorted(taus, tau)]
    return np.asarray((price < payoff / 2 - 0.1 * spot) | (price - payoff > 2 * most + 0.1 * spot))


def before_a_split(
    file: Contracts, rows: NDArray[np.intp], quotes: dict[str, Any], spot: float
) -> NDArray[np.bool_]:
    """Those last traded by a day up to which many prices are impossible, and after it few."""
    none, traded = np.zeros(rows.size, bool), file.layout.all("traded")
    if not traded or (odd := _on_another_spot(quotes, spot)).sum() < 3:
        return none
    days = file.dates.of(file.table.columns[traded[0]])[0][rows]
    distinct, which = np.unique(days, return_inverse=True)
    # Old quotes far out of the money look sound, so a quarter of impossible ones is many.
    excess = np.cumsum(np.bincount(which, odd - 0.25))
    old = days <= distinct[excess.argmax()]
    is_split = excess.max() > 0 and odd[old].sum() >= 3 and odd[~old].sum() < 0.1 * (~old).sum()
    return old if is_split else none
