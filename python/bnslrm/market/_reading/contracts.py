"""The strike, the kind and the expiry of each row, for chains and books alike."""

import datetime
import math
import re
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..chain import DAYS_A_YEAR
from .dates import Dates, next_such_day, readings
from .layout import IS_PUT, Layout, as_columns, key
from .numbers import Numbers, is_missing, is_number
from .symbols import Symbol, parse_symbol
from .table import Source, column_option, read_table

Floats = NDArray[np.float64]
Days = NDArray[np.datetime64]

# No listed option runs for more years than this, so a larger number counts days.
MAX_YEARS = 30
_UNIT = re.compile(r"(.*\d) ?(?:(d|days?|dte)|(y|yrs?|years?))", re.IGNORECASE)
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


class Life(NamedTuple):
    """Times to expiry as the file writes them. `per_year` is None where it does not say."""

    values: Floats
    per_year: int | None
    heading: str

    def doubt(self) -> ValueError:
        return ValueError(
            f"the numbers under {self.heading!r} could be days or years; say which with "
            f"{column_option('days')} or the same for years"
        )


def filled(first: NDArray[Any] | None, second: NDArray[Any] | None) -> NDArray[Any] | None:
    """`first`, with its gaps filled from `second`."""
    if first is None or second is None:
        return second if first is None else first
    return np.where(np.isnan(first), second, first)


class Contracts:
    """A table of options. Each array has an element a row, NaN or NaT where none can be read."""

    def __init__(
        self,
        source: Source,
        columns: Mapping[str, str] | None,
        roles: Collection[str],
        day_first: bool | None,
        decimal: str | None,
        listed: bool,
    ) -> None:
        columns = as_columns(columns)
        self.table = read_table(source, list(columns.values()))
        self.layout = Layout(self.table, columns, roles)
        self.numbers = Numbers(self.table, decimal)
        self.dates = Dates(self.table, day_first, listed)
        self.dates.columns = [i for r in ("expiry", "date", "traded") for i in self.layout.all(r)]

    def find(self, role: str) -> int | None:
        """The column for a role, which calls and puts side by side may each have."""
        sided = self.layout.all(role, "call") + self.layout.all(role, "put")
        index = self.layout.one(role)
        return sided[0] if index is None and sided else index

    @cached_property
    def _symbols(self) -> list[Symbol | None]:
        for index in self.layout.all("symbol"):
            column = self.table.column(index)
            symbols = [parse_symbol(text) for text in column.texts]
            if any(symbols):
                return [symbols[code] for code in column.codes.tolist()]
        return []

    def from_symbols(self, field: str) -> NDArray[Any] | None:
        """A field of each row's symbol, or None if there are no symbols."""
        if not self._symbols:
            return None
        values = [getattr(symbol, field) if symbol else None for symbol in self._symbols]
        if field != "expiry":
            return np.array(values, dtype=float)
        codes = {day: code for code, day in enumerate(set(values))}
        return np.array(list(codes), dtype="datetime64[D]")[[codes[day] for day in values]]

    def require_one_asset(self) -> None:
        names = {symbol.root for symbol in self._symbols if symbol}
        for index in [] if names else self.layout.all("underlying") + self.layout.all("symbol"):
            texts = self.table.column(index).texts
            names = names or {t for t in texts if re.fullmatch(r"[$^.]?[A-Z]{1,5}", t)}
        roots = sorted({key(name).rstrip("0123456789").upper() for name in names} - {"TOTAL"})
        # One asset can have several roots, which share their start: SPX, SPXW, SPXPM.
        shared = min([3, *map(len, roots)])
        if len({root[:shared] for root in roots}) > 1:
            raise ValueError(
                f"the options are on several assets ({', '.join(roots):.80}); keep the rows of one"
            )

    def strike(self) -> Floats:
        index = self.find("strike")
        written = None if index is None else self.numbers.column(index)
        strike = filled(written, self.from_symbols("strike") if _has_gaps(written) else None)
        if strike is None:
            raise self.layout.lacks("strike")
        return strike

    def put(self) -> Floats | None:
        """1 for a put and 0 for a call, or None if the file does not say."""
        index = self.layout.one("kind")
        written = None
        if index is not None:
            column = self.table.column(index)
            meanings = IS_PUT
            if (heading := key(column.heading)) in ("iscall", "isput"):
                meanings = {word: true == (heading == "isput") for word, true in _TRUTH.items()}
            written = column.spread([meanings.get(key(text), math.nan) for text in column.texts])
        return filled(written, self.from_symbols("put") if _has_gaps(written) else None)

    def _holds_dates(self, index: int) -> bool:
        cells = [cell for cell in self.table.sample(index) if not is_missing(cell)]
        lives = [(is_number(c) or _UNIT.fullmatch(c)) and not any(readings(c)) for c in cells]
        return 2 * sum(map(bool, lives)) <= len(cells)

    def expiry(self, today: datetime.date | None) -> Days | None:
        """The expiry dates, or None if the file has none."""
        indices = [i for i in self.layout.all("expiry") if self._holds_dates(i)]
        index = self.find("expiry") if len(indices) != 1 else indices[0]
        if index is None or not self._holds_dates(index):
            named = self.layout.named & {"expiry", "days", "years"}
            return None if named else self.from_symbols("expiry")
        column = self.table.column(index)
        if any(a and b and a != b for a, b in map(readings, column.texts)):
            self.dates.known = {symbol.expiry for symbol in self._symbols if symbol}
        expiry = self.dates.column(index)
        if _has_gaps(expiry):
            expiry = np.asarray(filled(expiry, self.from_symbols("expiry")))
        if today and _has_gaps(expiry):
            coming = [next_such_day(text, today) for text in column.texts]
            if any(coming):
                self.table.note("An expiry without a year was taken as the next such day.")
                return filled(expiry, column.spread(coming, "datetime64[D]"))
        return expiry

    def life(self) -> Life | None:
        """The times to expiry, or None if the file has none."""
        for role, per_year in (("days", DAYS_A_YEAR), ("years", 1), ("expiry", None)):
            indices = self.layout.all(role)
            indices = [i for i in indices if per_year or not self._holds_dates(i)]
            if not indices:
                continue
            column = self.table.column(indices[0])
            units = [_UNIT.fullmatch(text) for text in column.texts]
            texts = [u[1] if u else text for u, text in zip(units, column.texts, strict=True)]
            values = np.array(self.numbers.parse(texts, f"under {column.heading!r}"))
            if any(units):
                counts = [(DAYS_A_YEAR if u[2] else 1) if u else per_year for u in units]
                values, per_year = values / np.array(counts, dtype=float), 1
            elif role not in self.layout.named - {"expiry"} and (values > MAX_YEARS).any():
                if per_year != DAYS_A_YEAR:
                    self.note_unit(column.heading, DAYS_A_YEAR)
                per_year = DAYS_A_YEAR
            return Life(values[column.codes], per_year, column.heading)
        return None

    def note_unit(self, heading: str, per_year: int) -> None:
        unit = "years" if per_year == 1 else "calendar days"
        self.table.note(f"The numbers under {heading!r} were read as {unit} to expiry.")


def _has_gaps(values: NDArray[Any] | None) -> bool:
    return values is None or bool(np.isnan(values).any())
