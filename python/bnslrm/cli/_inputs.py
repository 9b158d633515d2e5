"""From the files that a command line names to a chain, its fit and a book, with what was read."""

import argparse
from typing import Any

import numpy as np

from bnslrm import Book, Chain, Fit, calibrate, read_book, read_chain
from bnslrm.books._fitted import Market
from bnslrm.cli import _options
from bnslrm.cli._options import FIT, MARKET, QUOTES, SPELLING, given
from bnslrm.cli._output import note, warn
from bnslrm.market._reading.layouts.assets import NoSuchAssetError
from bnslrm.market.quotes import ROLES


def add_quote_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of a command whose argument is a file of quotes."""
    _options.add(parser, "market, where the file and put-call parity do not give it", QUOTES)
    _options.add_spelling(parser, ROLES)


def quote_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Those options, for ``read_chain`` or ``read_history``."""
    return given(args, f"{QUOTES} {SPELLING}") | {"columns": dict(args.column or ())}


def reasons(counts: dict[str, int]) -> str:
    """How many quotes were passed over, and why."""
    return "; ".join(f"{count:,} {reason}" for reason, count in counts.items())


def chain(path: str, **keywords: Any) -> Chain:
    """Read quotes, and say what they are."""
    quotes = read_chain(path, **keywords)
    asset = "" if quotes.asset is None else f" on {quotes.asset}"
    date = "" if quotes.date is None else f" of {quotes.date}"
    time = "" if quotes.time is None else f" at {quotes.time:%H:%M}"
    note(f"read {len(quotes):,} quotes{asset}{date}{time}, spot {quotes.spot:.8g}", *quotes.notes)
    if quotes.dropped:
        note(f"dropped: {reasons(dict(quotes.dropped))}")
    return quotes


def fit(args: argparse.Namespace, kind: str | None) -> Fit:
    """Read ``--quotes`` and fit them."""
    keywords = given(args, f"{MARKET} date american {SPELLING}")
    quotes = chain(args.quotes, kind=kind, columns=dict(args.quotes_column or ()), **keywords)
    result = calibrate(quotes, **given(args, f"family {FIT}"))
    note(f"fitted {result.used.size:,} quotes, to {100 * result.rmse_vol:.2f} volatility points")
    warn(x for x in result.warnings if x not in result._technical)
    return result


def _summary(held: Book) -> str:
    parts = []
    for kind in ("call", "put"):
        own = held.quantity[held.kind == kind]
        sold, bought = abs(own[own < 0].sum()), own[own > 0].sum()
        parts.append(f"{sold:,.10g} {kind}s sold and {bought:,.10g} bought")
    sizes = " or ".join(f"{size:,.10g}" for size in np.unique(held.multiplier)[:4])
    return f"the book has {', '.join(parts)}, multiplier {sizes}, and {held.shares:,.10g} shares"


def book(args: argparse.Namespace, market: Market | None, date: Any, columns: Any) -> Book:
    """Read what ``--book`` holds of the market's asset as of a date, and say so."""
    keywords = given(args, f"multiplier ignore american {SPELLING}")
    keywords |= {"columns": dict(columns or ()), "related": dict(args.related or ())}
    keywords.setdefault("asset", market and market.asset)
    try:
        held = read_book(args.book, date=date, **keywords)
    except NoSuchAssetError as error:
        if args.asset:
            raise
        others = str(error).partition(", but the options are ")[2]
        raise ValueError(
            f"the book is {others}, but the model was fitted to {keywords['asset']}"
        ) from None
    note(*held.notes, _summary(held))
    if held.asset and market is not None and not market.asset:
        is_model = getattr(args, "model", None)
        source = (
            "the model file names no asset, and is"
            if is_model
            else "the quotes name no asset, and are"
        )
        note(f"{source} taken to be for {held.asset}")
    return held
