"""Reads a history of closing prices."""

import re
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.assets import asset_name
from ..books._clock import DAY
from ._reading.closes import closes_table, meaning, role_of
from ._reading.containers.columns import Table, combined, present
from ._reading.containers.sources import Source, refusing_damage, sheets
from ._reading.layouts.conventions import Dates, Numbers
from ._reading.layouts.keywords import Given
from ._reading.layouts.roles import Layout, Meaning
from ._reading.messages import listing, option
from ._reading.spellings.calendar_days import clock_in
from ._reading.spellings.numbers import is_missing, is_number
from .estimation import Prices

__all__ = ["ROLES", "read_prices"]

ROLES = ("date", "time", "close", "ticker")


def _chosen(names: list[str], asset: str | None) -> str:
    if names and (asset not in names if asset else len(names) > 1):
        raise ValueError(f"the closes are of {listing(names)}; choose one with {option('asset')}")
    return asset or "".join(names)


def _layout(table: Table, given: Given) -> Layout:
    layout = Layout(table, given.columns, ROLES)
    roles = layout.meanings = {i: m for i, m in layout.meanings.items() if m.rank < 0}
    read = {i: meaning(heading) for i, heading in enumerate(table.headings) if i not in roles}
    roles |= {i: m for i, (m, _) in read.items() if m and m.role not in layout.named}
    if not layout.all("date"):
        roles[next(iter(layout.all("time")), 0)] = Meaning("date", 0)
    tickers = {i: read[i][1] for i in layout.every("close") if i in read}
    if not layout.all("close") and not layout.all("other"):
        # FRED, and a table of several assets, head each column with the name of its series.
        series = (i for i in read if i not in roles and any(map(is_number, table.sample(i))))
        tickers = {i: asset_name(table.headings[i]) for i in series}
        roles |= dict.fromkeys(tickers, Meaning("close", 1))
    name = _chosen(sorted(set(tickers.values())), given.asset) if all(tickers.values()) else ""
    layout.meanings = {i: m for i, m in roles.items() if tickers.get(i, name) == name}
    return layout


def _seconds(text: str) -> float:
    # A day's last minute is otherwise taken for a bare date, and would repeat its first.
    is_last = bool(re.search(r"23:59(?!:59)", text))
    return clock.seconds if (clock := clock_in(text)) else (DAY - 60) * is_last


def _moments(table: Table, layout: Layout, day_first: bool | None) -> NDArray[Any]:
    """Each row's date, with its time of day as it is written if the file has any."""
    column = table.columns[index := layout.one("date") or 0]
    days = Dates(table, day_first, listed=False).parse(column.texts, f"under {column.heading!r}")
    date = column.spread(days, "datetime64[D]")
    table.refuse(np.isnat(date), "each close needs a date", index)
    column = table.columns[index if (time := layout.one("time")) is None else time]
    # Stooq writes 15:30 as 153000.
    texts = (re.sub(r"^(\d\d?)(\d\d)(\d\d)$", r"\1:\2:\3", x) for x in column.texts)
    seconds = column.spread(list(map(_seconds, column.texts if time is None else texts)))
    return date + seconds.astype("timedelta64[s]") if seconds.any() else date


def read_prices(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    asset: str | None = None,
) -> Prices:
    """Read one asset's closes, the adjusted ones if there are any, from a file or a table.

    `columns` maps date, time, close or ticker to a heading, and `asset` picks one of several
    tickers. The others are as in `read_chain`. Rows without a price are left out as holidays. A
    repeated date, or a price that is not positive, raises a `ValueError` that names its line.
    """
    given = Given(columns=columns, day_first=day_first, decimal=decimal, asset=asset)
    request = given.request()._replace(role=role_of)
    with refusing_damage(), closing(sheets(source, request)) as found:
        table = closes_table(next(found)[1], request)
    layout = _layout(table, given)
    if (index := layout.one("close")) is None:
        raise layout.lacks("close")
    if (ticker := layout.one("ticker")) is not None:
        names = combined([table.columns[ticker]], asset_name)
        table = table.take(names.where(_chosen(present(names), given.asset).__eq__))
    if (blank := table.columns[index].where(is_missing)).all():
        raise ValueError(f"there are no prices under {table.headings[index]!r}")
    table.note(f"The closes are those under {table.headings[index]!r}.")
    if blank.any():
        table.note(f"Rows without a price were left out: {blank.sum():,}.")
    table = table.take(~blank)
    numbers = Numbers(table, decimal)
    close = numbers.of(table.columns[index])
    table.refuse(~(close > 0), "a close must be a positive number", index)
    date = _moments(table, layout, day_first)
    order = np.unique(date, return_index=True)[1]
    table.refuse(~np.isin(np.arange(len(table)), order), "a date must not be repeated")
    if (abs(np.diff(order)) > 1).any():
        table.warn("The dates are out of order, and were sorted; check that none is mistyped.")
    # The last close serves as the spot, which a later dividend or split must not have scaled.
    for rival in layout.every("close")[1:2]:
        if abs(numbers.of(table.columns[rival])[order[-1]] / close[order[-1]] - 1) > 1e-3:
            both = " and ".join(table.quote(order[-1], i) for i in (index, rival))
            table.warn(f"The last row has {both}; if the first is not the spot, give that later.")
    return Prices(date[order], close[order], tuple(table.notes))
