"""What a column's heading means."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..spellings.words import words
from .data import data

_SIDES = {"call": "call", "calls": "call", "c": "call", "ce": "call"}
_SIDES |= {"put": "put", "puts": "put", "p": "put", "pe": "put"}
# Flattened JSON puts a group before each name. Other groups, such as the underlying's, may hold
# a bid or a price that is not the option's.
_OPTION_GROUP = re.compile(
    r"^\s*(details|(last|latest)?_?quote|option|contract|instrument)\.", re.IGNORECASE
)


class Meaning(NamedTuple):
    """A role, its rank among the headings for that role (0 is best), and whose column it is."""

    role: str
    rank: int
    side: str | None = None


@lru_cache(maxsize=1)
def _any_pattern() -> re.Pattern[str]:
    groups = (
        f"(?P<{role}_{rank}>{'|'.join(line.split())})"
        for role, lines in data("headings")["roles"].items()
        for rank, line in enumerate(lines.splitlines())
    )
    return re.compile("|".join(groups))


def _match(name: str, side: str | None = None) -> Meaning | None:
    found = _any_pattern().fullmatch(name)
    role, _, rank = ((found and found.lastgroup) or "").partition("_")
    return Meaning(role, int(rank), side) if found else None


@lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning | None:
    """The meaning of a heading, if it has a known one."""
    parts = words(heading) if len(heading) < 80 else ()
    name = "".join(parts)
    if not name or name[0].isdigit():
        return None
    if name in _SIDES:
        # A bare "Call" heads prices in some files and symbols in others: the cells decide.
        return Meaning("price", 4, _SIDES[name])
    if found := _match(name):
        return found
    for word, side in _SIDES.items():
        for rest in (name.removeprefix(word), name.removesuffix(word)):
            found = _match(rest, side) if rest != name else None
            # Without a break after it, "c" or "p" could be the first letter of any word.
            if found and (word in parts or len(word) > 2 or found.role in ("bid", "ask")):
                return found
    plain = unicodedata.normalize("NFKC", heading)
    bare = re.sub(r"\s*[(\[].*[)\]]\s*$", "", _OPTION_GROUP.sub("", plain))
    return meaning(bare) if bare != heading else None


def role_of(heading: str) -> str | None:
    return found.role if (found := meaning(heading)) else None
