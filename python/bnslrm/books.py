"""The hedge of a book."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import as_count, as_number
from ._market import Fitted, Setting
from ._matching import doubts, instrument_doubts, matched, years_since
from ._positions import Book, Floats
from ._risk import NO_OPTIONS, Instrument, Problem, Quoted, Risk, as_instruments, as_risk
from .hedging import Hedge, _Method
from .models import Model

__all__ = ["Book", "BookHedge", "hedge_book"]


@dataclass(frozen=True, eq=False)
class BookHedge:
    """What to hold against a book. Holdings are negative when short."""

    value: float
    """Of the book's options in the model, negative when they were sold."""
    shares: float
    """To hold, beside the instruments."""
    delta_shares: float
    """The shares alone that make the book's delta zero in the model."""
    lrm_shares: float
    """The shares alone of the paper's hedge."""
    trade: float
    """`shares` less those that the book holds."""
    instruments: tuple[Instrument, ...]
    units: Floats
    """Of each instrument, which is on one share."""
    each: Hedge = field(repr=False)
    """For each position, the price and hedges of one option on one share."""
    warnings: tuple[str, ...]
    """Each reason to doubt that the book and the market belong together, as a sentence."""
    _problem: Problem = field(repr=False)

    @cached_property
    def _solution(self) -> dict[str, list[Any]]:
        # It costs far more than the paper's hedge, which does without it until the risk is read.
        return _core.solve(self._problem, apart=False)

    @property
    def residual(self) -> float:
        """The deviation of the hedged book's profit per square root of a year, in money."""
        return float(self._solution["residual"][0])

    @property
    def unhedged(self) -> float:
        """The same for the book's options alone."""
        return float(self._solution["unhedged"][0])


def _quotes_of(model: Any, purpose: str) -> Quoted:
    if not isinstance(quotes := getattr(model, "_quotes", None), Quoted):
        raise ValueError(
            f"{purpose} needs the market's quotes: "
            "pass the Fit that calibrate returns (--quotes), not a bare model"
        )
    return quotes


def _instruments(
    model: Any, book: Book, setting: Setting, options: int, given: Iterable[Any] | None
) -> tuple[Instrument, ...]:
    if not (count := as_count("options", options, least=0)):
        chosen = as_instruments(() if given is None else given)
    elif given is not None:
        raise ValueError("give options or instruments, not both")
    else:
        quotes, years = _quotes_of(model, "options"), years_since(model.market, book.date)
        chosen = tuple(
            quotes.instrument(i, years) for i in quotes.choose(count, setting.spot, years)
        )
    if chosen and (np.ndim(setting.rate) or np.ndim(setting.dividend)):
        raise ValueError("with instruments, rate and dividend must each be one number")
    return chosen


def hedge_book(
    model: Model | Fitted,
    book: Book,
    *,
    spot: float | None = None,
    rate: ArrayLike | None = None,
    dividend: ArrayLike | None = None,
    variance: float | None = None,
    risk: Literal["model", "market"] | Risk = "model",
    options: int = 0,
    instruments: Iterable[tuple[float, float, str]] | None = None,
    tol: float | None = None,
    method: _Method = "auto",
    threads: int | None = None,
) -> BookHedge:
    """The value of a book, the holdings that hedge it, and the risk that they leave.

    `model` is a model, or a `Fit`, whose spot, rates and dividend yields serve where none are
    given. A book on another asset than the fit's is refused. The knots of a fit in pieces draw
    nearer by the time from the fit to the book's `date`.

    `risk="model"` minimizes the model's own risk, as the paper does. `"market"`, or a `Risk`, takes
    the shocks of a real market, and needs a `Fit`. Beside the asset, the hedge holds `instruments`,
    or this many `options` chosen from the fit's quotes. The rest is as in `hedge`.

    >>> from bnslrm import presets
    >>> book = Book(strike=100, tau=1.0, kind="call", quantity=-2, multiplier=100, shares=50)
    >>> h = hedge_book(presets["gamma-schoutens"], book, spot=100)
    >>> round(h.shares, 2), round(h.trade, 2)
    (69.5, 19.5)
    """
    bare, setting = matched(model, book, spot, rate, dividend)
    shocks = as_risk(risk)
    quotes = None if shocks is None else _quotes_of(model, "the market's risk")
    chosen = _instruments(model, book, setting, options, instruments)
    variance = None if variance is None else as_number("variance", variance)
    held = setting.flat(book.strike, book.tau, book.kind, variance)
    each = _core.hedge(Hedge, bare, *held, tol, method, threads, None)
    assert each is not None
    quantity = book.quantity * book.multiplier
    # Hedge.lrm is what the seller of one option holds, and a seller's quantity is negative.
    value, delta, lrm = (float((quantity * x).sum()) for x in each[:3])

    strike, tau, kind = ([row[i] for row in chosen] for i in range(3))
    tools = setting.flat(strike, tau, kind, variance) if chosen else NO_OPTIONS
    problem = Problem(bare, held, quantity, tools, shocks, quotes, tol, threads)
    solution = _core.solve(problem, apart=False) if chosen or shocks else {}
    shares, units = (
        (solution["shares"][0] + 0.0, solution["units"][0]) if solution else (0.0 - lrm, [])
    )
    result = BookHedge(
        value,
        shares,
        0.0 - delta,
        0.0 - lrm,
        shares - book.shares,
        chosen,
        np.array(units),
        each,
        (
            *doubts(model, setting, book),
            *instrument_doubts(model, book, zip(chosen, units, strict=True)),
        ),
        problem,
    )
    if solution:
        result.__dict__["_solution"] = solution
    return result
