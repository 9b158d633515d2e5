"""Headings and labels, without their case and punctuation."""

import re
import unicodedata
from functools import lru_cache

_UNITS = re.compile(r"\b(in )?(usd|eur|gbp|jpy|chf|inr|cad|aud|pts|points)\b")


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """The words of a heading, without the suffix by which pandas tells repeated ones apart."""
    text = re.sub(r"(\.\d|_[xy])$", "", unicodedata.normalize("NFKC", heading).strip().lower())
    return tuple(re.findall(r"[^\W_]+", _UNITS.sub("", text.replace("_", " "))))


def key(text: str) -> str:
    """A text without its case, spaces and punctuation."""
    return "".join(words(text))
