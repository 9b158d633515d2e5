"""The rates and dividend yields that the core finds by put-call parity, and notes on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .... import _core
from ...._support.arguments import Flat
from ....books._clock import Floats
from ....books._fitted import Exercise, Market, Quoted
from ...chain import WARNING
from ..messages import option
from .snapshots import Day
from .underlier import ASSUMED

_PARITY, _GIVEN, _INTERPOLATED, _ASSUMED = range(4)
_UNLIKE = 0.005


def _expiries(chosen: NDArray[np.bool_]) -> str:
    if chosen.all():
        return "the expiry" if len(chosen) == 1 else f"all {len(chosen)} expiries"
    return f"{chosen.sum()} of {len(chosen)} expiries"


def term_structure(day: Day) -> tuple[Floats, Floats, bool, list[str]]:
    """Each quote's rate and dividend yield, whether they are American, and notes on it all."""
    x: dict[str, Any] = day.quotes or {}
    options = Flat(day.spot, x["strike"], x["tau"], x["rate"], x["dividend"], [x["put"]])
    quotes, (american, witness) = Quoted(options, x["price"], x["bid"], x["ask"]), day.style
    if witness == ASSUMED and _core.rules_out_early_exercise(quotes):
        american = False
        day.notes.append(
            f"{WARNING}the options were taken as European, since their prices leave no room for "
            f"early exercise; if those quotes are only stale, give {option('american')}."
        )
    if american is None:
        delivered = np.where(day.futures & (x["forward"] > 0), x["forward"], day.spot)
        judged = quotes._replace(options=options._replace(spot=delivered))
        american = not day.in_asset and _core.shows_early_exercise(judged)
    tau, rate, dividend, rate_from, dividend_from = _core.implied_yields(
        quotes, Exercise.of(american, day.futures), day.in_asset, x["forward"]
    )
    no_rate = f"A rate of zero was assumed for {{}}; set it with {option('rate')}."
    no_yield = f"A dividend yield of zero was assumed for {{}}; set it with {option('dividend')}."
    sentences = (
        (rate_from == _PARITY, "Put-call parity gave the discount of {}."),
        (rate_from == _INTERPOLATED, "The rate of {} was interpolated from the others."),
        (rate_from == _ASSUMED, WARNING * american + no_rate),
        (dividend_from == _PARITY, "Put-call parity gave the forward of {}."),
        (dividend_from == _INTERPOLATED, "The forward of {} was interpolated from the others."),
        (dividend_from == _ASSUMED, no_yield),
    )
    notes = [text.format(_expiries(which)) for which, text in sentences if which.any()]
    if day.in_asset:
        notes.append("With premiums in the asset, the discount is spot/forward.")
    if american:
        notes.insert(
            0,
            f"The options are American, {witness}. A fit restates them as European, and a book "
            "gains the worth of early exercise. Their quotes do not determine the rate.",
        )
    which = np.searchsorted(tau, x["tau"])
    found = day.spot * np.exp((rate - dividend) * tau)[which]
    for i in np.flatnonzero(abs(found / x["forward"] - 1) > _UNLIKE)[:1]:
        notes.append(
            f"{WARNING}the file states a forward of {x['forward'][i]:.6g} where calls and puts say "
            f"{found[i]:.6g}, which was used."
        )
    if (seen := (dividend_from == _PARITY) | np.isin(tau, x["tau"][x["forward"] > 0])).any():
        market = Market(day.spot, day.date, tau[seen], rate[seen], dividend[seen])
        if not day.futures and (implied := market.implied_spot()):
            notes.append(
                f"{WARNING}the spot, {day.spot:.6g}, is out of step with the forwards, which say "
                f"{implied:.6g}; unless a dividend explains that, give {option('spot')}."
            )
    return rate[which], dividend[which], american, notes
