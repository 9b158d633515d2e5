"""The cells of an xlsx workbook, its errors and uncomputed formulas among them."""

import re
import warnings
import zipfile
from typing import IO, Any

from ..._support.extras import require
from .headings import key
from .messages import WARNING
from .sheet import ACTIVITY, IN_MEMORY, Request, Row, Sheet, cell_text, find_header


def _cells(stream: IO[bytes], values: bool) -> dict[str, list[list[tuple[Any, str]]]]:
    """Each sheet's cells with their types: the stored values, or else the formulas."""
    import openpyxl

    workbook = openpyxl.load_workbook(stream, read_only=True, data_only=values)
    sheets = {}
    for sheet in workbook.worksheets:
        # Some programs state a wrong size, which would hide rows.
        sheet.reset_dimensions()
        sheets[sheet.title] = [[(c.value, c.data_type) for c in row] for row in sheet.iter_rows()]
    return sheets


def _sheets(stream: IO[bytes], archive: zipfile.ZipFile) -> dict[str, list[Row]]:
    sheets = _cells(stream, values=True)
    parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
    if any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in parts):
        # A program that cannot calculate stores no value, or 0, and asks the spreadsheet to.
        uncomputed = (None, 0) if b"fullCalcOnLoad" in archive.read("xl/workbook.xml") else (None,)
        for name, rows in _cells(stream, values=False).items():
            for stored, written in zip(sheets[name], rows, strict=True):
                for n, (_, kind) in enumerate(written):
                    if kind == "f" and stored[n][0] in uncomputed and stored[n][1] != "str":
                        stored[n] = ("=formula with no stored value", kind)
    texts = {name: [[cell_text(v) for v, _ in row] for row in s] for name, s in sheets.items()}
    found: dict[str, list[Row]] = {}
    for name, lines in texts.items():
        width = max(map(len, lines), default=0)
        filled = ((n, row) for n, row in enumerate(lines, 1) if "".join(row).strip())
        found[name] = [(n, row + [""] * (width - len(row))) for n, row in filled]
    return found


def workbook_sheet(stream: IO[bytes], archive: zipfile.ZipFile, request: Request) -> Sheet:
    """The sheet whose headings look most like those of options."""
    require("openpyxl", "Reading a workbook")
    IN_MEMORY.check(0, sum(member.file_size for member in archive.infolist()))
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it skips, which hold no cells.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = _sheets(stream, archive)
    except Exception as error:  # A damaged workbook fails in many ways, with no common base.
        raise ValueError(f"the file is not a readable xlsx workbook: {error}") from error
    scores = {name: find_header(rows, request)[0] for name, rows in sheets.items() if rows}
    if not scores:
        return Sheet([])
    is_wanted = {name: not (request.whole and ACTIVITY.fullmatch(key(name))) for name in scores}
    best = max(scores, key=lambda name: (is_wanted[name] and scores[name] > 1, scores[name]))
    sheet = Sheet(sheets[best], is_workbook=True)
    if len(scores) > 1:
        rivals = sum(score >= min(scores[best], 2) for score in scores.values()) > 1
        sheet.notes.append(
            f"{WARNING * rivals}Of the workbook's {len(sheets)} sheets, only {best!r} was read."
        )
    return sheet
