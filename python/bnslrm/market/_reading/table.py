"""Turns a text file, a workbook or a DataFrame into cells of text under a row of headings."""

import codecs
import csv
import datetime
import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._extras import require
from .headings import meaning

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame"
Row: TypeAlias = tuple[int, Sequence[str]]

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
_HEADER_WITHIN = 60
_SEPARATORS = ",;\t| "
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def option(name: str) -> str:
    """An argument as Python and the command line spell it, for messages."""
    return f"{name}= (--{name.replace('_', '-')})"


def column_option(role: str) -> str:
    """How to name the column for a role, for messages."""
    return f"columns={{'{role}': HEADING}} (--column {role}=HEADING)"


@dataclass
class Column:
    """Cells held as their distinct texts, so that each is parsed once."""

    heading: str
    texts: list[str]
    codes: NDArray[np.intp]

    def spread(self, values: Sequence[Any], dtype: Any = float) -> NDArray[Any]:
        """One value a row, from one value a distinct text."""
        return np.array(values, dtype=dtype)[self.codes]

    def cell(self, row: int) -> str:
        return self.texts[int(self.codes[row])]


@dataclass
class Table:
    """The rows under the headings, those above them, and notes on how they were read."""

    headings: list[str]
    rows: list[Sequence[str]]
    lines: list[int]
    preamble: list[Sequence[str]]
    separator: str | None
    notes: list[str]
    _columns: dict[int, Column] = field(default_factory=dict)

    def column(self, index: int) -> Column:
        import pandas as pd

        if index not in self._columns:
            codes, texts = pd.factorize(np.array([row[index] for row in self.rows], dtype=object))
            self._columns[index] = Column(self.headings[index], [t.strip() for t in texts], codes)
        return self._columns[index]

    def sample(self, index: int) -> list[str]:
        """The filled cells of a column in a few rows from all over the table."""
        cells = (row[index].strip() for row in self.rows[:: len(self.rows) // 24 + 1])
        return [cell for cell in cells if cell]

    def place(self, row: int) -> str:
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)


def _too_large(limit: str) -> ValueError:
    return ValueError(f"the table is over the limit of {limit}; split it, by quote date if you can")


def _decode(data: bytes, notes: list[str]) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    head = data[:400]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise ValueError(f"the file starts as {encoding} text but is damaged") from None
    notes.append("The file is not UTF-8, and was read as Windows-1252.")
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _split(text: str, separator: str, first_line: int) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be split into cells: {error}") from None


def _header(rows: Sequence[Row], named: Collection[str]) -> tuple[float, int]:
    """The score and the index of the row that looks most like headings."""
    best = (0.0, 0)
    for index, (_, cells) in enumerate(rows[:_HEADER_WITHIN]):
        roles = {found.role for cell in cells if (found := meaning(cell))}
        roles |= {cell for cell in cells if cell.strip().casefold() in named}
        # A preamble can hold "Bid" and "Ask" too, but beside their values.
        has_values = any(re.fullmatch(r"[-+]?\d+[.,]\d+", cell.strip()) for cell in cells)
        score = len(roles) / (4 if has_values else 1)
        if score > best[0]:
            best = (score, index)
    return best


def _text_rows(text: str, named: Collection[str]) -> tuple[list[Row], str]:
    # Joined files have byte-order marks inside, and a terminal's output has colour codes.
    text = re.sub(r"\x1b\[[\d;]*m", "", text.replace("\ufeff", "")).rstrip("\x1a\x00")
    if "\x00" in text:
        raise ValueError("the file is neither text nor an xlsx workbook; save it as CSV or xlsx")
    if text.lstrip().startswith(("{", "<", "[{")):
        raise ValueError("the file holds JSON, HTML or XML; save the table as CSV or xlsx")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(\r\n?|\n)', text, re.IGNORECASE):
        separator, rows = declared[1], _split(text[declared.end() :], declared[1], 2)
    else:

        def score(separator: str) -> float:
            head = list(itertools.islice(_split(text[:30_000], separator, 1), _HEADER_WITHIN))
            # Spaces split any title into words, so they must do clearly better.
            return _header(head, named)[0] / (2 if separator == " " else 1)

        separator = max(_SEPARATORS, key=score)
        rows = _split(text, separator, 1)
    return list(itertools.islice(rows, MAX_ROWS + 1)), separator


def _cell_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        text = str(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from passing for a number with grouped digits.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        return f"{value / datetime.timedelta(days=1):.6f} days"
    return str(value)


def _frame_rows(frame: "pd.DataFrame") -> list[Row]:
    import pandas as pd

    if len(frame) > MAX_ROWS:
        raise _too_large(f"{MAX_ROWS:,} rows")
    columns = []
    for _, series in frame.items():
        try:
            codes, values = pd.factorize(series)
        except TypeError:
            codes, values = pd.factorize(series.astype(str))
        # A missing value has the code -1.
        columns.append(np.array([*map(_cell_text, values), ""], dtype=object)[codes])
    rows = enumerate(zip(*columns, strict=True), 1)
    return [(number, cells) for number, cells in rows if "".join(cells).strip()]


def _dataframe_rows(frame: "pd.DataFrame") -> list[Row]:
    if any(name is not None for name in frame.index.names) or frame.index.dtype == object:
        frame = frame.reset_index(allow_duplicates=True)
    labels: list[Any] = list(frame.columns)
    headings = [" ".join(map(str, h)) if isinstance(h, tuple) else str(h) for h in labels]
    return [(0, headings), *_frame_rows(frame)]


def _workbook_rows(data: bytes, named: Collection[str], notes: list[str]) -> list[Row]:
    require("openpyxl", "Reading a workbook")
    import pandas as pd

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it skips, which hold no cells.
            warnings.filterwarnings("ignore", module="openpyxl")
            frames = size <= MAX_BYTES and pd.read_excel(
                io.BytesIO(data), None, header=None, dtype=object, engine="openpyxl"
            )
    except Exception as error:  # A damaged archive fails in many ways, with no common base.
        raise ValueError(f"the file is not a readable xlsx workbook: {error}") from error
    if not isinstance(frames, dict):
        raise _too_large(f"{MAX_BYTES // 10**6} MB unpacked")
    sheets = {name: _frame_rows(frame) for name, frame in frames.items()}
    best = max(sheets, key=lambda name: _header(sheets[name], named)[0])
    if sum(map(bool, sheets.values())) > 1:
        notes.append(f"Of the workbook's {len(sheets)} sheets, only {best!r} was read.")
    return sheets[best]


def _contents(source: Any) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            return _contents(file)
    if not hasattr(source, "read"):
        raise ValueError(f"source must be a path, an open file or a DataFrame, got {source!r:.60}")
    data: bytes | str = source.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise _too_large(f"{MAX_BYTES // 10**6} MB")
    return data


def read_table(source: Source, headings: Collection[str] = ()) -> Table:
    """Find the table in `source`. The `headings` that the user named help to find its top."""
    require("pandas", "Reading quotes or positions")
    import pandas as pd

    named = {heading.strip().casefold() for heading in headings}
    notes: list[str] = []
    separator = None
    if isinstance(source, pd.DataFrame):
        rows = _dataframe_rows(source)
    elif isinstance(data := _contents(source), str):
        rows, separator = _text_rows(data, named)
    elif data.startswith(b"PK\x03\x04"):
        rows = _workbook_rows(data, named, notes)
    else:
        rows, separator = _text_rows(_decode(data, notes), named)
    if len(rows) > MAX_ROWS:
        raise _too_large(f"{MAX_ROWS:,} rows")
    if not rows:
        raise ValueError("the file is empty")

    top = _header(rows, named)[1]
    header = rows[top][1]
    width = len(header)
    table = Table([h.strip() for h in header], [], [], [r for _, r in rows[:top]], separator, notes)
    for line, cells in rows[top + 1 :]:
        # Files that were joined repeat their headings.
        if cells == header or (cells[0].startswith("#") and not "".join(cells[2:]).strip()):
            continue
        if len(cells) != width:
            if "".join(cells[width:]).strip():
                raise ValueError(
                    f"line {line} has {len(cells)} cells under {width} headings; "
                    f"put quotes around any cell that holds {separator!r}"
                )
            cells = [*cells, *[""] * width][:width]
        table.rows.append(cells)
        table.lines.append(line)
    if not table.rows:
        raise ValueError(f"there are no rows under the headings {', '.join(table.headings):.200}")
    return table
