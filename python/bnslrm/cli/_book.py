"""``bnslrm hedge --book``: the holdings that hedge a file of positions."""

import argparse
import datetime
import re
from typing import Any

import numpy as np

from bnslrm import Book, BookHedge, Fit, Model, PiecewiseOU, hedge_book, plots, read_book
from bnslrm.books._market import DAYS_A_YEAR, Fitted, Market, days_between
from bnslrm.cli import _advice, _market, _model, _output, _quotes
from bnslrm.cli._numbers import number
from bnslrm.market._reading.spellings.calendar_days import as_stamp
from bnslrm.market._reading.spellings.clock_times import as_time
from bnslrm.market.book import ROLES


def _name_and_ratio(text: str) -> tuple[str, float]:
    name, equals, ratio = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"write {text!r} as NAME=RATIO, such as SPY=0.1")
    return name, number(ratio)


def add_reading_arguments(group: Any) -> None:
    """Add the options that only a file of positions has."""
    group.add_argument(
        "--multiplier", type=number, help="shares in a contract, where the file does not say"
    )
    group.add_argument(
        "--ignore", action="append", metavar="HEADING", help="a column or a list not to read"
    )
    group.add_argument(
        "--related",
        type=_name_and_ratio,
        action="append",
        metavar="NAME=RATIO",
        help="count each unit of this holding as that many shares, as in SPY=0.1 or ES=50",
    )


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
    add_reading_arguments(group)
    group.add_argument(
        "--risk",
        choices=["market", "model"],
        help="the risk to minimize: market with --quotes, and otherwise model, the paper's",
    )
    group.add_argument(
        "--options", type=int, default=0, metavar="N", help="hedge with N of the quoted options too"
    )
    group.add_argument(
        "--instrument",
        action="append",
        metavar="STRIKE,EXPIRY,KIND",
        help="hedge with this option too; EXPIRY is YYYY-MM-DD or years; can be repeated",
    )
    group.add_argument("--plot", metavar="FILE", help="draw the profit after a move of the asset")
    _quotes.add_spelling_arguments(parser, ROLES)


def check_arguments(args: argparse.Namespace) -> None:
    """Refuse options that would have no effect."""
    if args.book is not None:
        for name in ("strike", "tau") if args.quotes else ("strike", "tau", "kind"):
            if getattr(args, name) is not None:
                raise ValueError(f"--{name} cannot be combined with --book")
    elif args.risk or args.options or args.instrument or args.plot:
        raise ValueError("--risk, --options, --instrument and --plot need --book")
    elif (
        args.multiplier
        or args.ignore
        or args.related
        or any(value not in (None, {}) for value in _quotes.spelling_keywords(args).values())
    ):
        raise ValueError("the options for reading a file need --book")


def _check_date(args: argparse.Namespace, model: Model, market: Market | None) -> None:
    """Warn of what ``--date`` leaves as it was."""
    fitted = None if market is None else market.moment
    if args.date and args.spot is None and str(args.date).replace("T", " ") not in str(fitted):
        _output.note("warning: --date does not move the spot; give that day's with --spot")
    if args.date and fitted is None and len(model._pieces()) > 1:
        _output.note("warning: the model file has no date, so its knots count from --date")


def date_without_book(args: argparse.Namespace, model: Model) -> datetime.date | None:
    """``--date``, when there is no book."""
    if not args.date:
        return None
    market = _market.stored(args)
    if not isinstance(model, PiecewiseOU) or market is None or market.date is None:
        raise ValueError("--date needs --book, or a --model file with pieces and the fit's date")
    date, clock = as_stamp("--date", args.date)
    if date and clock:
        if clock.zone:
            raise ValueError("without --book, give --date on the market's clock, with no time zone")
        date = datetime.datetime.combine(date, as_time(clock.seconds))
    _check_date(args, model, market)
    return date


