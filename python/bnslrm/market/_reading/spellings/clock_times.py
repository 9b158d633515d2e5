"""Times of day as they are written."""

import datetime
import re
from typing import NamedTuple

from ....books._clock import DAY
from ..layouts.data import data

_UTC = datetime.timezone.utc
_ZONES = map(str.split, data("calendar")["zones"].values())
_NAMED = {name: zone for zone, *names in _ZONES for name in names}
# These also name zones far away, so they hold only for a market this many hours from the usual one.
_SHARED, _NEAR = ("ct", "cst", "pst", "mst"), 3
_WORDS = "|".join(data("calendar")["clock"]["words"].split())
# Any other short word that ends the text may be a zone, and so may capitals anywhere, as in AWST.
_OTHER_NAME = rf"(?!({_WORDS})\b)(([a-z]{{3,4}}|[a-z]{{4}}t)(?=\W*$)|(?-i:[A-Z]{{2,4}}T|WIB|WITA))"
CLOCK = re.compile(
    r"(?:(?:(?<=\d)t|(?<![\d:]))(?P<h>\d\d?)(?=:\d\d| ?[ap]\.?m\b)(:(?P<m>\d\d))?"
    r"(:(?P<s>\d\d([.,]\d+)?))?|(?<=\d{8})[t;](?P<hms>\d{4}(\d\d)?))"
    r"( ?(?P<half>[ap])\.?m\b\.?)?"
    rf"( ?(?P<utc>z|utc|gmt)\b)?( ?(?P<offset>[-+\u2212\u2013]\d\d?(:?\d\d)?)(?![-/.\d]))?"
    rf"( *\(?(?P<zone>{'|'.join(_NAMED)}|[a-z]+/[a-z_]+|{_OTHER_NAME})\b\)?)?",
    re.IGNORECASE,
)
_NO_ZONES = "as this system knows none: pip install tzdata"


class TimeOfDay(NamedTuple):
    seconds: float
    zone: datetime.tzinfo | None
    name: str = ""
    """The zone's letters, if it was written so. `zone` is then their usual meaning, if any."""

    def zone_at(self, home: datetime.tzinfo, is_given: bool) -> datetime.tzinfo | None:
        """The zone that is meant on a market in `home`, which `is_given` if the user named it."""
        if not self.name:
            return self.zone
        if self.name.upper() in (home.tzname(datetime.datetime(2030, m, 1)) for m in (1, 7)):
            return home
        is_near = self.zone and abs(offset(self.zone) - offset(home)) <= _NEAR
        if self.zone and (is_near or self.name not in _SHARED):
            return self.zone
        if is_given and not self.zone:
            return home
        raise ValueError(
            f"which time zone is {self.name.upper()}, on a market in {home}? Write its offset, as "
            "in 12:00+08:00, or give the market's own with timezone= (--timezone)"
        )


def offset(zone: datetime.tzinfo) -> float:
    """Hours ahead of UTC in July."""
    ahead = zone.utcoffset(datetime.datetime(2001, 7, 1)) or datetime.timedelta()
    return ahead / datetime.timedelta(hours=1)


def as_zone(name: str) -> datetime.tzinfo:
    import zoneinfo

    try:
        return _UTC if name.upper() == "UTC" else zoneinfo.ZoneInfo(_NAMED.get(name.lower(), name))
    except (KeyError, ValueError, OSError, AttributeError):
        known = "such as 'Europe/Berlin'" if zoneinfo.available_timezones() else _NO_ZONES
        raise ValueError(f"{name!r:.60} is not a time zone's name, {known}") from None


def _counted(count: float) -> TimeOfDay | None:
    """The time in a spreadsheet's count of days, or in Unix time."""
    if 25_000 < count < 80_000:
        return TimeOfDay(round(count % 1 * DAY), None)
    seconds = next((count / n for n in (1, 1e3, 1e6, 1e9) if 6e8 < count / n < 4e9), None)
    return None if seconds is None else TimeOfDay(seconds % DAY, _UTC)


def _written(found: re.Match[str]) -> TimeOfDay | None:
    digits = found["hms"] or ""
    hour, minute = int(found["h"] or digits[:2]), int(found["m"] or digits[2:4] or 0)
    second = float((found["s"] or digits[4:] or "0").replace(",", "."))
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    zone: datetime.tzinfo | None = _UTC if found["utc"] else None
    name = ""
    if "/" in (found["zone"] or ""):
        zone = as_zone(found["zone"])
    elif found["zone"] and not found["offset"]:
        name = found["zone"].lower()
        zone = as_zone(name) if name in _NAMED else None
    elif ahead := found["offset"]:
        number = int(ahead[1:].replace(":", ""))
        hours, minutes = divmod(number, 100) if len(ahead) > 3 else (number, 0)
        shift = datetime.timedelta(hours=hours % 24, minutes=minutes)
        zone = datetime.timezone(shift if ahead[0] == "+" else -shift)
    valid = hour < 24 and minute < 60 and second < 61
    return TimeOfDay(3600 * hour + 60 * minute + second, zone, name) if valid else None


def is_time_of_day(seconds: float) -> bool:
    """Programs write a bare date with the first or the last minute of its day."""
    return 0 < seconds < DAY - 60


def clock_in(text: str) -> TimeOfDay | None:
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
