"""A book of positions, and its hedge."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import as_number, as_numbers, as_puts, check, common_shape
from ._assets import as_asset
from ._market import DAYS_A_YEAR, Fitted, Market, Setting
from .hedging import Hedge, _Method, hedge
from .models import Model

Floats = NDArray[np.float64]

# Beyond the first factor from the spot a strike is doubtful, and beyond the second a mistake.
_FAR, _ABSURD = 4, 100
_DAY = datetime.timedelta(days=1)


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
    """What to hold against a book. Shares are negative when short."""

    value: float
    """Of the book's options, negative when they were sold."""
    shares: float
    delta_shares: float
    """The shares that make the book's delta zero in the model."""
    trade: float
    """`shares` less those that the book holds."""
    each: Hedge = field(repr=False)
    """For each position, the price and hedges of one option on one share."""
    warnings: tuple[str, ...]
    """Each reason to doubt that the book and the market belong together, as a sentence."""


def _distance(book: Book, spot: float) -> Floats:
    return np.maximum(book.strike / spot, spot / book.strike)


def _as_of(model: Model, market: Market | None, date: datetime.date | None) -> Model:
    """A fitted model on a later date. Times of day count only if both have one."""
    if market is None or (fitted := market.moment) is None or date is None:
        return model
    days: float = date.toordinal() - fitted.toordinal()
    if isinstance(date, datetime.datetime) and isinstance(fitted, datetime.datetime):
        days += (date.replace(*fitted.timetuple()[:3], tzinfo=fitted.tzinfo) - fitted) / _DAY
    if days < 0 and len(model._pieces()) > 1:
        raise ValueError(
            f"the date, {date}, is before the fit's, {fitted}, and a model in pieces begins "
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
    if (absurd := np.flatnonzero(_distance(book, setting.spot) > _ABSURD * (1 + 1e-9))).size:
        strike = book.strike[absurd[0]]
        raise ValueError(
            f"the strike of position {absurd[0] + 1}, {strike:,.10g}, is "
            f"{strike / setting.spot:,.4g} times the spot, {setting.spot:.10g}; "
            "check both, and write the strike in the spot's unit"
        )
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


def hedge_book(
    model: Model | Fitted,
    book: Book,
    *,
    spot: float | None = None,
    rate: ArrayLike | None = None,
    dividend: ArrayLike | None = None,
    variance: float | None = None,
    tol: float | None = None,
    method: _Method = "auto",
    threads: int | None = None,
) -> BookHedge:
    """The value of a book, and the shares that hedge it.

    `model` is a model, or a `Fit`, whose spot, rates and dividend yields serve where none are
    given. A book on another asset than the fit's is refused. The knots of a fit in pieces draw
    nearer by the time from the fit to the book's `date`. The rest is as in `hedge`.

    >>> from bnslrm import presets
    >>> book = Book(strike=100, tau=1.0, kind="call", quantity=-2, multiplier=100, shares=50)
    >>> h = hedge_book(presets["gamma-schoutens"], book, spot=100)
    >>> round(h.shares, 2), round(h.trade, 2)
    (69.5, 19.5)
    """
    bare, setting = _matched(model, book, spot, rate, dividend)
    each = hedge(
        bare,
        setting.spot,
        book.strike,
        book.tau,
        **setting.yields(book.tau),
        kind=book.kind,
        variance=None if variance is None else as_number("variance", variance),
        tol=tol,
        method=method,
        threads=threads,
    )
    options = book.quantity * book.multiplier
    # Hedge.lrm is what the seller of one option holds, and a seller's quantity is negative.
    value, delta, lrm = (float((options * x).sum()) for x in each[:3])
    warnings = _doubts(setting, book)
    return BookHedge(value, 0.0 - lrm, 0.0 - delta, 0.0 - lrm - book.shares, each, warnings)
