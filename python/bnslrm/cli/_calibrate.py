"""Fit a model to a file of option quotes."""

import argparse
import json
from typing import Any

import numpy as np

from bnslrm import Chain, Fit, PiecewiseOU, calibrate, plots, read_chain, save_model
from bnslrm.cli import _output, _quotes
from bnslrm.market._choice import PARAMETERS
from bnslrm.market.calibration import Pieces
from bnslrm.market.chain import DAYS_A_YEAR
from bnslrm.market.storage import FAMILIES


def _pieces(text: str) -> Pieces:
    if text.lower() != "auto" and not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is neither a whole number nor auto")
    return int(text) if text.isdecimal() else "auto"


def add_family_argument(group: Any) -> None:
    """Add ``--family``, for a command that takes no model."""
    group.add_argument(
        "--family", choices=list(FAMILIES), default="gamma", help="Gamma-OU (the default) or IG-OU"
    )


def add_fit_arguments(group: Any) -> None:
    """Add ``--objective`` and ``--pieces`` to a group of options."""
    group.add_argument(
        "--objective",
        choices=["vol", "price"],
        default="vol",
        help="minimize errors in implied volatility (the default) or in price",
    )
    group.add_argument(
        "--pieces",
        type=_pieces,
        default=1,
        metavar="N|auto",
        help="jump laws in turn (default 1); auto adds one wherever it pays",
    )


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.epilog = "example: bnslrm calibrate quotes.csv --out model.json --plot fit.png"
    parser.add_argument("file", metavar="FILE", help="option quotes: text, xlsx, JSON or Parquet")
    _quotes.add_arguments(parser)

    group = parser.add_argument_group("fit")
    add_family_argument(group)
    add_fit_arguments(group)
    group.add_argument(
        "--keep-noisy", action="store_true", help="use quotes whose implied volatility is noise too"
    )

    _output.add_format_argument(parser)
    parser.add_argument("--out", metavar="FILE", help="save the model and its market, as JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw market and model smiles by expiry")


def _reasons(counts: dict[str, int]) -> str:
    return "; ".join(f"{count:,} {reason}" for reason, count in counts.items())


def note_chain(chain: Chain) -> None:
    asset = "" if chain.asset is None else f" on {chain.asset}"
    date = "" if chain.date is None else f" of {chain.date}"
    time = "" if chain.time is None else f" at {chain.time:%H:%M}"
    _output.note(f"read {len(chain):,} quotes{asset}{date}{time}, spot {chain.spot:.8g}")
    for sentence in chain.notes:
        _output.note(sentence)
    if chain.dropped:
        _output.note(f"dropped: {_reasons(dict(chain.dropped))}")


def _note_fit(fit: Fit) -> None:
    if fit.left_out:
        _output.note(f"left out of the fit: {_reasons(fit.left_out)}")
    if all(assumption.holds for assumption in fit.assumptions):
        _output.note("Assumption 2.2 holds up to the longest expiry")
    _output.warn(fit.warnings)


def _expiries(fit: Fit) -> dict[str, Any]:
    """The errors by expiry, as columns."""
    rows = fit.by_expiry
    columns: dict[str, Any] = dict(zip(rows[0]._fields, zip(*rows, strict=True), strict=True))
    if fit.chain.expiry is None:
        return columns
    firsts = fit.used[np.cumsum(columns["quotes"]) - columns["quotes"]]
    return {"expiry": fit.chain.expiry[firsts].astype(str).tolist(), **columns}


def _by_piece(model: PiecewiseOU) -> dict[str, Any]:
    starts = np.array([0.0, *model.knots])
    return {
        "from_tau": starts,
        "from_days": starts * DAYS_A_YEAR,
        "rho": model.rho,
        "a": model.a,
        "b": model.b,
    }


def _print(fit: Fit, family: str, style: str) -> None:
    model = {"family": family, **{name: getattr(fit.model, name) for name in PARAMETERS}}
    totals = {"quotes": fit.used.size, "rmse_price": fit.rmse_price, "rmse_vol": fit.rmse_vol}
    expiries = _expiries(fit)
    pieces = _by_piece(fit.model) if isinstance(fit.model, PiecewiseOU) else {}
    if style == "json":
        model |= {"knots": pieces["from_tau"][1:].tolist()} if pieces else {}
        rows = zip(*expiries.values(), strict=True)
        judgements = ("poor", "left_out", "on_bound", "undetermined", "warnings")
        report = {
            **model,
            **totals,
            **{name: getattr(fit, name) for name in judgements},
            "assumptions": [assumption._asdict() for assumption in fit.assumptions],
            "by_expiry": [dict(zip(expiries, row, strict=True)) for row in rows],
        }
        print(json.dumps(report, indent=2))
    elif style == "csv":
        if pieces:  # An expiry's row has the piece that ends there, or lasts beyond.
            last = np.searchsorted(pieces["from_tau"], expiries["tau"]) - 1
            model |= {name: np.take(pieces[name], last) for name in ("rho", "a", "b")}
        _output.write(model | expiries, style)
    else:
        shared = {name: value for name, value in model.items() if name not in pieces}
        for table in filter(None, (shared | totals, pieces)):
            _output.write(table, style)
            print()
        _output.write(expiries, style)


def run(args: argparse.Namespace) -> None:
    """Read the chain, fit it, report, and write the files asked for."""
    _output.check_outputs(args.out, plot=args.plot, inputs=[args.file])
    chain = read_chain(args.file, **_quotes.keywords(args))
    note_chain(chain)
    fit = calibrate(
        chain, args.family, objective=args.objective, keep_noisy=args.keep_noisy, pieces=args.pieces
    )
    # The files come first, so that a reader who closes the pipe does not lose them.
    if args.out is not None:
        save_model(fit, args.out)
        _output.note(f"wrote {args.out}")
    if args.plot is not None:
        plots.save(plots.smiles(fit), args.plot)
        _output.note(f"wrote {args.plot}")
    _print(fit, args.family, args.format)
    _note_fit(fit)
