"""A table of positions, as a book."""

import datetime
import math
import re

import numpy as np
from numpy.typing import NDArray

from ...books import Book
from ..chain import DAYS_A_YEAR
from .assets import choose, present
from .clock import DAY, as_time
from .contracts import Contracts, Floats
from .given import Given
from .headings import key
from .hours import expiring_today, expiry_times, set_market, with_usual_close
from .layout import SIGNS
from .messages import column_option, listing, option
from .rows import Kind, Rows
from .table import Column, Table

ROLES = (
    *("strike", "expiry", "days", "years", "kind", "symbol", "quantity", "multiplier", "side"),
    *("underlying", "settlement"),
)
# Whole numbers up to this could count years as well as days.
_FEW = 5
_WORTH = re.compile(r"(market|mkt|mark|current|position|ending)?val(ue)?(marketvalue)?|netliq")
_AS_OF = re.compile(r"(report|asof|valuation|snapshot|business)date|asof")
_PASSED_OVER = {
    Kind.CASH: "cash",
    Kind.DEBT: "debt",
    Kind.TOTAL: "a total",
    Kind.LOT: "a lot of a summary",
    Kind.TEXT: "text",
}


def _require(file: Contracts, bad: NDArray[np.bool_], roles: tuple[str, ...], rule: str) -> None:
    """Refuse the first bad row, quoting its cell for the first of `roles` that has a column."""
    indices = [index for role in (*roles, "symbol") for index in file.layout.all(role)]
    file.table.refuse(bad, rule, *indices[:1])


def _tau(file: Contracts) -> Floats:
    date, now = file.dates.local(file.given.date)
    expiry, life = file.expiry(date), file.life()
    roles: tuple[str, ...] = ("days", "years", "expiry")
    if expiry is not None and date is not None:
        days, roles = (expiry - np.datetime64(date)) / np.timedelta64(1, "D"), ("expiry",)
        file.check_lives(days, life, dated_by_file=False)
        if not math.isnan(now):
            expires_at, note = with_usual_close(file, expiry_times(file, expiry))
            days = days + (expires_at - now) / DAY
            file.table.note(note)
        tau = days / DAYS_A_YEAR
    elif life is None:
        if expiry is None:
            raise file.layout.lacks("expiry")
        raise ValueError(f"the expiries are dates, so today's is needed; give {option('date')}")
    elif life.per_year is None:
        values = life.values[~np.isnan(life.values)]
        whole = (values == np.round(values)).all()
        if whole == (values <= _FEW).all():
            raise life.doubt()
        file.note_unit(life.heading, DAYS_A_YEAR if whole else 1)
        tau = life.values / (DAYS_A_YEAR if whole else 1)
    else:
        tau = life.values / life.per_year
    rule = "the expiry must be a date, days or years, like the others"
    _require(file, np.isnan(tau), roles, rule)
    when = date if math.isnan(now) else f"{date} {as_time(now)}"
    _require(file, tau < 0, roles, f"the option must not have expired by {when or 'now'}")
    file.refuse_far_expiries(tau)
    # A time of exactly zero years is asked for on purpose, unlike zero whole days.
    counts_days = roles == ("expiry",) or (life and life.heading.lower() not in ("tau", "years"))
    if counts_days and math.isnan(now) and (today := int((tau == 0).sum())):
        file.table.warn(expiring_today(today, "count as expired, at their payoff"))
    return tau


def _signed(file: Contracts, quantity: Floats) -> Floats:
    _require(file, np.isnan(quantity), ("quantity",), "the quantity must be a number")
    if (column := file.column("side")) is not None and len(column.texts) > 1:
        quantity = _by_side(file, column, quantity)
    for index, other in enumerate(file.table.columns):
        sold = other.where(lambda text: len(text) > 1 and SIGNS.get(key(text)) == -1)
        rule = f"a sold position needs a negative quantity, or {column_option('side')}"
        if index not in file.layout.every("symbol") + file.layout.every("underlying"):
            file.table.refuse(sold & (quantity > 0), rule, index)
    return quantity


