"""Times of day as they are written."""

import datetime
import re
from typing import NamedTuple

DAY = 86_400
_UTC = datetime.timezone.utc
_ZONES = {"e": "America/New_York", "c": "America/Chicago", "p": "America/Los_Angeles"}
_NAMED = {"cet": "Europe/Berlin", "cest": "Europe/Berlin", "bst": "Europe/London"}
_NAMED |= {"ist": "Asia/Kolkata", "jst": "Asia/Tokyo", "hkt": "Asia/Hong_Kong"}
_NAMED |= {f"{first}{rest}t": zone for first, zone in _ZONES.items() for rest in ("", "s", "d")}
CLOCK = re.compile(
    r"(?:(?:(?<=\d)t|(?<![\d:]))(?P<h>\d\d?)(?=:\d\d| ?[ap]\.?m\b)(:(?P<m>\d\d))?"
    r"(:(?P<s>\d\d([.,]\d+)?))?|(?<=\d{8})[t;](?P<hms>\d{4}(\d\d)?))"
    r"( ?(?P<half>[ap])\.?m\b\.?)?"
    rf"( ?(?P<utc>z|utc|gmt)\b)?( ?(?P<offset>[-+]\d\d?(:?\d\d)?)(?![-/.\d]))?"
    rf"( \(?(?P<zone>{'|'.join(_NAMED)}|[a-z]+/[a-z_]+)\b\)?)?",
    re.IGNORECASE,
)
_NO_ZONES = "as this system knows none: pip install tzdata"


class Clock(NamedTuple):
    seconds: float
    zone: datetime.tzinfo | None


def as_zone(name: str) -> datetime.tzinfo:
    import zoneinfo

    try:
        return _UTC if name.upper() == "UTC" else zoneinfo.ZoneInfo(_NAMED.get(name.lower(), name))
    except (KeyError, ValueError, OSError, AttributeError):
        known = "such as 'Europe/Berlin'" if zoneinfo.available_timezones() else _NO_ZONES
        raise ValueError(f"{name!r:.60} is not a time zone's name, {known}") from None


def _counted(count: float) -> Clock | None:
    """The time in a spreadsheet's count of days, or in Unix time."""
    if 25_000 < count < 80_000:
        return Clock(round(count % 1 * DAY), None)
    seconds = next((count / n for n in (1, 1e3, 1e6, 1e9) if 6e8 < count / n < 4e9), None)
    return None if seconds is None else Clock(seconds % DAY, _UTC)


def _written(found: re.Match[str]) -> Clock | None:
    digits = found["hms"] or ""
    hour, minute = int(found["h"] or digits[:2]), int(found["m"] or digits[2:4] or 0)
    second = float((found["s"] or digits[4:] or "0").replace(",", "."))
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    zone: datetime.tzinfo | None = _UTC if found["utc"] else None
    if found["zone"] and (not found["offset"] or "/" in found["zone"]):
        zone = as_zone(found["zone"])
    elif offset := found["offset"]:
        number = int(offset[1:].replace(":", ""))
        hours, minutes = divmod(number, 100) if len(offset) > 3 else (number, 0)
        shift = datetime.timedelta(hours=hours % 24, minutes=minutes)
        zone = datetime.timezone(-shift if offset[0] == "-" else shift)
    valid = hour < 24 and minute < 60 and second < 61
    return Clock(3600 * hour + 60 * minute + second, zone) if valid else None


def is_time_of_day(seconds: float) -> bool:
    """Programs write a bare date with the first or the last minute of its day."""
    return 0 < seconds < DAY - 60


def clock_in(text: str) -> Clock | None:
    """The time of day in a text, if it has one."""
    if re.fullmatch(r"\d{5,19}([.,]\d*)?", text):
        clock = _counted(float(text.replace(",", ".")))
    else:
        clock = _written(found) if (found := CLOCK.search(text)) else None
    return clock if clock and is_time_of_day(clock.seconds) else None


def is_clock(text: str) -> bool:
    """Whether a text is a time of day and no more."""
    return bool(CLOCK.fullmatch(text))


def as_time(seconds: float) -> datetime.time:
    return (datetime.datetime.min + datetime.timedelta(seconds=seconds)).time()
