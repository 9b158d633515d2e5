"""Sell an option and compare its hedges on simulated paths."""

import argparse
import dataclasses

from bnslrm import Backtest, Model, Statistics, backtest, plots, presets
from bnslrm._support.progress import progress_bar
from bnslrm.cli import _market, _model, _output
from bnslrm.cli._numbers import number

_PARAMETERS = [field.name for field in dataclasses.fields(Model)]


def _changes(text: str) -> dict[str, float]:
    changes = {}
    for item in text.split(","):
        name, equals, value = item.partition("=")
        name = name.strip().replace("-", "_")
        if not equals or name not in _PARAMETERS:
            raise argparse.ArgumentTypeError(
                f"{item!r} is not NAME=VALUE with a name among {', '.join(_PARAMETERS)}"
            )
        changes[name] = number(value)
    return changes


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.epilog = (
        "example: bnslrm backtest --preset gamma-schoutens --spot 100 --strike 100 --tau 1 "
        "--plot backtest.png"
    )
    _model.add_arguments(parser)
    _market.add_arguments(parser)

    group = parser.add_argument_group("contract")
    group.add_argument("--strike", type=number, required=True, help="the option's strike")
    group.add_argument("--tau", type=number, required=True, help="years to expiry")
    group.add_argument("--kind", default="call", help="call (default) or put")

    group = parser.add_argument_group("hedging")
    group.add_argument(
        "--steps", type=int, default=50, help="equal periods to expiry (default %(default)s)"
    )
    group.add_argument(
        "--cost", type=number, default=0.0, help="share of each trade's value lost: 0.001 is 10 bp"
    )
    group.add_argument(
        "--hedge-preset", choices=list(presets), metavar="NAME", help="hedge with this model"
    )
    group.add_argument(
        "--hedge-with",
        type=_changes,
        default={},
        metavar="NAME=X,...",
        help="hedge with these parameters replaced, as in rho=-0.5,lam=1",
    )

    group = parser.add_argument_group("computation")
    group.add_argument("--paths", type=int, default=20_000, help="(default %(default)s)")
    group.add_argument("--seed", type=int, default=0, help="(default %(default)s)")
    group.add_argument(
        "--tol", type=number, default=1e-6, help="bound on each hedge's error (default %(default)s)"
    )
    group.add_argument("--threads", type=int, help="most threads to use")

    _output.add_format_argument(parser)
    parser.add_argument("--out", metavar="FILE", help="write here, not to standard output")
    parser.add_argument("--plot", metavar="FILE", help="draw the distributions and one path")
    _output.add_progress_argument(parser)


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
    model = _model.from_arguments(args)
    hedger = model if args.hedge_preset is None else presets[args.hedge_preset]
    hedger = _model.replaced(hedger, args.hedge_with)
    setting = _market.from_arguments(args, model, args.tau)
    spot, (rate, dividend) = setting.spot, setting.yields(args.tau).values()
    _output.check_outputs(args.out, plot=args.plot, inputs=[args.model and args.model.path])
    with progress_bar(_output.shows_progress(args.progress), args.paths, "paths") as progress:
        result = backtest(
            model,
            spot,
            args.strike,
            args.tau,
            steps=args.steps,
            paths=args.paths,
            seed=args.seed,
            rate=rate,
            dividend=dividend,
            kind=args.kind,
            cost=args.cost,
            hedge_model=hedger,
            tol=args.tol,
            threads=args.threads,
            progress=progress,
        )
    _model.warn_if_uncovered(hedger, args.tau)
    _output.note(
        f"sold at {result.premium:.6g}; discounted profit on {args.paths:,} paths "
        f"of {args.steps:,} steps, with standard errors"
    )
    _output.write(_columns(result, args.format), args.format, args.out)
    if args.plot is not None:
        plots.save(plots.backtest(result), args.plot)
        _output.note(f"wrote {args.plot}")
