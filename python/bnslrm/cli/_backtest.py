"""Sell an option and compare its hedges on simulated paths."""

import argparse

from bnslrm import Backtest, Statistics, backtest, plots, presets
from bnslrm._support.progress import progress_bar
from bnslrm.cli import _given_model, _options, _output
from bnslrm.market._report import uncovered


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.epilog = (
        "example: bnslrm backtest --preset gamma-schoutens --spot 100 --strike 100 --tau 1 "
        "--plot backtest.png"
    )
    _given_model.add_options(parser)
    needed, kind = {"required": True}, {"default": "call", "help": "call or put"}
    _options.add(parser, "contract", "strike tau kind", strike=needed, tau=needed, kind=kind)
    _options.add(parser, "hedging", "steps cost hedge_preset hedge_with")
    _options.add(parser, "computation", "paths seed tol threads", tol={"default": 1e-6})
    plot = {"help": "draw the distributions and one path"}
    _options.add(parser, "output", "format out plot progress", plot=plot)


def _columns(result: Backtest, style: str) -> _output.Columns:
    summary = result.summary()
    columns = dict(zip(Statistics._fields, zip(*summary.values(), strict=True), strict=True))
    if style != "table":
        return {"strategy": list(summary), **columns}

    # The unit of money is the user's, so the decimals follow the size of the results.
    scale = max(result.premium, *columns["deviation"])
    decimals = max(3 - int(f"{scale:e}".partition("e")[2]), 2)
    table = {"strategy": list(summary)}
    for name in Statistics._fields[::2]:
        errors = [f"{error:.{decimals}f}" for error in columns[f"{name}_error"]]
        cells = [
            f"{value:.{decimals}f} +- {error:>{max(map(len, errors))}}"
            for value, error in zip(columns[name], errors, strict=True)
        ]
        heading = "1% quantile" if name == "quantile" else name.replace("_", " ")
        width = max(map(len, [heading, *cells]))
        table[heading.rjust(width)] = [cell.rjust(width) for cell in cells]
    return table


def run(args: argparse.Namespace) -> None:
    """Run the backtest, print its summary, and draw it if asked."""
    model = _given_model.read(args)
    hedger = model if args.hedge_preset is None else presets[args.hedge_preset]
    hedger = _given_model.replaced(hedger, args.hedge_with)
    now = _given_model.as_of(args, model, args.tau)
    rate, dividend = now.yields(args.tau).values()
    _output.check_outputs(args.out, plot=args.plot, inputs=[args.model and args.model.path])
    with progress_bar(_output.shows_progress(args.progress), args.paths, "paths") as progress:
        result = backtest(
            model,
            now.spot,
            **_options.given(args, "strike tau kind steps cost paths seed tol threads"),
            rate=rate,
            dividend=dividend,
            hedge_model=hedger,
            progress=progress,
        )
    _output.warn(uncovered(hedger, args.tau))
    _output.note(
        f"sold at {result.premium:.6g}; discounted profit on {args.paths:,} paths "
        f"of {args.steps:,} steps, with standard errors"
    )
    _output.deliver(args, _columns(result, args.format), lambda: plots.backtest(result))
