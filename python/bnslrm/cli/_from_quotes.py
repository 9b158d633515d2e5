"""``--quotes``: the fit that comes before the hedge."""

import argparse
from typing import Any

from bnslrm import Fit, calibrate, read_chain
from bnslrm.cli import _calibrate, _model, _output, _quotes


def add_arguments(parser: argparse.ArgumentParser, required: bool = False) -> Any:
    """Add ``--quotes`` and the options of its fit, and return their group."""
    group = parser.add_argument_group("quotes", "a model is fitted to these")
    group.add_argument(
        "--quotes", metavar="FILE", required=required, help="today's quotes on the book's asset"
    )
    _calibrate.add_fit_arguments(group)
    group.add_argument(
        "--quotes-column",
        type=_quotes.role_and_heading,
        action="append",
        metavar="ROLE=HEADING",
        help="as --column, which is for the book",
    )
    _quotes.add_american_argument(group)
    return group


def check_arguments(args: argparse.Namespace) -> None:
    """Refuse options that would have no effect."""
    if args.quotes is None:
        if args.quotes_column or (args.pieces, args.objective) != (1, "vol"):
            raise ValueError("--pieces, --objective and --quotes-column need --quotes")
        if args.american is not None and args.book is None:
            raise ValueError("--american needs --book; options given by --strike are European")
    elif args.book is None:
        raise ValueError("--quotes needs --book; bnslrm calibrate fits them alone")
    elif given := _model.typed(args):
        raise ValueError(f"{given[0]} cannot be combined with --quotes, which are fitted")
    elif len(args.kind or ()) > 1:
        raise ValueError("with --quotes, --kind is the one kind of those quotes: call or put")


def fit(args: argparse.Namespace) -> Fit:
    """Read the quotes and fit them."""
    keywords = _quotes.spelling_keywords(args)
    keywords["columns"] = dict(args.quotes_column or ())
    keywords |= {
        name: getattr(args, name) for name in ("spot", "date", "rate", "dividend", "american")
    }
    chain = read_chain(args.quotes, kind=args.kind and args.kind[0], **keywords)
    _calibrate.note_chain(chain)
    result = calibrate(chain, args.family or "gamma", objective=args.objective, pieces=args.pieces)
    _output.note(
        f"fitted {result.used.size:,} quotes, to {100 * result.rmse_vol:.2f} volatility points"
    )
    _output.warn(result.warnings)
    return result
