"""Dates as people, spreadsheets and programs write them."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .clock import CLOCK, NEW_YORK, Clock, as_zone, clock_in, is_time_of_day
from .headings import words
from .messages import option
from .table import Column, Table

Day: TypeAlias = datetime.date | None
Local: TypeAlias = tuple[Day, float]
"""A date and the seconds after its midnight, or NaN, on the market's clock."""

# English first, then what German, French, Spanish, Italian and Dutch spell otherwise.
_MONTHS = (
    "jan(?:uary?|v|vier)?|ene(?:ro)?|gen",
    "feb(?:ruary?|rero)?|f[eé]vr?(?:ier)?",
    "mar(?:ch|s|zo)?|m[aä]rz?|mrz|mrt",
    "apr(?:il)?|avr(?:il)?|abr(?:il)?",
    "mayo?|mai|mei|mag",
    "jun[ei]?o?|juin|giu",
    "jul[yi]?o?|juil(?:let)?|lug",
    "aug(?:ust)?|ao[uû]t|ago(?:sto)?",
    "sep(?:t|tember|tembre|tiembre)?|set",
    "o[ck]t(?:ober|obre|ubre)?|ott",
    "nov(?:ember|embre|iembre)?",
    "d[eé][cz](?:ember|embre)?|dic(?:iembre)?",
)
MONTH = rf"(?<![a-z])(?P<m>{'|'.join(_MONTHS)})(?![a-z])"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_YEAR = r"'?(?P<y>\d{4}|\d\d)(?![\d:])"
_GAP = r"[-/., ]"
_FORMS = (
    r"(?<!\d)(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)(?!\d)",
    rf"(?<![\d.])(?P<m>\d\d?)(?P<either>[-/.]) ?(?P<d>\d\d?)(?P=either) ?{_YEAR}",
    rf"(?<!\d)(?P<y>(19|20)\d\d){_GAP}{MONTH}{_GAP}{_DAY}(?!\d)",
    rf"{MONTH}{_GAP}*{_DAY}{_GAP}+(?P<y>(19|20)\d\d)(?!\d)",
    rf"(?<!\d){_DAY}{_GAP}*(?:de |of )?{MONTH}{_GAP}*(?:de )?{_YEAR}",
    rf"{MONTH}{_GAP}*{_DAY}(?:{_GAP}+|(?=')){_YEAR}",
    r"(?<![\w.])(?P<y>(19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)(?!\d)",
    r"^(?P<y>\d\d)(?P<m>\d\d)(?P<d>\d\d)$",
)
_YEARLESS = (rf"{MONTH}{_GAP}*{_DAY}", rf"{_DAY}{_GAP}*{MONTH}")
_FRIDAY, _SUNDAY = 4, 6


class Stamp(NamedTuple):
    """A date and a time of day as they were written. Either may be missing."""

    day: Day
    clock: Clock | None


def make_day(year: str | int, month: str | int, day: str | int) -> Day:
    """The date with these parts, if there is one. The month may be a name."""
    if isinstance(month, str) and not month.isdigit():
        month = next(n for n, names in enumerate(_MONTHS, 1) if re.fullmatch(names, month))
    year = int(year)
    if year < 100:
        year += 2000 if year < 80 else 1900
    try:
        return datetime.date(year, int(month), int(day)) if 1900 < year < 2200 else None
    except ValueError:
        return None


def _counted_day(count: float) -> Day:
    """A spreadsheet's count of days, or Unix time, from 1968 or 1989 to beyond 2060."""
    if 25_000 < count < 80_000:
        return datetime.date(1899, 12, 30) + datetime.timedelta(days=int(count))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 6e8 < count / per_second < 4e9:
            return datetime.date(1970, 1, 1) + datetime.timedelta(seconds=count / per_second)
    return None


def without_clock(text: str) -> str:
    return " ".join(CLOCK.sub(" ", text.lower()).split())


def readings(text: str) -> tuple[Day, Day]:
    """The date in a text, read month first and day first. Most spellings give one date twice."""
    text = without_clock(text)
    if number := re.fullmatch(r"(\d{5,19})([.,]\d*)?", text):
        text = number[1]
        if day := _counted_day(float(text)):
            return day, day
    for form in _FORMS:
        if found := re.search(form, text):
            day = make_day(found["y"], found["m"], found["d"])
            either = found.groupdict().get("either")
            other = make_day(found["y"], found["d"], found["m"]) if either else day
            # Nobody who writes the month first separates it with dots, unless the day shows it.
            return (None if either == "." and other else day), other
    return None, None


def next_such_day(text: str, start: datetime.date) -> Day:
    """The first date from `start` on that matches a text without a year, such as "Dec 18"."""
    for form in _YEARLESS:
        if found := re.fullmatch(form, text.lower()):
            days = (make_day(start.year + n, found["m"], found["d"]) for n in (0, 1))
            return next((day for day in days if day and day >= start), None)
    return None


def as_stamp(name: str, value: Any, day_first: bool | None = None) -> Stamp:
    """An argument that is a date, with or without a time, or None."""
    if value is None:
        return Stamp(None, None)
    text = str(value)
    both, clock = readings(text), clock_in(text)
    days = {day for day in both if day}
    if len(days) == 2 and day_first is not None:
        days = {both[day_first] or days.pop()}
    # A time that cannot be read must not leave the date to stand alone.
    stray = re.search(r"\d{4}-\d\d-\d\d[t ]*\d", without_clock(text))
    if (
        len(days) != 1
        or stray
        or (not clock and re.search(r"(2[4-9]|[3-9]\d):\d\d(?!:59)", text[:16]))
    ):
        raise ValueError(
            f"{name} must be a date written as YYYY-MM-DD or YYYY-MM-DDTHH:MM, got {value!r:.60}"
        )
    return Stamp(days.pop(), clock)


