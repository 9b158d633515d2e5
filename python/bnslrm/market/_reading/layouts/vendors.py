"""Whose export a table of positions is, and that vendor's rules."""

from collections.abc import Iterable
from typing import NamedTuple

from ..spellings.words import key
from .data import data, says


class Vendor(NamedTuple):
    name: str = "DEFAULT"
    """Of its section in vendors.ini. The default has no rules."""

    @classmethod
    def of(cls, headings: Iterable[str]) -> "Vendor":
        keys, vendors = set(map(key, headings)), data("vendors")
        known = (v for v in vendors.sections() if keys >= set(vendors[v]["headings"].split()))
        return cls(next(known, "DEFAULT"))

    def says(self, text: str, rule: str) -> bool:
        return says(text, rule, self.name, "vendors")
