"""``bnslrm hedge --book``: the shares that hedge a file of positions."""

import argparse
import datetime

import numpy as np

from bnslrm import Book, BookHedge, Model, PiecewiseOU, hedge_book, read_book
from bnslrm._market import Market
from bnslrm.books import _as_of
from bnslrm.cli import _market, _model, _output, _quotes
from bnslrm.cli._numbers import number
from bnslrm.market._reading.clock import as_time
from bnslrm.market._reading.dates import as_stamp
from bnslrm.market.book import ROLES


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
        "--date",
        metavar="YYYY-MM-DD[THH:MM]",
        help="count the time to expiry, and to a model's knots, from this, not from the fit's date",
    )
    group.add_argument(
        "--multiplier", type=number, help="shares in a contract, where the file does not say"
    )
    _quotes.add_spelling_arguments(parser, ROLES)


def check_arguments(args: argparse.Namespace) -> None:
    """Refuse options that would have no effect."""
    if args.book is not None:
        for name in ("strike", "tau", "kind"):
            if getattr(args, name) is not None:
                raise ValueError(f"--{name} cannot be combined with --book")
    elif args.multiplier or any(
        value not in (None, {}) for value in _quotes.spelling_keywords(args).values()
    ):
        raise ValueError("the options for reading a file need --book")


def _check_date(args: argparse.Namespace, model: Model, market: Market | None) -> None:
    """Warn of what ``--date`` leaves as it was."""
    fitted = None if market is None else market.moment
    if args.date and args.spot is None and str(args.date).replace("T", " ") not in str(fitted):
        _output.note("warning: --date does not move the spot; give that day's with --spot")
    if args.date and fitted is None and len(model._pieces()) > 1:
        _output.note("warning: the model file has no date, so its knots count from --date")


def on_date(args: argparse.Namespace, model: Model) -> Model:
    """The model as of ``--date``, when there is no book."""
    if not args.date:
        return model
    market = _market.stored(args)
    if not isinstance(model, PiecewiseOU) or market is None or market.date is None:
        raise ValueError("--date needs --book, or a --model file with pieces and the fit's date")
    date, clock = as_stamp("--date", args.date)
    if date and clock:
        if clock.zone:
            raise ValueError("without --book, give --date on the market's clock, with no time zone")
        date = datetime.datetime.combine(date, as_time(clock.seconds))
    moved = _as_of(model, market, date)
    _check_date(args, model, market)
    return moved


def _read(args: argparse.Namespace, model: Model, market: Market | None) -> Book:
    """Read the positions as of ``--date``, or else of the fit."""
    fitted = None if market is None else market.moment
    keywords = _quotes.spelling_keywords(args)
    book = read_book(args.book, date=args.date or fitted, multiplier=args.multiplier, **keywords)
    for sentence in book.notes:
        _output.note(sentence)
    if market is None and args.rate is None and args.dividend is None:
        _output.note("rate and dividend are taken as 0; --rate and --dividend set them")
    _check_date(args, model, market)
    if book.asset and market is not None and not market.asset:
        _output.note(f"the model file names no asset, and is taken to be for {book.asset}")
    return book


def run(args: argparse.Namespace, model: Model) -> None:
    """Read the book, hedge it, and say what to hold."""
    market = _market.stored(args)
    book = _read(args, model, market)
    names = ("spot", "rate", "dividend", "tol", "method", "threads")
    fitted = model if args.model is None else args.model._replace(model=model)
    result = hedge_book(fitted, book, **{name: getattr(args, name) for name in names})
    _market.note_sources(args, market, book.tau)
    for sentence in result.warnings:
        _output.note(f"warning: {sentence}")
    _model.warn_if_uncovered(_as_of(model, market, book.date), float(book.tau.max()))
    _write(book, result, args.format, args.out)


def _write(book: Book, result: BookHedge, style: str, path: str | None) -> None:
    """Write a row for each position and one for their total."""
    each, options = result.each, book.quantity * book.multiplier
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
    totals = dict(zip(summed, (result.value, result.delta_shares, result.shares), strict=True))
    ours = {name: [*x.tolist(), totals.get(name)] for name, x in (plain | summed).items()}
    if book.shares:
        ours["held_shares"] = [None] * len(book) + [book.shares]
        ours["trade_shares"] = [None] * len(book) + [result.trade]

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
    if book.shares:
        _output.note(
            f"beside the {book.shares:,.10g} held, {'buy' if result.trade >= 0 else 'sell'} "
            f"{abs(result.trade):,.2f} shares"
        )


def _holding(shares: float) -> str:
    side = " (long)" if shares > 0 else " (short)" if shares < 0 else ""
    return f"{shares:,.2f} shares{side}" if abs(shares) >= 1 else f"{shares:.3g} shares{side}"
