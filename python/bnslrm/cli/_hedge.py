"""Price options, or a book of them, and give their delta and LRM hedges."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnslrm import Model, hedge
from bnslrm.cli import _book, _from_quotes, _market, _model, _output
from bnslrm.cli._numbers import LIST_HELP, MAX_ROWS, number, numbers

_KINDS = {"call": "call", "c": "call", "put": "put", "p": "put"}


def _kinds(text: str) -> list[str]:
    try:
        return [_KINDS[word.strip().lower()] for word in text.split(",")]
    except KeyError:
        raise argparse.ArgumentTypeError(f"{text!r} is not call, put or call,put") from None


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.epilog = (
        "examples: bnslrm hedge --quotes quotes.csv --book positions.csv --options 2; "
        "bnslrm hedge --preset gamma-schoutens --spot 1124.47 "
        "--strike 900:1300:100 --tau 30/365,1"
    )
    _from_quotes.add_arguments(parser)
    _model.add_arguments(parser)
    _market.add_arguments(parser)

    group = parser.add_argument_group("contracts", "one row for each expiry, strike and kind")
    for name, meaning in (
        ("strike", f"strikes: {LIST_HELP}"),
        ("tau", "years to expiry, likewise"),
    ):
        group.add_argument(f"--{name}", type=numbers, nargs="+", action="extend", help=meaning)
    group.add_argument("--kind", type=_kinds, help="call (default), put or call,put")
    _book.add_arguments(parser)

    group = parser.add_argument_group("computation")
    group.add_argument(
        "--tol", type=number, help="bound on the error of delta, lrm and price/max(spot, strike)"
    )
    group.add_argument(
        "--method",
        choices=["auto", "fft", "direct"],
        default="auto",
        help="how to invert the transform (default %(default)s: the cheaper)",
    )
    group.add_argument("--threads", type=int, help="most threads to use")

    _output.add_format_argument(parser)
    parser.add_argument("--out", metavar="FILE", help="write here, not to standard output")


def _grid(args: argparse.Namespace) -> list[NDArray[Any]]:
    """Every combination of expiry, strike and kind."""
    if missing := [f"--{name}" for name in ("strike", "tau") if getattr(args, name) is None]:
        raise ValueError(f"give {' and '.join(missing)}, or a file of positions with --book")
    taus, strikes = np.concatenate(args.tau), np.concatenate(args.strike)
    kinds = args.kind or ["call"]
    if (rows := taus.size * strikes.size * len(kinds)) > MAX_ROWS:
        raise ValueError(
            f"--tau, --strike and --kind make {rows:,} rows; ask for at most {MAX_ROWS:,} at a time"
        )
    return [axis.ravel() for axis in np.meshgrid(taus, strikes, kinds, indexing="ij")]


def _write_grid(args: argparse.Namespace, model: Model) -> None:
    tau, strike, kind = _grid(args)
    setting = _market.from_arguments(args, model, tau, _book.date_without_book(args, model))
    result = hedge(
        setting.model,
        setting.spot,
        strike,
        tau,
        **setting.yields(tau),
        kind=kind,
        variance=args.v0,
        tol=args.tol,
        method=args.method,
        threads=args.threads,
    )
    if setting.american:
        _output.note("warning: the fit is of American options, but these are European; use --book")
    # Both items only get harder to meet as the horizon grows.
    _model.warn_if_uncovered(setting.model, float(tau.max()))
    columns = {"tau": tau, "strike": strike, "kind": kind, **result._asdict()}
    _output.write(columns, args.format, args.out)


def run(args: argparse.Namespace) -> None:
    """Hedge the book, or else every combination of expiry, strike and kind."""
    _from_quotes.check_arguments(args)
    _book.check_arguments(args)
    inputs = [args.book, args.quotes, args.model and args.model.path]
    _output.check_outputs(args.out, plot=args.plot, inputs=inputs)
    if args.quotes is not None:
        _book.run_on_fit(args, _from_quotes.fit(args))
    elif args.book is not None:
        _book.run(args, _model.from_arguments(args))
    else:
        _write_grid(args, _model.from_arguments(args))
