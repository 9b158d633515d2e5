"""``bnslrm replay --book``: one book held through the history, with costs."""

import argparse

import numpy as np

from bnslrm import BookReplay, Chain, plots, replay_book
from bnslrm.cli import _book, _output, _quotes, _trading
from bnslrm.market.replay import MIN_DAYS, MIN_DELTA


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--book`` and the options that go with it."""
    group = parser.add_argument_group("a book", "held and hedged in place of the options sold")
    group.add_argument("--book", metavar="FILE", help="positions and shares held")
    group.add_argument("--start", metavar="YYYY-MM-DD", help="its date (default: the first)")
    _book.add_reading_arguments(group)
    group.add_argument(
        "--book-column",
        type=_quotes.role_and_heading,
        action="append",
        metavar="ROLE=HEADING",
        help="as --column, which is for the quotes",
    )
    _trading.add_arguments(group)


def check_arguments(args: argparse.Namespace) -> None:
    """Refuse options that would have no effect."""
    if args.book is None:
        own = (args.start, args.multiplier, args.book_column, args.ignore, args.related)
        if any(own) or _trading.keywords(args):
            raise ValueError("the options for a book and its trades need --book")
    elif args.options or args.max_gap or (args.min_days, args.min_delta) != (MIN_DAYS, MIN_DELTA):
        raise ValueError("--options, --max-gap, --min-days and --min-delta do not go with --book")


def _summary(result: BookReplay, style: str) -> _output.Columns:
    rows = result.summary()
    columns = {name: [getattr(x, name) for x in rows.values()] for name in rows["plan"]._fields}
    if style == "table":
        columns = {name: [f"{x:>16,.2f}" for x in values] for name, values in columns.items()}
        columns = {name.rjust(16): cells for name, cells in columns.items()}
    return {"strategy": list(rows), **columns}


def _by_date(result: BookReplay) -> _output.Columns:
    columns = {"date": result.date.astype(str), "until": result.until.astype(str)}
    for part in ("profit", "cost", "trades", "shares"):
        columns |= {f"{name}_{part}": x for name, x in getattr(result, part).items()}
    return {**columns, "plan_stated_risk": result.stated_risk}


def run(args: argparse.Namespace, history: list[Chain], progress: bool) -> None:
    """Hold the book, print each strategy's risk and cost, and write the files asked for."""
    date, columns = args.start or history[0].date, dict(args.book_column or ())
    book = _book.read(args, None, date, columns=columns)
    names = ("objective", "pieces", "against", "threads")
    keywords = _trading.keywords(args)
    keywords |= {name: getattr(args, name) for name in names}
    result = replay_book(history, book, args.family, **keywords, progress=progress)
    for sentence in result.notes:
        _output.note(sentence)
    _output.note(
        f"held from {result.date[0]} to {result.until[-1]}; the plans stated a daily risk of "
        f"{np.sqrt(np.mean(result.stated_risk**2)):,.2f}"
    )
    if args.errors is not None:
        _output.write(_by_date(result), "csv", args.errors)
        _output.note(f"wrote {args.errors}")
    if args.plot is not None:
        plots.save(plots.held(result), args.plot)
        _output.note(f"wrote {args.plot}")
    _output.write(_summary(result, args.format), args.format, args.out)
