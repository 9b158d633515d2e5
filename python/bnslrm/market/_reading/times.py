"""The quote date and the time to expiry of each row of a chain."""

import datetime
from typing import NamedTuple

import numpy as np

from ..chain import DAYS_A_YEAR
from .contracts import Contracts, Days, Life, filled
from .dates import Day
from .preamble import date_above, expiry_captions
from .table import column_option, option


class Times(NamedTuple):
    """An element a row. The dates are NaT where unknown."""

    date: Days
    expiry: Days
    life: Life


def _implied_date(contracts: Contracts, expiry: Days | None, life: Life | None) -> Day:
    """The quote date of a file that has no column for it."""
    table = contracts.table
    if expiry is not None and life is not None:
        known = ~np.isnan(expiry) & (np.abs(life.values) < 1e5)
        values = life.values[known]
        if life.per_year != 1 and (values == np.round(values)).all():
            days = np.unique(expiry[known] - values.astype("timedelta64[D]"))
            if len(days) == 1:
                table.note(f"The quote date, {days[0]}, is the expiry less {life.heading!r}.")
                day: datetime.date = days[0].item()
                return day
    if above := date_above(contracts):
        return above
    if life is None and (index := contracts.find("traded")) is not None:
        trades = contracts.dates.column(index)
        if not np.isnan(trades).all():
            latest: datetime.date = trades[~np.isnan(trades)].max().item()
            table.note(
                f"The quote date was taken as that of the latest trade, {latest}; "
                f"if the quotes are later, give {option('date')}."
            )
            return latest
    return None


def read_times(contracts: Contracts, date: Day, expiry_given: Day) -> Times:
    """Dates come from the file's columns, else the arguments, else the rest of the file."""
    count = len(contracts.table.rows)

    def repeated(day: Day) -> Days:
        return np.full(count, day, dtype="datetime64[D]")

    life = contracts.life()
    expiry = contracts.expiry(date)
    if expiry is None and life is None:
        expiry = repeated(expiry_given) if expiry_given else expiry_captions(contracts)
        if expiry is None:
            raise contracts.layout.lacks("expiry", f"give one for all with {option('expiry')}, or ")

    index = contracts.find("date")
    dates = repeated(None) if index is None else contracts.dates.column(index)
    if np.isnan(dates).all():
        dates = repeated(date or _implied_date(contracts, expiry, life))
    if date is None and expiry is not None and np.isnan(expiry).any():
        days = np.unique(dates[~np.isnan(dates)])
        if len(days) == 1:
            expiry = filled(expiry, contracts.expiry(days[0].item()))

    if expiry is not None and not np.isnan(expiry - dates).all():
        life = Life((expiry - dates) / np.timedelta64(1, "D"), DAYS_A_YEAR, "")
    elif life is None and np.isnan(dates).all():
        raise ValueError(
            f"the file does not say on what day it was quoted; give {option('date')}, "
            f"or name a column with {column_option('date')}"
        )
    elif life is None:
        index = contracts.find("expiry")
        cells = [] if index is None else contracts.table.sample(index)
        raise ValueError(f"no expiry can be read as a date, days or years: {cells[:3]}")
    return Times(dates, repeated(None) if expiry is None else expiry, life)
