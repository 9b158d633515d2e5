"""A book of positions."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.arguments import as_flag, as_number, as_numbers, as_puts, check, common_shape
from .._support.assets import as_asset

Floats = NDArray[np.float64]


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
        american: Whether the options can be exercised early. None follows the fit, if there is one.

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
    american: bool | None = None
    _usually_american: ClassVar[bool] = False
    _stated: ClassVar[tuple[str, Floats] | None] = None
    """Of a book from a file: a heading, and the prices that its column stands for."""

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
        american: bool | None = None,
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
            american=None if american is None else as_flag("american", american),
        )

    @property
    def _contract(self) -> float:
        """The commonest multiplier, which options bought as a hedge are taken to have."""
        values, counts = np.unique(self.multiplier, return_counts=True)
        return float(values[counts.argmax()]) if values.size else 1.0

    def _with(self, **changes: Any) -> "Book":
        return Book(**({x.name: getattr(self, x.name) for x in fields(self)} | changes))

    def __len__(self) -> int:
        return len(self.strike)

    def __repr__(self) -> str:
        asset = f", asset={self.asset}" if self.asset else ""
        return f"<Book positions={len(self)}, shares={self.shares:.10g}{asset}>"
