"""Results as an aligned table, CSV or JSON, and messages on standard error."""

import argparse
import csv
import json
import math
import os
import sys
from collections.abc import Iterator, Mapping
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from bnslrm._files import whole_file

Columns = Mapping[str, ArrayLike]
"""Headings and their values. The values broadcast together, and each element is a row."""

_DECIMALS = 6


def add_format_argument(parser: argparse.ArgumentParser) -> None:
    """Add ``--format``."""
    parser.add_argument(
        "--format",
        choices=list(_WRITERS),
        default="table",
        help="csv and json keep every digit (default %(default)s)",
    )


def note(message: str) -> None:
    """Tell the user something that is not part of the result."""
    print(f"bnslrm: {message}", file=sys.stderr)


def write(columns: Columns, style: str, path: str | os.PathLike[str] | None = None) -> None:
    """Write rows in the ``--format`` called ``style``, to ``path`` or else to standard output."""
    arrays = np.broadcast_arrays(*columns.values())
    lists = {name: array.ravel().tolist() for name, array in zip(columns, arrays, strict=True)}
    if path is None:
        _WRITERS[style](lists, sys.stdout)
    else:
        with whole_file(path) as stream:
            _WRITERS[style](lists, stream)


def _rows(columns: Mapping[str, list[object]]) -> Iterator[tuple[object, ...]]:
    return zip(*columns.values(), strict=True)


def _aligned(name: str, values: list[object]) -> list[str]:
    """Lay out one column under its heading: text to the left, numbers on their decimal point."""
    floats = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    largest = max(map(abs, floats), default=0.0)
    if 0 < largest < 1e-3 or largest >= 1e12:
        spec = f".{_DECIMALS - 1}e"
    else:
        exact = (n for n in range(_DECIMALS) if all(round(value, n) == value for value in floats))
        spec = f".{next(exact, _DECIMALS)}f"

    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        text = format(value, spec)
        return text.removeprefix("-") if float(text) == 0 else text

    cells = [name, *map(cell, values)]
    width = max(map(len, cells))
    justify = str.ljust if values and isinstance(values[0], str) else str.rjust
    return [justify(text, width) for text in cells]


def _write_table(columns: Mapping[str, list[object]], stream: IO[str]) -> None:
    lines = zip(*(_aligned(name, values) for name, values in columns.items()), strict=True)
    stream.writelines("  ".join(line).rstrip() + "\n" for line in lines)


def _write_csv(columns: Mapping[str, list[object]], stream: IO[str]) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(_rows(columns))


def _write_json(columns: Mapping[str, list[object]], stream: IO[str]) -> None:
    stream.write("[")
    for index, row in enumerate(_rows(columns)):
        # JSON has no NaN or infinity.
        values = (None if isinstance(x, float) and not math.isfinite(x) else x for x in row)
        record = json.dumps(dict(zip(columns, values, strict=True)))
        stream.write(f"{',' if index else ''}\n  {record}")
    stream.write("\n]\n")


_WRITERS = {"table": _write_table, "csv": _write_csv, "json": _write_json}
