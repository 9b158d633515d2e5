"""Reads option chains from files and DataFrames."""

import datetime
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import as_number, as_puts
from ._reading.contracts import Contracts, Floats
from ._reading.dates import as_day
from ._reading.parity import Pairs, pair_up, term_structure
from ._reading.preamble import spot_above
from ._reading.prices import REASONS, read_prices
from ._reading.table import Source, column_option, option
from ._reading.times import read_times
from .chain import DAYS_A_YEAR, Chain

ROLES = (
    *("strike", "expiry", "days", "years", "kind", "symbol", "bid", "ask", "price"),
    *(f"{side}_{role}" for side in ("call", "put") for role in ("bid", "ask", "price")),
    *("spot", "date", "rate", "dividend"),
)
Indices = NDArray[np.intp]


def _argument(name: str, value: Any) -> float | None:
    if value is None:
        return None
    number = as_number(name, value)
    if name == "spot" and not 0 < number < math.inf:
        raise ValueError(f"spot must be positive and finite, got {number}")
    if name != "spot" and not abs(number) < 1:
        raise ValueError(f"{name} must be between -1 and 1 (0.02 is 2%), got {number}")
    return number


class _Quotes:
    """All of a file's quotes, parsed once, from which each date's chain is made."""

    def __init__(
        self,
        source: Source,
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
    ) -> None:
        spot = _argument("spot", spot)
        rate, dividend = _argument("rate", rate), _argument("dividend", dividend)
        date = as_day("date", date, day_first)
        self._expiry = as_day("expiry", expiry, day_first)
        self._put = None if kind is None else bool(as_puts(str(kind)))

        self._file = file = Contracts(source, columns, ROLES, day_first, decimal, listed=True)
        self._strike = file.strike()
        file.require_one_asset()
        self._times = times = read_times(file, date, self._expiry)
        dated = ~np.isnan(times.date)
        # No time to expiry reaches 1e5, so this is one number for each date and expiry.
        group = np.where(dated, times.date.astype(np.int64), 0) * 1e5 + times.life.values
        self._prices = read_prices(file, self._strike, group, self._put)
        self._spot = self._per_row("spot", spot)
        if np.isnan(self._spot).all():
            self._spot[:] = spot_above(file) or math.nan
        self._rate = self._per_row("rate", rate)
        self._dividend = self._per_row("dividend", dividend)

        self.days: list[datetime.date | None] = np.unique(times.date[dated]).tolist() or [None]
        if date is not None:
            if date not in self.days:
                raise ValueError(f"{option('date')} is {date}, but the file has {self.span()}")
            self.days = [date]
        elif spot is not None and len(self.days) > 1:
            raise ValueError(f"the file has {self.span()}; choose the spot's with {option('date')}")

    def span(self) -> str:
        if len(self.days) == 1:
            return f"quotes of {self.days[0]} only"
        return f"{len(self.days)} quote dates, from {self.days[0]} to {self.days[-1]}"

    def _per_row(self, role: str, given: float | None) -> Floats:
        """The argument, or else the file's column, or else NaN."""
        table = self._file.table
        index = self._file.find(role) if given is None else None
        if index is None:
            return np.full(len(table.rows), math.nan if given is None else given)
        values = self._file.numbers.column(index)
        if role != "spot" and not np.isnan(values).all():
            percent = "%" in table.headings[index] or (np.abs(values) > 0.3).any()
            values = values / 100 if percent else values
            if (np.abs(values) >= 1).any():
                raise ValueError(f"{table.headings[index]!r} holds no {role}s; give {option(role)}")
            unit = "in percent" if percent else "as fractions"
            table.note(f"The file's {role}s are those under {table.headings[index]!r}, {unit}.")
        return values

    def _spot_of(self, quotes: Indices, notes: list[str]) -> float:
        rows = self._prices.row[quotes]
        spots = self._spot[rows][self._spot[rows] > 0]
        if not spots.size:
            raise ValueError(
                f"the file does not give the asset's price; give {option('spot')}, "
                f"or name a column with {column_option('spot')}"
            )
        spot, low, high = np.quantile(spots, [0.5, 0, 1]).tolist()
        if high > 1.1 * low:
            raise ValueError(
                f"the spot runs from {low:g} to {high:g} on one date; "
                f"keep the rows of one asset and day, or give {option('spot')}"
            )
        if low < high:
            notes.append(f"The spot runs from {low:g} to {high:g}; its median, {spot:g}, was used.")
        return float(spot)

    def _strikes_of(self, quotes: Indices, spot: float, notes: list[str]) -> Floats:
        strike = self._strike[self._prices.row[quotes]]
        if strike.min() > 5 * spot and 1 / 5 < float(np.median(strike)) / 1000 / spot < 5:
            notes.append("Strikes were divided by 1,000, to be of the spot's size.")
            return strike / 1000
        if strike.min() > 5 * spot or strike.max() < spot / 5:
            raise ValueError(
                f"the strikes, {strike.min():g} to {strike.max():g}, are all far from the spot, "
                f"{spot:g}; check {option('spot')} and {option('decimal')}"
            )
        return strike

    def _taus_of(self, quotes: Indices, strike: Floats, spot: float, notes: list[str]) -> Floats:
        life = self._times.life
        values = life.values[self._prices.row[quotes]]
        if life.per_year is not None:
            return values / life.per_year
        # Near the money an option's time value is about 0.4 spot vol sqrt(tau). Days and years
        # give volatilities 19 times apart, of which at most one is that of a traded asset.
        longest = np.flatnonzero(values == values.max())
        near = longest[np.argmin(np.abs(strike[longest] - spot))]
        sign = 1 - 2 * self._prices.put[quotes[near]]
        time_value = self._prices.price[quotes[near]] - max(sign * (spot - strike[near]), 0)
        vol = time_value / (0.4 * spot * math.sqrt(values[near]))
        whole = (values == np.round(values)).all()
        if vol > 0.07 or (not whole and vol > 0.03):
            notes.append(f"The numbers under {life.heading!r} were read as years to expiry.")
            return values
        if whole and 0 < vol < 0.04:
            notes.append(
                f"The numbers under {life.heading!r} were read as calendar days to expiry."
            )
            return values / DAYS_A_YEAR
        raise life.doubt()

    def _usable(self, day: datetime.date | None, dropped: Counter[str]) -> Indices:
        """The day's quotes that have a contract and a price."""
        prices, times = self._prices, self._times
        dates = times.date[prices.row]
        quotes = np.flatnonzero(np.isnan(dates) | (dates == np.datetime64(day or "NaT", "D")))
        rows = prices.row[quotes]
        life, strike, flaw = times.life.values[rows], self._strike[rows], prices.flaw[quotes]
        # Captions and footers have neither strike nor price, and are no quotes.
        keep = ~(np.isnan(strike) & np.isnan(prices.price[quotes]))
        if self._expiry and not np.isnan(times.expiry).all():
            keep &= times.expiry[rows] == np.datetime64(self._expiry)
        unreadable = np.isnan(life + prices.put[quotes]) | ~(strike > 0)
        unreadable |= np.isnan(dates[quotes]) & (day is not None)
        tests = [("unreadable", unreadable), ("expired", life <= 0)]
        for reason, bad in tests + [(r, flaw == n) for n, r in enumerate(REASONS) if n]:
            dropped[reason] += int((keep & bad).sum())
            keep &= ~bad
        return quotes[keep]

    def chain(self, day: datetime.date | None) -> Chain:
        """The chain of one of `days`."""
        notes = list(self._file.table.notes)
        dropped: Counter[str] = Counter()
        quotes = self._usable(day, dropped)
        if not quotes.size:
            raise _NoQuotesError(dropped)
        rows, price = self._prices.row[quotes], self._prices.price[quotes]
        put, spread = self._prices.put[quotes] == 1, self._prices.spread[quotes]
        spot = self._spot_of(quotes, notes)
        strike = self._strikes_of(quotes, spot, notes)
        tau = self._taus_of(quotes, strike, spot, notes)

        taus, first, which = np.unique(tau, return_index=True, return_inverse=True)
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        pairs: list[Pairs] = [pair_up(strike[g], put[g], price[g], spread[g]) for g in groups]
        given = self._rate[rows[first]], self._dividend[rows[first]]
        rates, dividends, sources = term_structure(spot, taus, pairs, *given)
        rate, dividend = rates[which], dividends[which]

        asset, cash = spot * np.exp(-dividend * tau), strike * np.exp(-rate * tau)
        received, paid = np.where(put, cash, asset), np.where(put, asset, cash)
        wanted = np.full(len(put), True) if self._put is None else put == self._put
        if not wanted.any():
            raise ValueError(f"{option('kind')} asks for options of which the file has none to use")
        if not wanted.all():
            notes.append(f"Only the {'puts' if self._put else 'calls'} were kept, as asked.")
        keep = wanted & (received - paid - 1e-12 * spot <= price) & (price <= received)
        dropped["outside no-arbitrage bounds"] = int((wanted & ~keep).sum())
        if not keep.any():
            raise _NoQuotesError(dropped)
        expiry = self._times.expiry[rows][keep]
        arrays = (strike, tau, np.where(put, "put", "call"), price, rate, dividend)
        return Chain(
            spot,
            *(array[keep] for array in arrays),
            date=day,
            expiry=None if np.isnan(expiry).any() else expiry,
            dropped=+dropped,
            notes=notes + sources,
        )


