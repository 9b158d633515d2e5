"""``bnslrm hedge --book``: the shares that hedge a file of positions."""

import argparse

import numpy as np

from bnslrm import Hedge
from bnslrm.cli import _market, _output, _quotes
from bnslrm.market.book import ROLES, Book, read_book


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--book`` and the options that say how to read it."""
    group = parser.add_argument_group(
        "book", "positions from a file, in place of --strike, --tau and --kind"
    )
    group.add_argument(
        "--book",
        metavar="FILE",
        help="strike, expiry, kind, quantity (negative when sold), and optionally multiplier",
    )
    group.add_argument(
        "--date", metavar="YYYY-MM-DD", help="count days to expiry from this, not the fit's date"
    )
    _quotes.add_spelling_arguments(parser, ROLES)


def check_arguments(args: argparse.Namespace) -> None:
    """Refuse options that would have no effect."""
    if args.book is not None:
        for name in ("strike", "tau", "kind"):
            if getattr(args, name) is not None:
                raise ValueError(f"--{name} cannot be combined with --book")
    elif args.date or args.column or args.decimal or args.day_first is not None:
        raise ValueError("--date and the options for reading a file need --book")


def read(args: argparse.Namespace) -> Book:
    """Read the positions as of ``--date``, or else of the date of the fit."""
    market = _market.stored(args)
    fitted = None if market is None else market.date
    book = read_book(args.book, date=args.date or fitted, **_quotes.spelling_keywords(args))
    for sentence in book.notes:
        _output.note(sentence)
    if market is None and args.rate is None and args.dividend is None:
        _output.note("rate and dividend are taken as 0; --rate and --dividend set them")
    if args.date and args.spot is None and str(args.date) != str(fitted):
        _output.note("warning: --date does not move the spot; give that day's with --spot")
    return book


def write(book: Book, each: Hedge, style: str, path: str | None) -> None:
    """Write a row for each position and one for their total, given the hedge of one option."""
    options = book.quantity * book.multiplier
    # Hedge.lrm is what the seller of one option holds, and a seller's quantity is negative.
    # Adding zero turns -0.0 into 0.0.
    summed = {
        "value": options * each.price + 0.0,
        "delta_shares": -options * each.delta + 0.0,
        "lrm_shares": -options * each.lrm + 0.0,
    }
    plain = {
        "tau": book.tau,
        "strike": book.strike,
        "kind": book.kind,
        "quantity": book.quantity,
        "multiplier": book.multiplier,
        "price": each.price,
        "delta": each.delta,
        "lrm": each.lrm,
    }
    totals = {name: float(values.sum()) for name, values in summed.items()}
    ours = {name: [*x.tolist(), totals.get(name)] for name, x in (plain | summed).items()}

    columns: dict[str, list[object]] = {"position": [*range(1, options.size + 1), "total"]}
    for heading, cells in book.text.items():
        while heading in columns or heading in ours:
            heading = f"book_{heading}"
        columns[heading] = [*cells, None]
    _output.write({name: np.array(x, object) for name, x in (columns | ours).items()}, style, path)
    _output.note(
        f"to hedge the book, hold {_holding(totals['lrm_shares'])} under lrm, "
        f"or {_holding(totals['delta_shares'])} under delta"
    )


def _holding(shares: float) -> str:
    side = " (long)" if shares > 0 else " (short)" if shares < 0 else ""
    return f"{shares:,.2f} shares{side}" if abs(shares) >= 1 else f"{shares:.3g} shares{side}"
