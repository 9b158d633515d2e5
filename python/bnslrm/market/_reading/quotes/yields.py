"""The rates and dividend yields that the core finds by put-call parity, and notes on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .... import _core
from ...._support.arguments import Flat
from ....books._market import Quoted
from ....books._positions import Floats
from ...chain import WARNING
from ..messages import option
from .snapshots import Day

_PARITY, _GIVEN, _INTERPOLATED, _ASSUMED = range(4)


def _expiries(chosen: NDArray[np.bool_]) -> str:
    if chosen.all():
        return "the expiry" if len(chosen) == 1 else f"all {len(chosen)} expiries"
    return f"{chosen.sum()} of {len(chosen)} expiries"


def term_structure(day: Day) -> tuple[Floats, Floats, list[str]]:
    """The rate and the dividend yield of each quote, and notes on where they came from."""
    x: dict[str, Any] = day.quotes or {}
    options = Flat(day.spot, x["strike"], x["tau"], x["rate"], x["dividend"], [x["put"]])
    tau, rate, dividend, rate_from, dividend_from = _core.implied_yields(
        Quoted(options, x["price"], x["bid"], x["ask"]), day.american
    )
    sentences = (
        (rate_from == _PARITY, "Put-call parity gave the discount of {}."),
        (rate_from == _INTERPOLATED, "The rate of {} was interpolated from the others."),
        (
            rate_from == _ASSUMED,
            f"{WARNING * day.american}A rate of zero was assumed for {{}}; "
            f"set it with {option('rate')}.",
        ),
        (dividend_from == _PARITY, "Put-call parity gave the forward of {}."),
        (dividend_from == _INTERPOLATED, "The forward of {} was interpolated from the others."),
        (
            dividend_from == _ASSUMED,
            f"A dividend yield of zero was assumed for {{}}; set it with {option('dividend')}.",
        ),
    )
    notes = [text.format(_expiries(which)) for which, text in sentences if which.any()]
    if day.american:
        notes.insert(
            0,
            "The options are American. They are priced as European, which is too low for those "
            "that may be exercised early, and put-call parity was not used for the rate.",
        )
    for first in np.flatnonzero(dividend_from == _PARITY)[:1]:
        growth = (rate[first] - dividend[first]) * tau[first]
        if abs(growth) > 0.007 + 0.15 * tau[first]:
            notes.append(
                f"{WARNING}the nearest forward, {day.spot * np.exp(growth):.6g}, is out of step "
                f"with the spot, {day.spot:.6g}; check {option('spot')}."
            )
    which = np.searchsorted(tau, x["tau"])
    return rate[which], dividend[which], notes
