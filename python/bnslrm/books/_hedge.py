"""The hedge of a book."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._support.arguments import as_count, as_number
from ..hedging import Hedge, _Method
from ..models import Model
from ._market import DAYS_A_YEAR, Fitted, Instrument, quotes_of
from ._positions import Book, Floats
from ._risk import Problem, Risk, Solution, as_instruments, as_risk
from ._setting import Setting

# An instrument that must outnumber the book by this much has too little to offer.
_MOST_UNITS = 5
# This many deviations in the money, an option is nearly a share, at a far wider spread.
_DEEP = 1.5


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
    def _least(self) -> Solution:
        # It costs far more than the paper's hedge, which does without it until the risk is read.
        return self._problem.solve()[0]

    @property
    def residual(self) -> float:
        """The deviation of the hedged book's profit per square root of a year, in money."""
        return self._least.residual

    @property
    def unhedged(self) -> float:
        """The same for the book as it stands, with the shares that it holds."""
        return self._least.unhedged

    @cached_property
    def market_value(self) -> float | None:
        """Of the book's options at the market's prices; None without quotes."""
        problem = self._problem
        return None if problem.quotes is None else float(problem.marks().price @ problem.quantity)


def _instruments(
    setting: Setting, options: int, given: Iterable[Any] | None
) -> tuple[Instrument, ...]:
    if not (count := as_count("options", options, least=0)):
        chosen = as_instruments(() if given is None else given)
    elif given is not None:
        raise ValueError("give options or instruments, not both")
    else:
        quotes, years = quotes_of(setting.fitted, "options"), setting.elapsed
        chosen = tuple(
            quotes.instrument(i, years) for i in quotes.choose(count, setting.spot, years)
        )
    if chosen and (np.ndim(setting.rate) or np.ndim(setting.dividend)):
        raise ValueError("with instruments, rate and dividend must each be one number")
    return chosen


def _instrument_doubts(
    setting: Setting, problem: Problem, chosen: tuple[Instrument, ...], held: list[float]
) -> Iterator[str]:
    if problem.risk is None and setting.fitted is not None:
        yield (
            "the risk left assumes that the fitted model is true, so that volatilities move only "
            'with its jumps; on a real market it is many times as large: use risk="market"'
        )
    if problem.risk is None and (problem.options.tau < Risk().horizon).any():
        yield "the model's risk is that of the next instant, and options in the book end today"
    vol = np.sqrt(setting.model.v0 + setting.model.c_rho)
    gross = float(abs(problem.quantity).sum())
    for i, (strike, tau, kind) in enumerate(chosen):
        name = f"the {strike:.10g} {kind} with {tau * DAYS_A_YEAR:,.1f} days left"
        if problem.quotes is not None and not problem.quotes.lists(strike, tau + problem.elapsed):
            yield f"{name} is not among the quotes; check that it is listed"
        depth = np.log(setting.spot / strike) * (1 if kind == "call" else -1)
        if abs(held[i]) > _MOST_UNITS * gross:
            yield (
                f"the hedge holds {abs(held[i]) / gross:,.0f} of {name} for each option in the "
                "book; one nearer the money would serve better"
            )
        elif held[i] and depth > _DEEP * vol * np.sqrt(tau):
            yield f"{name} is deep in the money; one nearer the money would cost far less to trade"


def hedge_book(
    model: Model | Fitted,
    book: Book,
    *,
    spot: float | None = None,
    rate: ArrayLike | None = None,
    dividend: ArrayLike | None = None,
    variance: float | None = None,
    risk: Literal["model", "market"] | Risk = "model",
    vol_shift: float = 0.0,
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
    the shocks of a real market, and needs a `Fit`. Implied volatilities then stay at their strikes,
    but for `vol_shift`: their move near 30 days since the quotes. Beside the asset, the hedge holds
    `instruments`, or this many `options` chosen from the fit's quotes. The rest is as in `hedge`.

    >>> from bnslrm import presets
    >>> book = Book(strike=100, tau=1.0, kind="call", quantity=-2, multiplier=100, shares=50)
    >>> h = hedge_book(presets["gamma-schoutens"], book, spot=100)
    >>> round(h.shares, 2), round(h.trade, 2)
    (69.5, 19.5)
    """
    setting = Setting.of_book(model, book, spot, rate, dividend)
    variance = None if variance is None else as_number("variance", variance)
    book = book if (shocks := as_risk(risk)) is None else setting.on_the_clock(book)
    problem = setting.problem(book, shocks, vol_shift, variance)
    problem = problem._replace(tol=tol, threads=threads)
    if chosen := _instruments(setting, options, instruments):
        strike, tau, kind = zip(*chosen, strict=True)
        problem = problem._replace(instruments=setting.flat(strike, tau, kind, variance))
    each = _core.hedge(Hedge, setting.model, *problem.options, tol, method, threads, None)
    assert each is not None
    each = problem.with_exercise(each)
    # Hedge.lrm is what the seller of one option holds, and a seller's quantity is negative.
    value, delta, lrm = (float((problem.quantity * x).sum()) for x in each[:3])

    least = problem.solve()[0] if chosen or problem.risk else None
    shares, units = (least.shares + 0.0, least.units) if least else (0.0 - lrm, [])
    said = setting.book_doubts(book, problem.risk)
    said += _instrument_doubts(setting, problem, chosen, units) if chosen else ()
    result = BookHedge(
        value,
        shares,
        0.0 - delta,
        0.0 - lrm,
        shares - book.shares,
        chosen,
        np.array(units),
        each,
        tuple(said),
        problem,
    )
    if least:
        result.__dict__["_least"] = least
    return result
