"""The quotes in a table's rows: one a row, or a call beside a put."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contracts import Contracts, Floats
from .headings import words
from .numbers import is_missing
from .table import column_option, option

_ROLES = ("bid", "ask", "price")
REASONS = ("", "unreadable", "no bid", "no ask", "crossed", "no price")


class Prices(NamedTuple):
    """An element a quote. `flaw` indexes REASONS, and is 0 for a quote that can be used."""

    row: NDArray[np.intp]
    put: Floats
    price: Floats
    spread: Floats
    flaw: NDArray[np.intp]


def _garbled(contracts: Contracts, index: int, values: Floats) -> NDArray[np.bool_]:
    column = contracts.table.column(index)
    garbled = np.isnan(values)
    garbled[garbled] = [not is_missing(column.cell(int(row))) for row in np.flatnonzero(garbled)]
    return garbled


def _side(contracts: Contracts, columns: dict[str, int]) -> tuple[Floats, Floats, NDArray[np.intp]]:
    """The price, the spread and the flaw in each row, from one set of columns."""
    layout, table = contracts.layout, contracts.table
    chosen = [role for role, i in columns.items() if layout.meanings[i].rank < 0] == ["price"]
    if "bid" in columns and "ask" in columns and not chosen:
        bid, ask = (contracts.numbers.column(columns[role]) for role in ("bid", "ask"))
        # Outside trading hours some sources show no bids at all.
        if (bid > 0).any() or "price" not in columns:
            garbled = _garbled(contracts, columns["bid"], bid)
            garbled |= _garbled(contracts, columns["ask"], ask)
            flaw = np.select([garbled, ~(bid > 0), ~(ask > 0), bid > ask], [1, 2, 3, 4])
            return (bid + ask) / 2, ask - bid, flaw
    if "price" not in columns:
        raise layout.lacks("price", "give both a bid and an ask, or ")
    index = columns["price"]
    if not chosen:
        table.note(f"Prices are those under {table.headings[index]!r}, for want of bids and asks.")
    price = contracts.numbers.column(index)
    flaw = np.select([_garbled(contracts, index, price), ~(price > 0)], [1, 5])
    return price, np.zeros_like(price), flaw


def _rises(price: Floats, strike: Floats, group: Floats) -> bool | None:
    """Whether prices clearly rise with the strike, as puts' do, or fall; otherwise None."""
    order = np.lexsort((strike, group))
    order = order[price[order] > 0]
    neighbours = (np.diff(group[order]) == 0) & (np.diff(strike[order]) > 0)
    repeats = (np.diff(group[order]) == 0) & (np.diff(strike[order]) == 0)
    steps = np.diff(price[order])[neighbours]
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    # Strikes that mostly come twice are those of calls and puts together.
    if min(up, down) >= 0.15 * (up + down) or 2 * repeats.sum() > neighbours.sum():
        return None
    return up > down


def _sides(contracts: Contracts) -> tuple[list[dict[str, int]], bool]:
    """The price columns of each side, and whether their headings say that calls are first."""
    layout = contracts.layout
    plain = {role: layout.all(role) for role in _ROLES}
    sided = [
        {role: index for role in _ROLES if (index := layout.one(role, side)) is not None}
        for side in ("call", "put")
    ]
    ranks = [layout.meanings[i].rank for side in sided for i in side.values()]
    # A blank column headed "Calls" only marks where their half begins.
    if ranks and (min(ranks) < 20 or not any(plain.values())):
        return sided, True
    headings = contracts.table.headings
    twice = {
        role: pair
        for role, pair in plain.items()
        if len(pair) == 2 and words(headings[pair[0]]) == words(headings[pair[1]])
    }
    if twice:
        return [{role: pair[n] for role, pair in twice.items()} for n in (0, 1)], False
    quoted = plain["bid"] and plain["ask"] and "price" not in layout.named
    single = {
        role: plain[role][0] if quoted and role == "price" else layout.one(role)
        for role in _ROLES
        if plain[role]
    }
    return [{role: index for role, index in single.items() if index is not None}], False


def _puts_are_left(contracts: Contracts, rises: list[bool | None]) -> bool:
    table = contracts.table
    if rises[0] != rises[1]:
        left = bool(rises[0]) if rises[0] is not None else not rises[1]
        first, second = ("puts", "calls") if left else ("calls", "puts")
        table.note(f"The {first} are on the left and the {second} on the right, by their prices.")
        return left
    for row in (table.headings, *table.preamble[-1:]):
        labels = [
            w[0] for cell in row for w in words(cell) if w in ("call", "calls", "put", "puts")
        ]
        if len(set(labels)) == 2:
            return labels[0] == "p"
    raise ValueError(
        "the prices come in two sets of columns, and nothing shows which are the calls; "
        "start their headings with Call and Put"
    )


def read_prices(contracts: Contracts, strike: Floats, group: Floats, put: bool | None) -> Prices:
    """Every quote. Rows of one `group` share date and expiry; `put` is the user's `kind`."""
    sides, labelled = _sides(contracts)
    read = [_side(contracts, columns) for columns in sides if columns or len(sides) == 1]
    rows = np.arange(len(strike))
    if labelled:
        kinds = [np.full(len(rows), float(n)) for n, columns in enumerate(sides) if columns]
    elif len(sides) == 2:
        left = _puts_are_left(contracts, [_rises(price, strike, group) for price, _, _ in read])
        kinds = [np.full(len(rows), float(is_put)) for is_put in (left, not left)]
    elif (written := contracts.put()) is not None and not np.isnan(written).all():
        kinds = [written]
    else:
        rises = _rises(read[0][0], strike, group)
        if put is None and rises is None:
            raise ValueError(
                "nothing says which options are calls and which puts; give "
                f"{option('kind')} if all are alike, or name a column with {column_option('kind')}"
            )
        trend = f"their prices {'rise' if rises else 'fall'} with the strike"
        if put is None:
            put = rises
            contracts.table.note(
                f"The options were taken as {'puts' if put else 'calls'}: {trend}."
            )
        elif rises is not None and rises != put:
            raise ValueError(f"{option('kind')} says {'puts' if put else 'calls'}, but {trend}")
        kinds = [np.full(len(rows), float(bool(put)))]
    price, spread, flaw = (np.concatenate(parts) for parts in zip(*read, strict=True))
    return Prices(np.tile(rows, len(read)), np.concatenate(kinds), price, spread, flaw)
