"""The cells of an xlsx workbook, as it shows them: its errors and uncomputed formulas too."""

import bisect
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import IO, Any

from ...._support.extras import require
from ...chain import WARNING
from ..spellings.words import key
from .cells import ACTIVITY, IN_MEMORY, Request, Row, Sheet, cell_text, find_header


def _text(cell: Any) -> str:
    """A number shown in percent keeps its sign, so that a heading's does not count twice."""
    if cell.data_type == "n" and cell.value and re.match(r'[^"\\]*%', cell.number_format):
        return f"{100 * cell.value:.14g}%"
    return cell_text(cell.value)


def _filled(sheet: Any) -> Iterator[Any]:
    # Some programs state a wrong size, which would hide rows.
    sheet.reset_dimensions()
    return (
        c for row in sheet.iter_rows() for c in row if c.value is not None or c.data_type == "str"
    )


def _rows(sheet: Any, xml: bytes, formulas: Any, uncomputed: tuple[Any, ...]) -> list[Row]:
    from openpyxl.utils import range_boundaries

    cells = {(cell.row, cell.column): _text(cell) for cell in _filled(sheet)}
    for cell in _filled(formulas) if formulas else ():
        if cell.data_type == "f" and cells.get((cell.row, cell.column)) in uncomputed:
            cells[cell.row, cell.column] = "=formula with no stored value"
    # A cell merged downward holds for each of its rows. One merged sideways is a title.
    lines = sorted({line for line, _ in cells})
    for merged in re.findall(rb'<(?:\w+:)?mergeCell [^>]*ref="([A-Z\d:]+)"', xml):
        left, top, _, bottom = range_boundaries(merged.decode())
        for line in lines[bisect.bisect(lines, top) : bisect.bisect(lines, bottom)]:
            cells[line, left] = cells.get((top, left), "")
    width = max((column for (_, column), text in cells.items() if text), default=0)
    IN_MEMORY.check(len(lines), len(lines) * width)
    rows = ((n, [cells.get((n, column + 1), "") for column in range(width)]) for n in lines)
    return [(n, row) for n, row in rows if "".join(row).strip()]


def _sheets(stream: IO[bytes], archive: zipfile.ZipFile) -> dict[str, list[Row]]:
    """Those that can be seen, the active one first."""
    import openpyxl

    if b"purl.oclc.org/ooxml" in (index := archive.read("xl/workbook.xml")):
        raise ValueError("it is in Strict Open XML; save it as an ordinary Excel workbook")
    # A program that cannot calculate stores no value, or 0, and asks the spreadsheet to.
    uncomputed = (None, "0") if b"fullCalcOnLoad" in index else (None,)
    load = lru_cache(partial(openpyxl.load_workbook, stream, read_only=True))
    workbook, sheets = load(data_only=True), {}
    for sheet in sorted(workbook.worksheets, key=lambda sheet: sheet is not workbook.active):
        if sheet.sheet_state == "visible":
            xml = archive.read(sheet._worksheet_path)
            formulas = re.search(rb"<(\w+:)?f[ >]", xml) and load(data_only=False)[sheet.title]
            sheets[sheet.title] = _rows(sheet, xml, formulas, uncomputed)
    return sheets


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
