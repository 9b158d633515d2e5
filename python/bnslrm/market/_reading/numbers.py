"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from .messages import option
from .table import Column, Table

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "<na>", "<empty>", "."}
_PLAIN = re.compile(r"-?\d{1,20}(\.(\d{1,2}|\d{4,}))?", re.ASCII)
_CURRENCY = re.compile(r"(us|r|c|a|hk)?[$€£¥₹]|usd|eur|gbp|jpy|chf|inr|cad|aud|kr\.?")
_WITH_POINT = re.compile(
    r"[-+]?((\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII
)
_SWAP = str.maketrans(".,", ",.")


def is_missing(text: str) -> bool:
    """Whether a cell is blank or holds a sign for no value."""
    return text.strip("-\u2013\u2014 ").lower() in _MISSING


def _with_point(text: str) -> float:
    value = float(text.replace(",", "")) if _WITH_POINT.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def readings(text: str) -> tuple[float, float]:
    """The value with a decimal point and with a decimal comma, or NaN where it has none."""
    if _PLAIN.fullmatch(text):
        return float(text), math.nan if "." in text else float(text)
    text = _CURRENCY.sub("", unicodedata.normalize("NFKC", text).lower())
    text = re.sub("[\u2212\u2013]", "-", text).strip("=\"' ")
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))|(?<=[-+(]) +| +(?=[)%])", "", text)
    if negative := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = "-" + (negative[1] or negative[2])
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%")
    return _with_point(text) / divisor, _with_point(text.translate(_SWAP)) / divisor


def is_number(text: str) -> bool:
    return not all(map(math.isnan, readings(text)))


def _marks(pairs: Iterable[tuple[float, float]]) -> set[str]:
    """The decimal marks of the numbers that can be read in one way only."""
    return {"," if math.isnan(p) else "." for p, c in pairs if math.isnan(p) != math.isnan(c)}


class Numbers:
    """Reads a table's numbers, settling from the others whether 1,234 is about one or 1234."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self._table = table
        self._decimal = decimal

    def _mark(self, pairs: Sequence[tuple[float, float]], example: str, where: str) -> str:
        table = self._table
        if self._decimal:
            return self._decimal
        if len(marks := _marks(pairs)) == 1:
            return marks.pop()
        for index in range(len(table.headings)):
            marks |= _marks(map(readings, table.sample(index)))
        if not marks and table.sheet.separator == ",":
            # Where the comma is the decimal mark, files are not separated by it.
            marks = {"."}
        if len(marks) != 1:
            point, comma = readings(example)
            raise ValueError(
                f"{example!r} {where} could be {point:g} or {comma:g}; "
                f"give the decimal mark with {option('decimal')}"
            )
        mark = marks.pop()
        value = readings(example)[mark == ","]
        if (mark, "," in example) != (".", False):
            table.note(f"{example!r} {where} was read as {value:g}, going by the rest of the file.")
        return mark

    def parse(self, texts: Sequence[str], where: str) -> list[float]:
        """The value of each text, or NaN."""
        pairs = [readings(text) for text in texts]
        doubtful = (t for t, (p, c) in zip(texts, pairs, strict=True) if abs(p - c) > 0)
        example = next(doubtful, None)
        if example is not None and self._mark(pairs, example, where) == ",":
            return [p if math.isnan(c) else c for p, c in pairs]
        return [c if math.isnan(p) else p for p, c in pairs]

    def of(self, column: Column) -> NDArray[np.float64]:
        """The number in each row, or NaN."""
        where = f"under {column.heading!r}"
        values = column.spread(column.parsed("numbers", lambda t: np.array(self.parse(t, where))))
        return values if column.plain is None else np.where(np.isnan(values), column.plain, values)
