"""Whether a book, a model and a market belong together."""

import datetime
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ._market import DAYS_A_YEAR, Market, Setting, days_between
from ._positions import Book, Floats
from ._risk import Instrument
from .models import Model

# Beyond the first factor from the spot a strike is doubtful, and beyond the second a mistake.
_FAR, _ABSURD = 4, 100
# An instrument that must outnumber the book by this much is nearly worthless.
_MOST_UNITS = 20


def _distance(book: Book, spot: float) -> Floats:
    return np.maximum(book.strike / spot, spot / book.strike)


def check_strikes(book: Book, spot: float) -> None:
    if (absurd := np.flatnonzero(_distance(book, spot) > _ABSURD * (1 + 1e-9))).size:
        strike = book.strike[absurd[0]]
        raise ValueError(
            f"the strike of position {absurd[0] + 1}, {strike:,.10g}, is "
            f"{strike / spot:,.4g} times the spot, {spot:.10g}; "
            "check both, and write the strike in the spot's unit"
        )


def years_since(market: Market | None, date: datetime.date | None) -> float:
    return 0.0 if market is None else days_between(market.moment, date) / DAYS_A_YEAR


def stale(model: Model, market: Market | None, date: datetime.date | None) -> list[str]:
    """A warning once a piece has passed, whose jumps may have made most of the volatility."""
    if years_since(market, date) < next(iter(getattr(model, "knots", ())), np.inf):
        return []
    return [
        "the fit's first piece has passed, and v0 alone may not hold the market's level of "
        "volatility, so prices and hedges can be far too low; fit newer quotes"
    ]


def as_of(model: Model, market: Market | None, date: datetime.date | None) -> Model:
    """A fitted model on a later date."""
    if market is None or not (years := years_since(market, date)):
        return model
    if years < 0 and len(model._pieces()) > 1:
        raise ValueError(
            f"the date, {date}, is before the fit's, {market.moment}, and a model in pieces begins "
            "there; give a later date, or fit earlier quotes"
        )
    return model.after(max(years, 0))


def matched(model: Any, book: Book, spot: Any, rate: Any, dividend: Any) -> tuple[Model, Setting]:
    """The bare model on the book's date and its market, unless the book cannot belong to them."""
    if not isinstance(book, Book):
        raise ValueError(f"book must be a Book, got {type(book).__name__}; read_book makes one")
    market = getattr(model, "market", None)
    setting = Setting.of(market, spot, rate, dividend)
    if market is not None and market.asset and book.asset and market.asset != book.asset:
        raise ValueError(
            f"the book is on {book.asset}, but the model was fitted to {market.asset}; "
            f"fit quotes on {book.asset}"
        )
    check_strikes(book, setting.spot)
    return as_of(getattr(model, "model", model), market, book.date), setting


def doubts(model: Any, setting: Setting, book: Book) -> tuple[str, ...]:
    said = setting.doubts(book.tau) + stale(
        getattr(model, "model", model), setting.fitted, book.date
    )
    if (far := book.strike[_distance(book, setting.spot) > _FAR]).size:
        whose = f" that the model is for {book.asset}, and" if book.asset else ""
        said.append(
            f"{far.size:,} of {len(book):,} strikes, such as {far[0]:.10g}, are far from the spot, "
            f"{setting.spot:.10g}; check{whose} that both are in one unit"
        )
    return tuple(said)


def instrument_doubts(
    model: Any, book: Book, held: Iterable[tuple[Instrument, float]]
) -> Iterator[str]:
    chain, gross = getattr(model, "chain", None), float(abs(book.quantity) @ book.multiplier)
    for (strike, tau, kind), units in held:
        name = f"the {strike:.10g} {kind} with {tau * DAYS_A_YEAR:,.1f} days left"
        if chain is not None:
            # Half a day of slack, for a tau typed with few digits.
            gap = abs(chain.tau - years_since(model.market, book.date) - tau) * DAYS_A_YEAR
            if not ((gap < 0.5) & np.isclose(chain.strike, strike)).any():
                yield f"{name} is not among the quotes; check that it is listed"
        if abs(units) > _MOST_UNITS * gross:
            yield (
                f"the hedge holds {abs(units) / gross:,.0f} of {name} for each option in the book; "
                "one nearer the money would serve better"
            )