def _by_side(file: Contracts, column: Column, quantity: Floats) -> Floats:
    file.table.note(f"Positions are long or short as {column.heading!r} says.")
    signs = column.spread([SIGNS.get(key(text), math.nan) for text in column.texts])
    _require(file, np.isnan(signs), ("side",), "the side must be long, short, buy or sell")
    _require(file, (signs == 0) & (quantity != 0), ("side",), "the side must be long or short")
    _require(file, (signs > 0) & (quantity < 0), ("quantity",), "a long cannot be negative")
    return np.asarray(signs * np.abs(quantity))


def _implied_multiplier(file: Contracts, quantity: Floats) -> float:
    """The multiplier that leads from quantities and prices to the file's market values, or NaN."""
    worths = [i for i, heading in enumerate(file.table.headings) if _WORTH.fullmatch(key(heading))]
    prices = [index for index in file.layout.every("price") if index not in worths]
    if not (worths and prices):
        return math.nan
    try:
        worth, price = file.values(worths[0]), file.values(prices[0])
    except ValueError:  # These columns are only a check, so a doubt about them stops nothing.
        return math.nan
    if file.column("side") is None:
        rule = "the quantity must be negative where the value is"
        file.table.refuse((worth < 0) & (quantity > 0) & (price > 0), rule, worths[0])
    known = np.abs(worth * price * quantity) > 0
    ratios = np.abs(worth[known] / (price * quantity)[known])
    return float(f"{np.median(ratios):.1e}") if ratios.size else math.nan


def _multiplier(file: Contracts, quantity: Floats) -> Floats:
    index, given = file.layout.one("multiplier"), file.given.multiplier
    stated = [] if index is None else [(index, file.values(index))]
    written = file.agreed("multiplier", "multiplier", stated)
    implied = _implied_multiplier(file, quantity)
    if index is None and (written is None or np.isnan(written).all()):
        written = np.full(len(quantity), given or 1.0)
        if given is None and implied != 1 and (implied > 1 or any(file.from_symbols("strike"))):
            likely = implied if implied > 1 else 100
            file.table.warn(
                "the file gives no multiplier, so each option is on one share; these look like "
                f"contracts on {likely:g}: give multiplier={likely:g} (--multiplier {likely:g})."
            )
            return written
        if given is None:
            file.table.note(
                "There is no multiplier column, so each option is on one share; "
                f"{option('multiplier')} changes that."
            )
    elif written is not None and given is not None:
        rule = f"the multiplier must agree with {option('multiplier')}, {given:g}"
        _require(file, np.abs(written - given) > 0, ("multiplier",), rule)
        is_blank = True if index is None else file.table.columns[index].codes == 0
        written = np.where(np.isnan(written) & is_blank, given, written)
    multiplier = np.asarray(written)
    _require(file, ~(multiplier > 0), ("multiplier",), "the multiplier must be a positive number")
    if abs(math.log(implied / np.median(multiplier))) > 1:
        file.table.warn(f"the file's market values imply a multiplier of about {implied:g}.")
    return multiplier


def _other_columns(file: Contracts) -> dict[str, list[str]]:
    # An expiry date is worth echoing, since tau does not show it.
    used = ("strike", "kind", "quantity", "multiplier", "years")
    taken = {index for role in used for index in file.layout.all(role)}
    text: dict[str, list[str]] = {}
    for index, column in enumerate(file.table.columns):
        if index not in taken and column.codes.any():
            unique = column.heading and column.heading not in text
            heading = column.heading if unique else f"{column.heading or 'column'} {index + 1}"
            text[heading] = column.spread(column.texts, object).tolist()
    return text


