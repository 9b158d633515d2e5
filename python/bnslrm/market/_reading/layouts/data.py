"""The tables that lie beside this file. Their patterns are for a `key`, unless they say not."""

import configparser
import importlib.resources
import re
from functools import lru_cache

from ..spellings.words import key


@lru_cache
def data(name: str) -> configparser.ConfigParser:
    """One of the files, read on first use."""
    parser = configparser.ConfigParser(interpolation=configparser.ExtendedInterpolation())
    file = importlib.resources.files(__package__) / f"{name}.ini"
    parser.read_string(file.read_text(encoding="utf-8"))
    return parser


@lru_cache(maxsize=256)
def _pattern(name: str, section: str, entry: str) -> re.Pattern[str]:
    return re.compile("|".join(data(name)[section].get(entry, "(?!)").split()))


def says(text: str, entry: str, section: str = "cells", name: str = "headings") -> bool:
    """Whether a text fits one of an entry's patterns."""
    return bool(_pattern(name, section, entry).fullmatch(key(text)))
