"""Estimate a model, and today's volatility, from a file of closes."""

import argparse
import json
import math
from dataclasses import replace
from functools import partial

import numpy as np

from bnslrm import Estimate, Prices, estimate, filter_variance, plots, read_prices, save_model
from bnslrm._support.arguments import check_yield
from bnslrm.cli import _inputs, _options, _output
from bnslrm.market._choice import PARAMETERS
from bnslrm.market.estimation import _doubts, _market, _series, _unexplained
from bnslrm.market.prices import ROLES
from bnslrm.market.storage import FAMILIES


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.epilog = "example: bnslrm estimate closes.csv --out model.json --plot vol.png"
    parser.add_argument("file", metavar="FILE", help="dates and closing prices")
    model = {"help": "keep this file's parameters; bring its variance, spot and date up to date"}
    _options.add(parser, "model", "family|model step", model=model)
    _options.add(parser, "yields to store (default: 0, or those of --model)", "rate dividend")
    column = {"help": f"the column for a role, one of: {', '.join(ROLES)}; can be repeated"}
    names = "column month_first|day_first decimal asset"
    _options.add(parser, "reading the file", names, column=column)
    out = {"help": "save the model, with the last close and its date, as JSON"}
    plot = {"help": "draw the closes and their volatility"}
    _options.add(parser, "output", "format out plot", out=out, plot=plot)


def _updated(args: argparse.Namespace, prices: Prices) -> Estimate:
    """The ``--model`` file as of the last close."""
    close, dates, years = _series(prices, args.step)
    variance = filter_variance(args.model, prices, step=args.step)
    market, said = _market(close, dates), list(_doubts(close, dates))
    if old := args.model.market:
        if old.date and market.date and market.date < old.date:
            said.append(f"the closes end on {market.date}, before the model's date, {old.date}")
        if not 2 / 3 < market.spot / old.spot < 1.5:
            said.append(f"the last close is far from the model's spot, {old.spot:.10g}")
        market = replace(old, spot=market.spot, date=market.date, time=None)
    model = replace(args.model.model, v0=float(variance[-1]))
    said += _unexplained(model, close, variance, years)
    return Estimate(model, {}, math.nan, tuple(said), variance, market)


def _print(found: Estimate, style: str) -> None:
    family = next(name for name, kind in FAMILIES.items() if isinstance(found.model, kind))
    values = {name: getattr(found.model, name) for name in PARAMETERS}
    values["volatility"] = math.sqrt(found.model.v0)
    if style == "json":
        # JSON has no infinity.
        errors = {name: x if math.isfinite(x) else None for name, x in found.errors.items()}
        facts = {"date": str(found.market.date), "spot": found.market.spot}
        report = {"family": family, **values, "errors": errors, **facts}
        print(json.dumps(report | {"warnings": found.warnings}, indent=2))
    else:
        table = {"name": list(values), "value": list(values.values())}
        error = np.array([found.errors.get(name) for name in values])
        _output.write(table | ({"error": error} if found.errors else {}), style)


def run(args: argparse.Namespace) -> None:
    """Read the closes, estimate or update the model, report, and write the files asked for."""
    # --out may name the --model file, to bring it up to date in place.
    _output.check_outputs(args.out, plot=args.plot, inputs=[args.file])
    yields = {x: check_yield(x, y) for x, y in _options.given(args, "rate dividend").items()}
    keywords = _options.given(args, "day_first decimal asset")
    prices = read_prices(args.file, columns=dict(args.column or ()), **keywords)
    last = f"to {prices.date[-1]}, ending at {prices.close[-1]:.10g}"
    _output.note(f"read {prices.close.size:,} closes from {prices.date[0]} {last}")
    _inputs.tell(args, prices.notes)
    if args.model is None:
        found = estimate(prices, family=args.family, step=args.step)
    else:
        found = _updated(args, prices)
    curves = {name: np.full_like(found.market.tau, value) for name, value in yields.items()}
    files = {args.out: partial(save_model, replace(found, market=found.market._replace(**curves)))}
    _output.deliver(args, None, lambda: plots.volatility(prices, found.variance), files)
    _print(found, args.format)
    _output.warn(found.warnings)
