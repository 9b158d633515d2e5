"""Time the hedge of 1,000 positions with three instruments, beside `hedge` on the same book."""

from functools import partial

import numpy as np

import bnslrm
from cases import DIVIDEND, RATE, SPOT, command_line, positions
from timing import best_seconds

INSTRUMENTS = [(SPOT, 0.25, "call"), (0.85 * SPOT, 0.25, "put"), (SPOT, 1.0, "call")]


def run(model: bnslrm.Model, book: bnslrm.Book, instruments: list[object], factor: float) -> object:
    """Hedge the book on one thread."""
    market = {"spot": SPOT * factor, "rate": RATE, "dividend": DIVIDEND}
    return bnslrm.hedge_book(model, book, **market, instruments=instruments, threads=1)


def main() -> None:
    """Print a row for each model and number of expiries."""
    seconds = command_line(__doc__, seconds=1.0).parse_args().seconds
    print(f"{'model':24}{'expiries':>9}{'ms':>8}{'target':>8}{'over shares alone':>19}")
    for name in ("gamma-schoutens", "ig-nicolato-venardos"):
        for expiries in (25, 1000):
            book = positions(1000, expiries)
            calls = [partial(run, bnslrm.presets[name], book, x) for x in (INSTRUMENTS, [])]
            ours, plain = best_seconds(calls, seconds)
            print(
                f"{name:24}{np.unique(book.tau).size:9}{ours * 1e3:8.1f}{20:8}{ours / plain:18.0f}x"
            )


if __name__ == "__main__":
    main()
