"""The time of day of a file's quotes and expiries, on the market's own clock."""

import datetime
import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ....books._clock import DAY, GRACE, NEW_YORK, Days, Exchange, Floats, exchange_of
from ..messages import option
from ..spellings.calendar_days import Stamp, as_time, clock_in, offset
from ..spellings.symbols import Symbol, parse_symbol
from .contracts import TRUTH, Contracts
from .data import key, says

_IS_MORNING = {"am": True, "a": True, "open": True, "pm": False, "p": False, "close": False}


def _symbols(file: Contracts) -> list[Symbol]:
    texts = (text for i in file.layout.every("symbol") for text in file.table.sample(i))
    return [symbol for text in texts if (symbol := parse_symbol(text, file.given.symbols))]


def is_us_listed(file: Contracts, asset: str | None) -> bool:
    """Whether the symbols are those of options on shares or an index in the US."""
    listed = any(x.exchange is NEW_YORK for x in _symbols(file))
    return listed and not (asset or "").startswith("/") and find_exchange(file, asset) == NEW_YORK


def find_exchange(file: Contracts, asset: str | None) -> Exchange | None:
    """By the form of the symbols, or else by the asset's name."""
    shown = {symbol.exchange for symbol in _symbols(file)} - {None}
    # Of the names known abroad, only the short ones (TXO, BTC, ETH) are American tickers too.
    if (named := exchange_of(asset)) != NEW_YORK:
        return shown.pop() if len(shown) == 1 and len(asset or "") <= 3 else named
    is_known = any(says(asset or "", x, "roots", "markets") for x in ("american", "european"))
    return shown.pop() if len(shown) == 1 else named if is_known or shown else None


def set_exchange(file: Contracts, asset: str | None) -> None:
    """Settle the market's zone: as given, or the asset's, or the file's own, or New York's."""
    dates, exchange = file.dates, find_exchange(file, asset)
    dates.zone = file.given.zone
    if dates.zone is None and exchange is None:
        texts = (text for i in file.layout.every("date") for text in file.table.sample(i))
        clocks = [*map(clock_in, texts), file.given.date.clock]
        zones = [clock.zone for clock in clocks if clock and clock.zone]
        # A stamp east of Greenwich is local time. One in the Americas need not be New York's.
        if east := next((zone for zone in zones if offset(zone) > 0), None):
            dates.zone = east
            dates.local_zones = {z for z in zones if abs(offset(z) - offset(east)) <= 1}
    # Of an unknown market elsewhere, New York's hours are a guess, but its holidays are wrong.
    is_american = dates.zone is None or str(dates.zone) in (NEW_YORK.zone, "America/Chicago")
    dates.exchange = exchange or NEW_YORK._replace(is_american=is_american)


def times_of(file: Contracts, role: str, days: Days) -> Floats:
    """Seconds after midnight, from the columns for a role that give a time on these days."""
    seconds = np.full(len(days), math.nan)
    for index in file.layout.every(role):
        column = file.table.columns[index]
        if any(map(clock_in, column.texts[:200])):
            own_days, own = file.dates.of(column)
            fits = np.isnan(seconds) & (np.isnan(own_days) | (own_days == days))
            seconds[fits] = own[fits]
    return seconds


def _settles_in_the_morning(root: str, expiry: datetime.date | None) -> bool | None:
    """What a root shows of an option's settlement, if anything."""
    is_among = partial(says, root, section="roots", name="markets")
    if is_among("morning_monthly") and expiry:
        # The third Friday, the day before it in a holiday week, or the Saturday after.
        return expiry.weekday() in (3, 4, 5) and 15 <= expiry.day + 4 - expiry.weekday() <= 21
    return True if is_among("morning") else False if is_among("afternoon") else None


def _mornings(file: Contracts, expiry: Days) -> Floats:
    """1 for an option that settles at the open, 0 at the close, and NaN where nothing says."""
    by_root = np.full(len(expiry), math.nan)
    for code, root in enumerate(file.root.texts):
        if _settles_in_the_morning(root, datetime.date.min) is not None:
            days, which = np.unique(expiry[own := file.root.codes == code], return_inverse=True)
            sessions = [_settles_in_the_morning(root, day) for day in days.tolist()]
            by_root[own] = np.array(sessions, float)[which]
    for index in file.layout.every("symbol"):
        by_root[file.table.columns[index].where(lambda text: "[AM]" in text)] = 1
    if (column := file.column("settlement")) is None:
        return by_root
    meanings = _IS_MORNING | (TRUTH if key(column.heading).startswith("amsettle") else {})
    written = column.spread([meanings.get(key(text)) for text in column.texts])
    return np.where(np.isnan(written), by_root, written)


def expiry_times(file: Contracts, expiry: Days) -> Floats:
    """Each option's time of expiry, where the file or the user gives it."""
    hours, morning = file.dates.exchange, _mornings(file, expiry)
    seconds = times_of(file, "expiry", expiry)
    closes = math.nan
    if file.given.expiry_time:
        day = next((day for day in expiry[:100].tolist() if day), None)
        closes = file.dates.local(Stamp(day, file.given.expiry_time))[1]
    usual = np.where(morning == 1, hours.opens, closes)
    usual[np.isnan(usual) & (morning == 0)] = hours.closes
    # Some vendors stamp every expiry with the close, so a morning settlement overrules that.
    seconds = np.where(np.isnan(seconds) | ((morning == 1) & (seconds > DAY / 2)), usual, seconds)
    return seconds if np.isnan(seconds).all() else hours.ends(expiry, seconds)


def with_usual_close(file: Contracts, expiry: Days, seconds: Floats) -> tuple[Floats, str]:
    """The times of expiry with their gaps filled, and a note on the clock."""
    hours = file.dates.exchange
    zone = file.dates.zone or hours.zone
    note = f"Times of day were used, as those of {zone}; {option('timezone')} changes that."
    if np.isnan(seconds).any():
        note += (
            f" An expiry with no time was taken at {as_time(hours.closes):%H:%M}; "
            f"{option('expiry_time')} changes that."
        )
    return np.where(np.isnan(seconds), hours.ends(expiry, hours.closes), seconds), note


def just_ended(days_left: Floats) -> NDArray[np.bool_]:
    return (days_left <= 0) & (days_left * DAY > -GRACE)


def ended_minutes_ago(count: int, consequence: str) -> str:
    return (
        f"{count:,} of the options ended minutes ago, and so {consequence}; "
        f"if the market now closes later, give {option('expiry_time')}."
    )


def expiring_today(count: int, consequence: str) -> str:
    return (
        f"{count:,} of the options expire on the day itself, and without a time of day they "
        f"{consequence}; give {option('date')} with one, as in 2030-03-15T12:00."
    )
