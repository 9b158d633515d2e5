"""Reads a book of option positions."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._reading.contracts import Contracts, Floats
from ._reading.dates import Day, as_day
from ._reading.layout import SIGNS, key
from ._reading.table import Source, option
from .chain import DAYS_A_YEAR

ROLES = ("strike", "expiry", "days", "years", "kind", "symbol", "quantity", "multiplier", "side")
# Whole numbers up to this could count years as well as days.
_FEW = 5


@dataclass(frozen=True, eq=False)
class Book:
    """Positions, an element each, in the file's order.

    `quantity` is negative for options sold. `text` holds the file's other columns by heading,
    and `notes` says what was inferred or assumed.
    """

    strike: Floats
    tau: Floats
    kind: NDArray[np.str_]
    quantity: Floats
    multiplier: Floats
    text: dict[str, list[str]]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.strike)


def _tau(file: Contracts, date: Day) -> tuple[Floats, tuple[str, ...]]:
    """The times to expiry, and the roles that they can have come from."""
    expiry, life = file.expiry(date), file.life()
    if expiry is not None and date is not None:
        return (expiry - np.datetime64(date)) / np.timedelta64(DAYS_A_YEAR, "D"), ("expiry",)
    if life is None:
        if expiry is None:
            raise file.layout.lacks("expiry")
        raise ValueError(f"the expiries are dates, so today's is needed; give {option('date')}")
    per_year = life.per_year
    if per_year is None:
        values = life.values[~np.isnan(life.values)]
        whole = (values == np.round(values)).all()
        if whole == (values <= _FEW).all():
            raise life.doubt()
        per_year = DAYS_A_YEAR if whole else 1
        file.note_unit(life.heading, per_year)
    return life.values / per_year, ("days", "years", "expiry")


def _signs(file: Contracts) -> Floats | None:
    index = file.layout.one("side")
    if index is None or not file.table.sample(index):
        return None
    column = file.table.column(index)
    file.table.note(f"Positions are long or short as {column.heading!r} says.")
    return column.spread([SIGNS.get(key(text), math.nan) for text in column.texts])


def _require(file: Contracts, bad: NDArray[np.bool_], roles: tuple[str, ...], rule: str) -> None:
    """Refuse the first bad row, quoting its cell for the first of `roles` that has a column."""
    rows = np.flatnonzero(bad)
    if rows.size:
        index = next(i for role in (*roles, "symbol") for i in file.layout.all(role))
        column, row = file.table.column(index), int(rows[0])
        more = f" (and {rows.size - 1} more)" if rows.size > 1 else ""
        raise ValueError(
            f"{file.table.place(row)}{more}: {rule}, "
            f"got {column.cell(row)!r:.60} under {column.heading!r}"
        )


def _other_columns(file: Contracts, rows: NDArray[np.intp], used: set[str]) -> dict[str, list[str]]:
    taken = {index for role in used for index in file.layout.all(role)}
    text: dict[str, list[str]] = {}
    for index, heading in enumerate(file.table.headings):
        cells = [file.table.rows[row][index].strip() for row in rows]
        if index not in taken and any(cells):
            unique = heading and heading not in text
            text[heading if unique else f"{heading or 'column'} {index + 1}"] = cells
    return text


def read_book(
    source: Source,
    *,
    date: datetime.date | str | None = None,
    columns: Mapping[str, str] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> Book:
    """Read positions from a CSV, TSV or xlsx file, or a DataFrame.

    `date` is today's, which expiry dates are counted from; the other arguments are as in
    `read_chain`. No position is left out: a bad row raises a `ValueError` that names it.
    """
    today = as_day("date", date, day_first)
    file = Contracts(source, columns, ROLES, day_first, decimal, listed=False)
    layout, table = file.layout, file.table
    strike, put = file.strike(), file.put()
    if put is None:
        raise layout.lacks("kind")
    if (index := layout.one("quantity")) is None:
        raise layout.lacks("quantity")
    quantity = file.numbers.column(index)
    tau, time_roles = _tau(file, today)
    file.require_one_asset()
    if (index := layout.one("multiplier")) is None:
        table.note("There is no multiplier column, so each option is on one share.")
    multiplier = np.ones_like(strike) if index is None else file.numbers.column(index)

    labels = [key(next(cell for cell in row if cell.strip())) for row in table.rows]
    is_total = np.isin(labels, ("total", "totals", "grandtotal", "subtotal", "sum"))
    is_total &= np.isnan(put) & np.isnan(tau)
    for row in np.flatnonzero(is_total):
        table.note(f"The total on {table.place(int(row))} is not a position.")
    held = ~is_total
    checks = [
        (~(strike > 0), ("strike",), "the strike must be a positive number"),
        (np.isnan(put), ("kind",), "the kind must be call or put"),
        (np.isnan(tau), time_roles, "the expiry must be a date, days or years, like the others"),
        (tau < 0, time_roles, f"the option must not have expired by {today or 'now'}"),
        (np.isnan(quantity), ("quantity",), "the quantity must be a number"),
        (~(multiplier > 0), ("multiplier",), "the multiplier must be a positive number"),
    ]
    for field, written in (("strike", strike), ("put", put)):
        if (named := file.from_symbols(field)) is not None:
            differs = np.abs(named - written) > 1e-3
            checks.append((differs, (), "the symbol must agree with the strike and the kind"))
    if (signs := _signs(file)) is not None:
        checks.append((np.isnan(signs), ("side",), "the side must be long, short, buy or sell"))
        checks.append(((signs > 0) & (quantity < 0), ("quantity",), "a long cannot be negative"))
        quantity = signs * np.abs(quantity)
    for bad, roles, rule in checks:
        _require(file, bad & held, roles, rule)

    rows = np.flatnonzero(held)
    # An expiry date is worth echoing, since tau does not show it.
    used = {"strike", "kind", "quantity", "multiplier", "years"}
    return Book(
        strike[rows],
        tau[rows],
        np.where(put[rows] == 1, "put", "call"),
        quantity[rows],
        multiplier[rows],
        _other_columns(file, rows, used),
        tuple(table.notes),
    )
