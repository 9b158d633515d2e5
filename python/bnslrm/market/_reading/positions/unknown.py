"""What a book holds beyond what was read: other columns, repeated rows, and further lists."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import partial

import numpy as np

from ....books._clock import Floats
from ..containers.columns import present
from ..layouts.contracts import Contracts
from ..layouts.data import says
from ..layouts.roles import IS_PUT, SIGNS
from ..layouts.vendors import Vendor
from ..messages import ignore_option, listing
from ..spellings.calendar_days import day_readings
from ..spellings.numbers import is_missing, is_number
from ..spellings.words import key
from .evidence import figures

# The roles that set a position. Of several columns for the first, only one is read.
_COUNTS = ("quantity", "multiplier", "side", "long", "short")
_NAMES = ("strike", "expiry", "days", "years", "symbol", "underlying", "root")
_OTHERS = ("detail", "settlement", "style", "year", "month", "currency", "traded")
_FIGURES = ("bid", "ask", "price", "spot", "spotbid", "spotask", "rate", "dividend")


def _of_numbers(values: Floats, quantity: Floats) -> str | None:
    known = values[~np.isnan(values)]
    if (values == quantity).all() or (not known.any() and known.size == values.size):
        return None
    # Nobody counts or scales by 11.24, and a long number that is not round is some code.
    is_fine = (abs(20 * known - np.rint(20 * known)) > 1e-6)[(known < 0) | (known > 1)].any()
    is_code = ((known > 1e5) & (known % 10 > 0)).any()
    if (is_fine or is_code) and known.size == values.size and 1 not in abs(known):
        return None
    return "a second quantity, a multiplier or a flag"


def _are_dates(cells: Iterable[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and all(not is_number(x) and any(day_readings(x)) for x in filled)


def _what_it_could_be(cells: list[str], values: Floats, quantity: Floats) -> str | None:
    """Of a column under an unknown heading; None if its cells can change no row."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if any(says(cell, "telling") for cell in filled):
        return "a flag or a status"
    if _are_dates(filled):
        return "the mark of lots, or of closed rows" if len(filled) < len(cells) else None
    if filled and all(map(is_number, filled)):
        return _of_numbers(values, quantity)
    are_codes = len(set(filled)) == len(cells) and all(re.search(r"\d\d", x) for x in filled)
    # One word all the way down can only say that all were sold.
    is_idle = len(set(cells)) == 1 and (quantity < 0).any()
    return None if is_idle or not filled or are_codes else "a flag or a status"


def _is_a_class(cell: str) -> bool:
    """Under Type or Flag, brokers write the kind, the class or the sort of account."""
    known = key(cell) in (*IS_PUT, *SIGNS, "margin")
    return known or any(says(cell, entry) for entry in ("option", "holding", "derivative", "cash"))


def _doubt(file: Contracts, index: int, quantity: Floats) -> str | None:
    column, layout = file.table.columns[index], file.layout
    cells = column.spread(column.texts, object).tolist()
    role = found.role if (found := layout.meanings.get(index)) else None
    is_among = partial(says, column.heading.removeprefix("group."), section="books")
    is_read = (
        role in _NAMES + _OTHERS + _FIGURES
        or (role in _COUNTS and index in layout.all(role or ""))
        or (role in ("kind", "class") and all(map(_is_a_class, present(column))))
        or (role == "status" and all(says(cell, "open") for cell in cells))
    )
    if is_read or Vendor.of(file.table.headings).says(column.heading, "harmless"):
        return None
    if is_among("label"):
        return "a status" if any(says(cell, "gone") for cell in cells) else None
    # A day or a price of closing says that a row was closed, unless all have such a price.
    is_stated = [bool(re.search("[1-9]", cell)) for cell in cells]
    if is_among("ending") and any(is_stated) and not (all(is_stated) and is_among("harmless")):
        return None if is_among("worth") else "the mark of closed rows"
    is_harmless = any(map(is_among, ("harmless", "worth", "delta")))
    if role not in _COUNTS and is_harmless and not _are_dates(cells):
        return "a flag or a status" if any(says(x, "telling") for x in present(column)) else None
    return _what_it_could_be(cells, figures(file, index), quantity)


def account_for_columns(file: Contracts, quantity: Floats) -> None:
    """Warn of each column that is not read, and could change what these rows mean."""
    table = file.table
    for index, column in enumerate(table.columns):
        if index not in table.ignored and (what := _doubt(file, index, quantity)):
            name = column.heading or f"column {index + 1}"
            table.warn(
                f"{name!r} was not read, but could be {what} "
                f"({listing(map(repr, present(column)), 4)}); if it is, make the quantities say "
                f"so, and if not, give {ignore_option(name)}."
            )


def account_for_rows(file: Contracts) -> None:
    """Warn of positions that may be counted twice."""
    table, layout = file.table, file.layout
    names = list(dict.fromkeys(table.sheet.lists.get(line, "") for line in table.lines.tolist()))
    are_parts = Vendor.of(table.headings).says("parts", "sections")
    if len(names) > 1 and not (are_parts or all(x and says(x, "part", "sections") for x in names)):
        table.warn(
            f"the positions are in {len(names)} lists ({listing(names)}), which were added up; to "
            f"leave one out, give {ignore_option(names[-1])}."
        )
    lists = (table.sheet.lists.get(line) for line in table.lines.tolist())
    # The same position on two dates is more likely two snapshots than two trades.
    columns = (
        x.codes.tolist()
        for i, x in enumerate(table.columns)
        if i in layout.every("expiry") + layout.every("symbol") or not _are_dates(x.texts[:9])
    )
    rows = list(zip(lists, *columns, strict=True))
    counts = Counter(rows)
    if (repeated := np.array([counts[row] > 1 for row in rows])).any():
        table.warn(
            f"some rows are repeated ({table.places(repeated)}), and each was counted; delete the "
            "copies, or if they are separate positions, add them up."
        )
