"""A book of positions, and its hedge."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Flat, as_count, as_number, as_numbers, as_puts, check, common_shape
from ._assets import as_asset
from ._market import DAYS_A_YEAR, Fitted, Market, Setting, days_between
from ._risk import Instrument, Problem, Quoted, Risk, as_instruments, as_risk
from .hedging import Hedge, _Method
from .models import Model

Floats = NDArray[np.float64]

# Beyond the first factor from the spot a strike is doubtful, and beyond the second a mistake.
_FAR, _ABSURD = 4, 100


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Book:
    """Positions on one asset, as `read_book` returns them or from arrays that broadcast.

    Attributes:
        strike, tau, kind: The options, with `tau` in years and `kind` "call" or "put".
        quantity: Contracts held, negative when sold.
        multiplier: Shares in a contract.
        text: A file's other columns, by heading.
        notes: Sentences on what was inferred or assumed in reading the file.
        shares: The asset already held.
        asset: Its name, or None.
        date: The date, or the datetime on the market's clock, that `tau` counts from; or None.

    >>> len(Book(strike=[95, 105], tau=0.5, kind=["P", "C"], quantity=-10, multiplier=100))
    2
    """

    strike: Floats
    tau: Floats
    kind: NDArray[np.str_]
    quantity: Floats
    multiplier: Floats
    text: dict[str, list[str]]
    notes: tuple[str, ...]
    shares: float = 0.0
    asset: str | None = None
    date: datetime.date | None = None

    def __init__(
        self,
        strike: ArrayLike,
        tau: ArrayLike,
        kind: ArrayLike,
        quantity: ArrayLike,
        multiplier: ArrayLike = 1,
        text: Mapping[str, Sequence[str]] | None = None,
        notes: Iterable[str] = (),
        shares: float = 0.0,
        asset: str | None = None,
        date: datetime.date | None = None,
    ) -> None:
        if not isinstance(date, datetime.date | None) or getattr(date, "tzinfo", None):
            raise ValueError(
                "date must be a datetime.date, or a datetime on the market's clock with no time "
                f"zone, got {date!r:.60}"
            )
        given = {"strike": strike, "tau": tau, "quantity": quantity, "multiplier": multiplier}
        arrays: dict[str, NDArray[Any]] = {k: as_numbers(k, v) for k, v in given.items()}
        for name in ("strike", "multiplier"):
            check(name, arrays[name], arrays[name] > 0, "positive and finite")
        check("tau", arrays["tau"], arrays["tau"] >= 0, "finite and not negative")
        check("quantity", arrays["quantity"], True, "finite")
        check("shares", np.asarray(shares := as_number("shares", shares)), True, "finite")
        arrays["kind"] = np.where(as_puts(kind), "put", "call")
        shape = common_shape(arrays, len(arrays))
        self.__dict__.update(
            {name: np.broadcast_to(array, shape).flatten() for name, array in arrays.items()},
            text={heading: list(cells) for heading, cells in (text or {}).items()},
            notes=tuple(notes),
            shares=shares,
            asset=as_asset(asset),
            date=date,
        )

    def __len__(self) -> int:
        return len(self.strike)

    def __repr__(self) -> str:
        asset = f", asset={self.asset}" if self.asset else ""
        return f"<Book positions={len(self)}, shares={self.shares:.10g}{asset}>"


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


def _distance(book: Book, spot: float) -> Floats:
    return np.maximum(book.strike / spot, spot / book.strike)


def _check_strikes(book: Book, spot: float) -> None:
    if (absurd := np.flatnonzero(_distance(book, spot) > _ABSURD * (1 + 1e-9))).size:
        strike = book.strike[absurd[0]]
        raise ValueError(
            f"the strike of position {absurd[0] + 1}, {strike:,.10g}, is "
            f"{strike / spot:,.4g} times the spot, {spot:.10g}; "
            "check both, and write the strike in the spot's unit"
        )


def _as_of(model: Model, market: Market | None, date: datetime.date | None) -> Model:
    """A fitted model on a later date."""
    if market is None or not (days := days_between(market.moment, date)):
        return model
    if days < 0 and len(model._pieces()) > 1:
        raise ValueError(
            f"the date, {date}, is before the fit's, {market.moment}, and a model in pieces begins "
            "there; give a later date, or fit earlier quotes"
        )
    return model.after(max(days, 0) / DAYS_A_YEAR)


def _matched(model: Any, book: Book, spot: Any, rate: Any, dividend: Any) -> tuple[Model, Setting]:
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
    _check_strikes(book, setting.spot)
    return _as_of(getattr(model, "model", model), market, book.date), setting


def _doubts(setting: Setting, book: Book) -> tuple[str, ...]:
    said = setting.doubts(book.tau)
    if (far := book.strike[_distance(book, setting.spot) > _FAR]).size:
        whose = f" that the model is for {book.asset}, and" if book.asset else ""
        said.append(
            f"{far.size:,} of {len(book):,} strikes, such as {far[0]:.10g}, are far from the spot, "
            f"{setting.spot:.10g}; check{whose} that both are in one unit"
        )
    return tuple(said)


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
        quotes, days = _quotes_of(model, "options"), days_between(model.market.moment, book.date)
        chosen = tuple(quotes.instrument(i, days / DAYS_A_YEAR) for i in quotes.choose(count))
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
    bare, setting = _matched(model, book, spot, rate, dividend)
    shocks = as_risk(risk)
    quotes = None if shocks is None else _quotes_of(model, "the market's risk")
    chosen = _instruments(model, book, setting, options, instruments)
    variance = None if variance is None else as_number("variance", variance)
    held = Flat.of(
        setting.spot,
        book.strike,
        book.tau,
        book.kind,
        **setting.yields(book.tau),
        variance=variance,
    )
    each = _core.hedge(Hedge, bare, *held, tol, method, threads, None)
    assert each is not None
    quantity = book.quantity * book.multiplier
    # Hedge.lrm is what the seller of one option holds, and a seller's quantity is negative.
    value, delta, lrm = (float((quantity * x).sum()) for x in each[:3])

    strike, tau, kind = ([row[i] for row in chosen] for i in range(3))
    yields = setting.yields(tau) if chosen else {"rate": 0.0, "dividend": 0.0}
    problem = Problem(
        bare,
        held,
        quantity,
        Flat.of(setting.spot, strike, tau, kind, **yields, variance=variance),
        shocks,
        quotes,
        tol,
        threads,
    )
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
        _doubts(setting, book),
        problem,
    )
    if solution:
        result.__dict__["_solution"] = solution
    return result