def _sorted_rows(file: Contracts, index: int) -> tuple[Rows, NDArray[np.bool_], str | None]:
    """The kinds of row, which rows are on the asset, and its name."""
    table = file.table
    rows = Rows(file, index, file.values(index))
    file.asset = names = rows.assets()
    is_option, is_holding = rows.kinds == Kind.OPTION, rows.kinds == Kind.HOLDING
    options = present(names.take(is_option))
    asset = choose(options or present(names.take(is_holding)), file.given.asset)
    if asset and not present(names):
        table.note(f"No column names an asset, so every row was taken to be on {asset}.")
    nameless = names.codes == 0
    ours = nameless | names.where(lambda name: name == asset)
    rows.refuse_errors(ours & (is_option | (rows.kinds == Kind.UNREADABLE)))
    rule = "a row must be an option, shares, cash or a total"
    table.refuse(rows.kinds == Kind.UNREADABLE, rule)
    if len(options) > 1:
        table.refuse(nameless & is_option, "each option must name its asset")
    if not is_option.any():
        raise ValueError("the file holds no options: no row has a strike, or a symbol with one")

    for what, held in (("options on", is_option), ("holdings of", is_holding)):
        if others := present(names.take(held & ~ours)):
            table.note(f"Left out, as they are not on {asset}: {what} {listing(others)}.")
    if (derivatives := rows.kinds == Kind.DERIVATIVE).any():
        table.warn(f"futures and the like are not in the hedge ({table.places(derivatives)}).")
    return rows, ours, asset


def _shares(file: Contracts, index: int) -> float:
    """The shares in rows that hold nothing else."""
    if not len(file.table):
        return 0.0
    if (size := file.layout.one("multiplier")) is not None:
        rule = "a row with no strike is shares, whose multiplier must be 1 or blank"
        file.table.refuse(file.values(size) > 1, rule, size)
    shares = float(_signed(file, file.values(index)).sum())
    places = listing(map(file.table.place, range(len(file.table))))
    file.table.note(f"{shares:,.10g} shares are held already ({places}).")
    return shares


def read_positions(table: Table, given: Given) -> Book:
    """The options on one asset, and the shares held of it."""
    file = Contracts(table, given, ROLES, listed=False)
    if (index := file.layout.one("quantity")) is None:
        file.strike()
        raise file.layout.lacks("quantity")
    strike, put = file.strike(), file.put()
    if put is None:
        raise file.layout.lacks("kind")
    rows, ours, asset = _sorted_rows(file, index)
    set_market(file, asset)
    if rows.is_lot.any():
        expiry = file.expiry(None)
        fields = (file.asset.codes, strike, put, strike if expiry is None else expiry)
        rows.fold_lots(list(zip(*(field.astype(str).tolist() for field in fields), strict=True)))
    for kind, what in _PASSED_OVER.items():
        if (passed := rows.kinds == kind).any():
            table.note(f"Passed over as {what}: {table.places(passed)}.")

    is_option = ours & (rows.kinds == Kind.OPTION)
    is_share = ours & (rows.kinds == Kind.HOLDING)
    # Something without a name, such as a bond, is the asset only where the options have none.
    if file.asset.codes[is_option].any() and (unnamed := is_share & (file.asset.codes == 0)).any():
        table.warn(f"holdings with no symbol are not taken for {asset} ({table.places(unnamed)}).")
        is_share &= ~unnamed
    options, strike, put = file.take(is_option), strike[is_option], put[is_option]
    for column in options.table.columns:
        if _AS_OF.fullmatch(key(column.heading)) and len(days := present(column)) > 1:
            raise ValueError(f"the positions are of several dates ({listing(days)}); keep one")
    _require(options, ~(strike > 0), ("strike",), "the strike must be a positive number")
    _require(options, np.isnan(put), ("kind",), "the kind must be call or put")
    tau = _tau(options)
    quantity = _signed(options, options.values(index))
    multiplier = _multiplier(options, quantity)
    shares = _shares(file.take(is_share), index)
    kinds, text = np.where(put == 1, "put", "call"), _other_columns(options)
    date, now = options.dates.local(given.date)
    if date is not None and not math.isnan(now):
        date = datetime.datetime.combine(date, as_time(now))
    notes = tuple(table.notes)
    return Book(strike, tau, kinds, quantity, multiplier, text, notes, shares, asset, date)
