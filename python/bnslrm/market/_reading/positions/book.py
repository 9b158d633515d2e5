"""A table of positions, as a book."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....books import Book
from ....books._clock import DAYS_A_YEAR, NEW_YORK, Clock, Floats, days_from, moment_of
from ....books._doubts import AT_PAYOFF
from ....books._positions import Origin
from ..containers.columns import Table, present
from ..layouts.assets import choose
from ..layouts.contracts import Contracts, Life
from ..layouts.data import says
from ..layouts.keywords import Given
from ..layouts.markets import are_related
from ..layouts.sessions import (
    ended_minutes_ago,
    expiring_today,
    expiry_times,
    just_ended,
    set_exchange,
    with_usual_close,
)
from ..messages import listing, option, related_option
from ..quotes.underlier import stated_style
from ..spellings.words import key
from .evidence import check_signs, stated_prices
from .row_kinds import Kind, Rows
from .sizes import quantities, signed, sized
from .unknown import account_for_columns, account_for_rows

BOOK_ROLES = (
    *("strike", "expiry", "days", "years", "kind", "symbol", "quantity", "multiplier", "side"),
    *("underlying", "settlement", "long", "short", "status", "style"),
)
# Whole numbers up to this could count years as well as days.
_FEW = 5
_PASSED_OVER = {
    Kind.CASH: "cash",
    Kind.DEBT: "debt",
    Kind.TOTAL: "a total",
    Kind.LOT: "a lot of a summary",
    Kind.CLOSED: "closed",
    Kind.TEXT: "text",
}


def _undated_tau(file: Contracts, life: Life) -> Floats:
    if life.per_year is not None:
        return life.values / life.per_year
    values = life.values[~np.isnan(life.values)]
    whole = (values == np.round(values)).all()
    if whole == (values <= _FEW).all():
        raise life.doubt()
    file.note_unit(life.heading, DAYS_A_YEAR if whole else 1)
    return life.values / (DAYS_A_YEAR if whole else 1)


def _times(file: Contracts, clock: Clock, held: NDArray[np.bool_]) -> tuple[Floats, dict[str, Any]]:
    """The time left, and for a book of dates those dates and the times at which they end."""
    date = clock.moment and clock.date
    expiry, life, dated = file.expiry(date), file.life(), {}
    roles: tuple[str, ...] = ("days", "years", "expiry")
    if expiry is not None and date is not None:
        file.check_lives(days_from(date, expiry), life, dated_by_file=False)
        ends, roles = expiry_times(file, expiry), ("expiry",)
        if not math.isnan(clock.seconds):
            file.table.note(with_usual_close(file, expiry, ends)[1])
        tau, dated = clock.tau(expiry, ends), {"expiry": expiry, "_ends": ends}
    elif life is not None:
        tau = _undated_tau(file, life)
    elif expiry is None:
        raise file.layout.lacks("expiry")
    else:
        raise ValueError(f"the expiries are dates, so today's is needed; give {option('date')}")
    file.refuse(np.isnan(tau), roles, "the expiry must be a date, days or years, like the others")
    if dated and not math.isnan(clock.seconds):
        if count := (held & (is_late := just_ended(tau * DAYS_A_YEAR))).sum():
            file.table.warn(ended_minutes_ago(count, AT_PAYOFF))
        tau[is_late] = 0
    rule = f"the option must not have expired by {clock.moment or 'now'}"
    file.refuse(held & (tau < 0), roles, rule)
    file.refuse_far_expiries(tau := np.maximum(tau, 0))
    # A time of exactly zero years is asked for on purpose, unlike zero whole days.
    counts_days = dated or (life and life.heading.lower() not in ("tau", "years"))
    if counts_days and math.isnan(clock.seconds) and (today := int((tau[held] == 0).sum())):
        file.table.warn(expiring_today(today, AT_PAYOFF))
    return tau, dated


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


def _sorted_rows(file: Contracts, rows: Rows) -> tuple[NDArray[np.bool_], str | None]:
    """Which rows are on the asset, and its name."""
    table = file.table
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
        which = "open row" if (rows.kinds == Kind.CLOSED).any() else "row"
        raise ValueError(
            f"the file holds no options: no {which} has a strike, or a symbol with one"
        )
    return ours, asset


def _ratio(name: str, related: Mapping[str, float]) -> float:
    """The shares of the asset that the user says one of this is worth, or NaN."""
    root = re.sub(r"[fghjkmnquvxz]\d\d?$", "", key(name))
    return related.get(key(name), related.get(root, math.nan))


def _left_out(file: Contracts, kinds: NDArray[Any], others: NDArray[np.bool_], asset: str) -> None:
    """Name what is not in the hedge, and warn of what may move with the asset."""
    table = file.table
    for what, kind in (("options on", Kind.OPTION), ("holdings of", Kind.HOLDING)):
        if names := present(file.asset.take(others & (kinds == kind))):
            table.note(f"Left out, as they are not on {asset}: {what} {listing(names)}.")
        for name in (name for name in names if are_related(name, asset)):
            mend = f"to count them, give {related_option(name)}"
            mend = "hedge them apart" if kind == Kind.OPTION else mend
            table.warn(f"the {what} {name} move with {asset}, but are not in the hedge; {mend}.")
    if (futures := others & (kinds == Kind.DERIVATIVE)).any():
        names = present(file.asset.take(futures))
        mend = f"; to count a future, give {related_option(names[0])}" if names else ""
        where = listing([*names, table.places(futures)])
        table.warn(f"futures and the like are not in the hedge ({where}){mend}.")


def _shares(file: Contracts, quantity: Floats, ratio: Floats) -> float:
    """The shares in rows that hold nothing else, or that stand for `ratio` of them each."""
    if not len(file.table):
        return 0.0
    if (size := file.layout.one("multiplier")) is not None:
        rule = "a row with no strike is shares, whose multiplier must be 1 or blank"
        file.table.refuse((file.values(size) > 1) & np.isnan(ratio), rule, size)
    check_signs(file, quantity := signed(file, quantity))
    shares = float(quantity @ np.nan_to_num(ratio, nan=1))
    places = listing(map(file.table.place, range(len(file.table))))
    file.table.note(f"{shares:,.10g} shares are held already ({places}).")
    return shares


def _held(
    file: Contracts, rows: Rows, ours: NDArray[np.bool_], asset: str | None
) -> tuple[NDArray[np.bool_], Floats]:
    """The rows that count as shares, and the ratio of each that is of a related asset."""
    ratio = file.asset.spread([_ratio(name, file.given.related) for name in file.asset.texts])
    is_plain = np.isin(rows.kinds, (Kind.HOLDING, Kind.DERIVATIVE)) & ~rows.has_strike
    is_related = is_plain & (ratio > 0)
    found = present(file.asset.take(is_related))
    for name in file.given.related:
        if not any(_ratio(x, {name: 1}) == 1 for x in found):
            file.table.warn(
                f"{option('related')} names {name.upper()}, which the book does not hold."
            )
    _left_out(
        file, rows.kinds, ~is_related & (~ours | (rows.kinds == Kind.DERIVATIVE)), asset or ""
    )
    is_share = ours & (rows.kinds == Kind.HOLDING)
    # Something without a name, such as a bond, is the asset only where the options have none.
    unnamed = is_share & (file.asset.codes == 0)
    if file.asset.codes[ours & (rows.kinds == Kind.OPTION)].any() and unnamed.any():
        places = file.table.places(unnamed)
        file.table.warn(f"holdings with no symbol are not taken for {asset} ({places}).")
        is_share &= ~unnamed
    return is_share | is_related, np.where(is_related, ratio, math.nan)


def read_positions(table: Table, given: Given) -> Book:
    """The options on one asset, and the shares held of it."""
    file = Contracts(table, given, BOOK_ROLES, listed=False)
    index, written = quantities(file)
    strike, put = file.strike(), file.put()
    if put is None:
        raise file.layout.lacks("kind")
    rows = Rows(file, index, written)
    ours, asset = _sorted_rows(file, rows)
    set_exchange(file, asset)
    if rows.is_lot.any():
        expiry = file.expiry(None)
        fields = (file.asset.codes, strike, put, strike if expiry is None else expiry)
        rows.fold_lots(list(zip(*(field.astype(str).tolist() for field in fields), strict=True)))
    for kind, what in _PASSED_OVER.items():
        if (passed := rows.kinds == kind).any():
            table.note(f"Passed over as {what}: {table.places(passed)}.")

    is_option, (is_share, ratio) = (
        ours & (rows.kinds == Kind.OPTION),
        _held(file, rows, ours, asset),
    )
    options, strike, put = file.take(is_option), strike[is_option], put[is_option]
    for column in options.table.columns:
        if says(column.heading, "as_of", "books") and len(days := present(column)) > 1:
            raise ValueError(f"the positions are of several dates ({listing(days)}); keep one")
    options.refuse(~(strike > 0), ("strike",), "the strike must be a positive number")
    options.refuse(np.isnan(put), ("kind",), "the kind must be call or put")
    date, now = options.dates.local(given.date)
    clock = Clock(date and moment_of(date, now), options.dates.exchange)
    tau, dated = _times(options, clock, written[is_option] != 0)
    check_signs(options, quantity := signed(options, written[is_option]), put)
    is_listed = any(options.from_symbols("strike")) and clock.exchange.zone == NEW_YORK.zone
    quantity, multiplier = sized(options, quantity, is_listed)
    shares = _shares(file.take(is_share), written[is_share], ratio[is_share])
    account_for_rows(options)
    account_for_rows(file.take(is_share & np.isnan(ratio)))
    account_for_columns(file.take(is_option | is_share), written[is_option | is_share])

    kinds, text = np.where(put == 1, "put", "call"), _other_columns(options)
    facts = shares, asset, clock.moment, stated_style(options, None)[0]
    book = Book(strike, tau, kinds, quantity, multiplier, text, table.notes, *facts)
    stated = stated_prices(options, quantity * multiplier)
    origin = Origin(clock.exchange, bool(stated_style(options, asset)[0]), stated)
    return book._with(_origin=origin, **dated)
