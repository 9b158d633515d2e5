"""The time of day of a file's quotes and expiries, on the market's own clock."""

import math

import numpy as np

from ....books._clock import DAY, GRACE, NEW_YORK, Days, Exchange, Floats, days_from, exchange_of
from ..containers.columns import Mask
from ..messages import option
from ..spellings.calendar_days import Stamp, as_time, clock_in, offset
from ..spellings.symbols import parse_symbol
from .contracts import Contracts
from .data import is_root, key, says


def _exchanges(file: Contracts) -> set[Exchange]:
    symbols = (parse_symbol(text, file.given.symbols) for text in file.layout.sample("symbol"))
    return {symbol.exchange for symbol in symbols if symbol and symbol.exchange}


def is_us_listed(file: Contracts, asset: str | None) -> bool:
    """Whether the symbols are those of options on shares or an index in the US."""
    listed = NEW_YORK in _exchanges(file)
    return listed and not (asset or "").startswith("/") and find_exchange(file, asset) == NEW_YORK


def find_exchange(file: Contracts, asset: str | None) -> Exchange | None:
    """By the form of the symbols, or else by the asset's name."""
    shown = _exchanges(file)
    # Of the names known abroad, only the short ones (TXO, BTC, ETH) are American tickers too.
    if (named := exchange_of(asset)) != NEW_YORK:
        return shown.pop() if len(shown) == 1 and len(asset or "") <= 3 else named
    is_known = is_root(asset, "american", "european")
    return shown.pop() if len(shown) == 1 else named if is_known or shown else None


def set_exchange(file: Contracts, asset: str | None) -> None:
    """Settle the market's zone: as given, or the asset's, or the file's own, or New York's."""
    dates, exchange = file.dates, find_exchange(file, asset)
    dates.zone = file.given.zone
    if dates.zone is None and exchange is None:
        clocks = [*map(clock_in, file.layout.sample("date")), file.given.date.clock]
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
    for column in file.columns(role):
        if any(map(clock_in, column.texts[:200])):
            own_days, own = file.dates.of(column)
            fits = np.isnan(seconds) & (np.isnan(own_days) | (own_days == days))
            seconds[fits] = own[fits]
    return seconds


def _mornings(file: Contracts, expiry: Days) -> Floats:
    """1 for an option that settles at the open, 0 at the close, and NaN where nothing says."""
    morning = np.full(len(expiry), math.nan)
    morning[file.root.where(lambda root: is_root(root, "afternoon"))] = 0
    morning[file.root.where(lambda root: is_root(root, "morning"))] = 1
    own = file.root.where(lambda root: is_root(root, "morning_monthly")) & ~np.isnan(expiry)
    # The third Friday, the day before it in a holiday week, or the Saturday after.
    friday = np.busday_offset(expiry[own].astype("datetime64[M]"), 2, "forward", "Fri")
    morning[own] = abs(days_from(friday, expiry[own])) <= 1
    morning[file.has(lambda text: "[AM]" in text, "symbol")] = 1
    if (column := file.column("settlement")) is not None:
        is_flag = key(column.heading).startswith("amsettle")
        morning[column.where(lambda x: says(x, "morning") or (is_flag and says(x, "yes")))] = 1
        morning[column.where(lambda x: says(x, "afternoon") or (is_flag and says(x, "no")))] = 0
    return morning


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


def just_ended(days_left: Floats) -> Mask:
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
