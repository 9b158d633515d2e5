"""Dates as people, spreadsheets and programs write them."""

import datetime
import re
from typing import Any, NamedTuple, TypeAlias

from ..layouts.data import data
from .clock_times import CLOCK, TimeOfDay, clock_in

MaybeDay: TypeAlias = datetime.date | None
Local: TypeAlias = tuple[MaybeDay, float]
"""A date and the seconds after its midnight, or NaN, on the market's clock."""

_MONTHS = list(data("calendar")["months"].values())
MONTH = rf"(?<![a-z])(?P<m>{'|'.join(_MONTHS)})(?![a-z])"
_FORMS = data("calendar")["dates"]["whole"].replace("MONTH", MONTH).splitlines()
_YEARLESS = data("calendar")["dates"]["yearless"].replace("MONTH", MONTH).splitlines()


class Stamp(NamedTuple):
    """A date and a time of day as they were written. Either may be missing."""

    day: MaybeDay
    clock: TimeOfDay | None


def make_day(year: str | int, month: str | int, day: str | int) -> MaybeDay:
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


def _counted_day(count: float) -> MaybeDay:
    """A spreadsheet's count of days, or Unix time, from 1968 or 1989 to beyond 2060."""
    if 25_000 < count < 80_000:
        return datetime.date(1899, 12, 30) + datetime.timedelta(days=int(count))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 6e8 < count / per_second < 4e9:
            return datetime.date(1970, 1, 1) + datetime.timedelta(seconds=count / per_second)
    return None


def without_clock(text: str) -> str:
    return " ".join(CLOCK.sub(" ", text.lower()).split())


def day_readings(text: str) -> tuple[MaybeDay, MaybeDay]:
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


def next_such_day(text: str, start: datetime.date) -> MaybeDay:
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
    both, clock = day_readings(text), clock_in(text)
    days = {day for day in both if day}
    if len(days) == 2 and day_first is not None:
        days = {both[day_first] or days.pop()}
    # A time that cannot be read must not leave the date to stand alone.
    stray = re.search(r"\d{4}-\d\d-\d\d[t ]*\d", without_clock(text))
    is_no_time = not clock and re.search(r"(2[4-9]|[3-9]\d):\d\d(?!:59)", text[:16])
    if len(days) != 1 or stray or is_no_time:
        raise ValueError(
            f"{name} must be a date written as YYYY-MM-DD or YYYY-MM-DDTHH:MM, got {value!r:.60}"
        )
    return Stamp(days.pop(), clock)