class _NoQuotesError(ValueError):
    """Nothing is left of a date's quotes. The argument counts them by reason."""

    def __str__(self) -> str:
        counts = ", ".join(f"{count} {reason}" for reason, count in (+self.args[0]).items())
        return f"no quote can be used: {counts or 'no row has a strike and the expiry asked for'}"


def read_chain(
    source: Source,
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
) -> Chain:
    """Read one day's option quotes from a CSV, TSV or xlsx file, or a DataFrame.

    Columns are found by their meaning. What had to be inferred or assumed is in the chain's
    `notes`, and the quotes that could not be used are counted in its `dropped`.

    Args:
        source: A path, an open file or a DataFrame.
        spot: The asset's price, in place of the file's.
        date: The day of the quotes. In a file with a column of quote dates, it picks one.
        rate, dividend: Continuously compounded; used where put-call parity does not give them.
        kind: "call" or "put", for a file that does not say. In one that does, it keeps that kind.
        columns: Headings by role, such as ``{"strike": "K"}``, in place of those found.
        expiry: The expiry date, for a file that has none. In one that has, it picks one.
        day_first: Whether 03/04/2025 is in April, where the file does not show it.
        decimal: The decimal mark, "." or ",", where the file does not show it.

    Raises:
        ValueError: Something is missing or ambiguous. The message names the argument to give.
    """
    quotes = _Quotes(
        source,
        spot=spot,
        date=date,
        rate=rate,
        dividend=dividend,
        kind=kind,
        columns=columns,
        expiry=expiry,
        day_first=day_first,
        decimal=decimal,
    )
    if len(quotes.days) > 1:
        raise ValueError(f"the file has {quotes.span()}; choose one with {option('date')}")
    return quotes.chain(quotes.days[0])


def read_history(source: Source, **keywords: Any) -> list[Chain]:
    """Read a chain for each quote date, in order. The keywords are those of `read_chain`.

    A date with no usable quote, such as the day of the only expiry, has no chain; the first
    chain's notes name it.
    """
    quotes = _Quotes(source, **keywords)
    chains, empty = [], {}
    for day in quotes.days:
        try:
            chains.append(quotes.chain(day))
        except _NoQuotesError as error:
            empty[day] = error
    if not chains:
        raise next(iter(empty.values()))
    if empty:
        notes = [f"On {day} {error}." for day, error in empty.items()]
        chains[0] = Chain(**{**vars(chains[0]), "notes": (*chains[0].notes, *notes)})
    return chains
