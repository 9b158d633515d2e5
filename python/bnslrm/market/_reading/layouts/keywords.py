"""What the user says of a file, checked."""

import datetime
import math
from collections.abc import Iterable, Mapping
from typing import Any

from ...._support.arguments import as_number, as_puts, check_yield
from ...._support.assets import as_asset
from ..containers.cells import Request
from ..spellings.calendar_days import CLOCK, Stamp, as_stamp, as_zone, clock_in
from ..spellings.symbols import as_pattern
from .data import key
from .roles import role_of

# Other names for roles; "tau" is the project's own for years.
_ALIASES = {"tau": "years", "mid": "price", "last": "price"}


def _positive(name: str, value: Any) -> float | None:
    number = None if value is None else as_number(name, value)
    if number is not None and not 0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {number}")
    return number


def _yield(name: str, value: Any) -> float | None:
    return None if value is None else float(check_yield(name, as_number(name, value)))


class Given:
    """The keywords of the readers, in the forms that they use. None is "as the file says"."""

    def __init__(
        self,
        *,
        spot: float | None = None,
        date: datetime.date | str | None = None,
        rate: float | None = None,
        dividend: float | None = None,
        kind: str | None = None,
        columns: Mapping[str, str] | None = None,
        expiry: datetime.date | str | None = None,
        day_first: bool | None = None,
        decimal: str | None = None,
        asset: str | None = None,
        american: bool | None = None,
        expiry_time: datetime.time | str | None = None,
        timezone: str | None = None,
        symbols: str | None = None,
        multiplier: float | None = None,
        ignore: str | Iterable[str] = (),
        related: Mapping[str, float] | None = None,
    ) -> None:
        for name, flag in (("day_first", day_first), ("american", american)):
            if flag not in (None, True, False):
                raise ValueError(f"{name} must be True, False or None, got {flag!r:.60}")
        if decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', got {decimal!r:.60}")
        self.day_first, self.decimal, self.american = day_first, decimal, american
        self.spot, self.multiplier = _positive("spot", spot), _positive("multiplier", multiplier)
        self.rate, self.dividend = _yield("rate", rate), _yield("dividend", dividend)
        self.date: Stamp = as_stamp("date", date, day_first)
        self.expiry: Stamp = as_stamp("expiry", expiry, day_first)
        self.put = None if kind is None else bool(as_puts(str(kind)))
        if columns is not None and not isinstance(columns, Mapping):
            raise ValueError(f"columns must map roles to headings, got {columns!r:.60}")
        roles = {str(role).strip().lower(): str(name) for role, name in (columns or {}).items()}
        self.columns = {_ALIASES.get(role, role): name for role, name in roles.items()}
        self.asset, self.symbols = as_asset(asset), as_pattern(symbols)
        self.ignore = list(map(str, [ignore] if isinstance(ignore, str) else ignore or ()))
        if not isinstance(related := related or {}, Mapping):
            raise ValueError(f"related must map names to ratios, got {related!r:.60}")
        self.related = {key(str(x)): _positive(f"related[{x!r}]", related[x]) or 0 for x in related}
        self.zone = None if timezone is None else as_zone(str(timezone))
        self.expiry_time = self.expiry.clock
        if expiry_time is not None:
            self.expiry_time = clock_in(text) if CLOCK.fullmatch(text := str(expiry_time)) else None
            if self.expiry_time is None:
                raise ValueError(f"expiry_time must be a time such as 16:00, got {expiry_time!r}")

    def request(self, whole: bool = False) -> Request:
        named = {heading.strip().casefold() for heading in self.columns.values()}
        return Request(role_of, named, whole, self.symbols)