def _orders(pairs: Iterable[tuple[Day, Day]]) -> set[bool]:
    """True if some date can only be day first, and False if some can only be month first."""
    return {first is None for first, second in pairs if (first is None) != (second is None)}


def _by_calendar(pairs: Iterable[tuple[Day, Day]]) -> set[bool]:
    """The orders that suit exchanges, which are shut on Sundays and favour Fridays."""
    doubtful = {(a, b) for a, b in pairs if a and b and a != b}
    weekdays = [{pair[order].weekday() for pair in doubtful} for order in (0, 1)]
    orders = {order for order in (False, True) if _SUNDAY not in weekdays[order]}
    if len(orders) == 2 and len(doubtful) >= 3:
        return {order for order in orders if weekdays[order] == {_FRIDAY}}
    return orders


class Dates:
    """Reads a table's dates, settling from the others whether the day or the month is first.

    `listed` says that they are an exchange's dates, so that weekdays count as evidence.
    """

    def __init__(self, table: Table, day_first: bool | None, listed: bool) -> None:
        self._table = table
        self._day_first = day_first
        self._listed = listed
        # Columns of dates, and dates known from elsewhere in the file, to serve as evidence.
        self.columns: list[int] = []
        self.known: set[datetime.date] = set()
        self.hours = NEW_YORK
        self.zone: datetime.tzinfo | None = None
        """The market's zone, where it is not that of `hours`."""

    def _evidence(self, own: list[tuple[Day, Day]]) -> Iterable[tuple[set[bool], str]]:
        yield _orders(own), "as others of them must be"
        matches = {o for o in (False, True) if {p[o] for p in own if any(p)} <= self.known}
        yield matches, "to agree with the option symbols"
        texts = {without_clock(t) for i in self.columns for t in self._table.columns[i].texts}
        every = own + [readings(text) for text in texts]
        above = [readings(" ".join(row)) for row in self._table.preamble]
        yield _orders(every + above), "as other dates in the file must be"
        if self._listed:
            yield _by_calendar(every), "going by the days of the week"

    def _order(self, pairs: list[tuple[Day, Day]], example: str, where: str) -> bool:
        if self._day_first is not None:
            return bool(self._day_first)
        for orders, reason in self._evidence(pairs):
            if len(orders) == 1:
                first = "day" if True in orders else "month"
                self._table.note(f"Dates {where} were read {first} first, {reason}.")
                return orders.pop()
        one, other = readings(example)
        raise ValueError(
            f"{example!r} {where} could be {one} or {other}; "
            "say which with day_first=False or True (--month-first or --day-first)"
        )

    def parse(self, texts: Sequence[str], where: str) -> list[Day]:
        """The date in each text, or None."""
        keys = [without_clock(text) for text in texts]
        read = {key: readings(key) for key in dict.fromkeys(keys)}
        pairs = list(read.values())
        if len(_orders(pairs)) == 2 and self._day_first is None:
            one, other = (next(k for k in read if _orders([read[k]]) == {o}) for o in (False, True))
            raise ValueError(
                f"the dates {where} mix month first ({one}) and day first ({other}); "
                f"write them one way, or give {option('day_first')}"
            )
        example = next((key for key, (a, b) in read.items() if a and b and a != b), None)
        if example is None:
            return [read[key][0] or read[key][1] for key in keys]
        order = self._order(pairs, example, where)
        return [read[key][order] for key in keys]

    def local(self, stamp: Stamp) -> Local:
        """A stamp on the market's clock, which can put it on another day."""
        day, clock = stamp
        if clock is None or clock.zone is None:
            return day, clock.seconds if clock else math.nan
        zone = self.zone or as_zone(self.hours.zone)
        midnight = datetime.datetime.combine(day or datetime.date.today(), datetime.time.min)
        moment = (midnight + datetime.timedelta(seconds=clock.seconds)).replace(tzinfo=clock.zone)
        if (here := moment.astimezone(zone)).date() != moment.date() and day:
            self._table.note(
                f"Time stamps were moved to the day in {zone}; {option('timezone')} changes that."
            )
        seconds = 3600 * here.hour + 60 * here.minute + here.second + here.microsecond / 1e6
        return day and here.date(), seconds if is_time_of_day(seconds) else math.nan

    def of(self, column: Column) -> tuple[NDArray[np.datetime64], NDArray[np.float64]]:
        """The date and the seconds after midnight in each row, NaT or NaN where there is none."""

        def parse(texts: list[str]) -> tuple[NDArray[Any], NDArray[Any]]:
            clocks = list(map(clock_in, texts))
            # A heading can end in the zone of its times.
            if headed := clock_in(f"12:00 {''.join(words(column.heading)[-1:])}"):
                clocks = [c and c._replace(zone=c.zone or headed.zone) for c in clocks]
            stamps = map(Stamp, self.parse(texts, f"under {column.heading!r}"), clocks)
            days, seconds = zip(*map(self.local, stamps), strict=True)
            return np.array(days, "datetime64[D]"), np.array(seconds)

        days, seconds = column.parsed("dates", parse)
        if np.isnan(seconds).all():
            return days[column.codes], np.broadcast_to(math.nan, column.codes.shape)
        return days[column.codes], seconds[column.codes]
