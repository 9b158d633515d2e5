"""The headings of a history of closes, which may name a ticker beside each role."""

import re
from itertools import zip_longest

from ..._support.assets import asset_name
from .containers.cells import Request, Sheet, find_header, has_numbers, is_comment
from .containers.columns import Table, table_under
from .layouts.data import key
from .layouts.roles import Meaning, matched
from .spellings.calendar_days import day_readings

_TICKER = r"(?P<ticker>[^a-z\s]+)"
_FORMS = ("(?P<field>.*)(?P<ticker>)", f"(?P<field>.+) {_TICKER}", f"{_TICKER}[ .](?P<field>.+)")


def meaning(heading: str) -> tuple[Meaning | None, str]:
    """What a heading such as "Adj Close" or "Close SPY" means, and its ticker if it has one."""
    for found in filter(None, (re.fullmatch(form, heading.strip()[:80]) for form in _FORMS)):
        if own := matched(key(found["field"]), section="closes"):
            return own, asset_name(found["ticker"])
    return None, ""


def role_of(heading: str) -> str | None:
    return found.role if (found := meaning(heading)[0]) else None


def closes_table(sheet: Sheet, request: Request) -> Table:
    """The table under one row of headings, under yfinance's three, or under none."""
    if not (rows := [row for row in sheet.rows if not is_comment(row[1])]):
        raise ValueError("the file is empty")
    score, top = find_header(rows, request)
    header, start = rows[top][1], top + 1
    if score < 1 and has_numbers(first := rows[0][1]) and any(day_readings(first[0])):
        header, start = ["date", *(f"column {n + 1}" for n in range(1, len(first)))], 0
    third = rows[2][1] if rows[2:] else [""]
    if role_of(third[0]) == "date" and not "".join(third[1:]).strip():
        pairs = zip_longest(rows[0][1][1:], rows[1][1][1:], fillvalue="")
        header, start = [third[0], *map(" ".join, pairs)], 3
    # Any column may be a ticker's, so a long file must keep them all.
    return table_under(header, rows[start:], sheet, request._replace(role=lambda _: "any"))