def _summary(book: Book) -> str:
    parts = []
    for kind in ("call", "put"):
        own = book.quantity[book.kind == kind]
        sold, bought = abs(own[own < 0].sum()), own[own > 0].sum()
        parts.append(f"{sold:,.10g} {kind}s sold and {bought:,.10g} bought")
    sizes = " or ".join(f"{size:,.10g}" for size in np.unique(book.multiplier)[:4])
    return f"the book has {', '.join(parts)}, multiplier {sizes}, and {book.shares:,.10g} shares"


def read(args: argparse.Namespace, market: Market | None, date: Any, **more: Any) -> Book:
    """Read ``--book``, and say what it holds."""
    keywords = _quotes.spelling_keywords(args) | more
    keywords |= {"ignore": args.ignore or (), "related": dict(args.related or ())}
    keywords["american"] = args.american
    book = read_book(args.book, date=date, multiplier=args.multiplier, **keywords)
    for sentence in (*book.notes, _summary(book)):
        _output.note(sentence)
    if book.asset and market is not None and not market.asset:
        source = (
            "the quotes name no asset, and are"
            if args.quotes
            else "the model file names no asset, and is"
        )
        _output.note(f"{source} taken to be for {book.asset}")
    return book


def _instrument(text: str, book: Book, fit: Fit | None) -> tuple[float, float, str]:
    try:
        strike, expiry, kind = (word.strip() for word in text.split(","))
        if not re.fullmatch(r"\d{4}-\d\d-\d\d", expiry):
            return number(strike), number(expiry), kind
        day = datetime.date.fromisoformat(expiry)
        if book.date is None:
            raise ValueError("a date of expiry needs --date")
        if day.toordinal() < book.date.toordinal():
            raise ValueError(f"it expired before {book.date}")
        # The quotes know the time of day at which it expires.
        quoted = [] if fit is None else fit.chain.tau[fit.chain.expiry == np.datetime64(day)]
        return number(strike), max(quoted, default=days_between(book.date, day) / DAYS_A_YEAR), kind
    except (ValueError, argparse.ArgumentTypeError) as error:
        raise ValueError(
            f"write --instrument {text!r} as STRIKE,EXPIRY,KIND, "
            f"such as 500,2030-06-21,put ({error})"
        ) from None


def _hedge(
    args: argparse.Namespace, fitted: Model | Fitted, book: Book, **market: Any
) -> BookHedge:
    fit = fitted if isinstance(fitted, Fit) else None
    result = hedge_book(
        fitted,
        book,
        **market,
        risk=args.risk or ("market" if fit else "model"),
        options=args.options,
        instruments=args.instrument and [_instrument(text, book, fit) for text in args.instrument],
        **{name: getattr(args, name) for name in ("tol", "method", "threads")},
    )
    _output.warn(x for x in result.warnings if fit is None or x not in fit.warnings)
    if args.plot is not None:
        plots.save(plots.profit(result), args.plot)
        _output.note(f"wrote {args.plot}")
    return result


def run(args: argparse.Namespace, model: Model) -> None:
    """Read the book, hedge it in a given model, and say what to hold."""
    market = _market.stored(args)
    book = read(args, market, args.date or (market and market.moment))
    if market is None and args.rate is None and args.dividend is None:
        _output.note("rate and dividend are taken as 0; --rate and --dividend set them")
    _check_date(args, model, market)
    fitted = _market.fitted(args, model)
    typed = {name: getattr(args, name) for name in ("spot", "rate", "dividend")}
    result = _hedge(args, fitted, book, **typed, variance=args.v0)
    _market.note_sources(args, market, book.tau)
    _model.warn_if_uncovered(result._problem.model, float(book.tau.max()))
    _advice.write(book, result, None, args.format, args.out)


def run_on_fit(args: argparse.Namespace, fit: Fit) -> None:
    """The same in the market of a fit, as of its date."""
    book = read(args, fit.market, fit.market.moment)
    _advice.write(book, _hedge(args, fit, book), fit.chain, args.format, args.out)
