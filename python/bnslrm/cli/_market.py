"""The options that describe the market, shared by the commands."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bnslrm.cli._numbers import number
from bnslrm.cli._output import note
from bnslrm.market.chain import DAYS_A_YEAR
from bnslrm.market.storage import Market


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--spot``, ``--rate`` and ``--dividend``."""
    group = parser.add_argument_group("market", "each replaces the value stored in a --model file")
    group.add_argument("--spot", type=number, help="price of the asset now")
    for name, meaning in (("rate", "interest rate"), ("dividend", "dividend yield")):
        group.add_argument(
            f"--{name}",
            type=number,
            help=f"{meaning}, continuously compounded: 0.02 is 2%% (otherwise 0)",
        )


def stored(args: argparse.Namespace) -> Market | None:
    """The market in the ``--model`` file, if there is one."""
    return None if args.model is None else args.model.market


def from_arguments(args: argparse.Namespace, tau: ArrayLike) -> tuple[float, Any, Any]:
    """The spot, and the rate and dividend yield to ``tau``: as typed, or else as stored."""
    typed = {"spot": args.spot, "rate": args.rate, "dividend": args.dividend}
    market = stored(args)
    if market is None:
        if args.spot is None:
            raise ValueError("--spot is required, unless --model names a fit that holds one")
        return args.spot, args.rate or 0.0, args.dividend or 0.0

    saved = dict(zip(typed, (market.spot, *market.yields(tau)), strict=True))
    taken = {name: saved[name] for name, value in typed.items() if value is None}
    if taken:
        items = [
            f"spot {value:.10g}" if name == "spot" else f"{name} {_span(value)}"
            for name, value in taken.items()
        ]
        day = "" if market.date is None else f" of {market.date}"
        note(f"from the fit{day}: {', '.join(items)}")
    # Half a day of slack, so that a tau typed with few digits does not count as later.
    if (longest := float(np.max(tau))) > market.tau[-1] + 0.5 / DAYS_A_YEAR:
        note(
            f"warning: tau = {longest:.4g} is beyond the last expiry quoted "
            f"({market.tau[-1]:.4g}), so the fit is extrapolated"
        )
    spot, rate, dividend = (typed | taken).values()
    return spot, rate, dividend


def _span(yields: ArrayLike) -> str:
    low, high = f"{np.min(yields):.2%}", f"{np.max(yields):.2%}"
    return low if low == high else f"{low} to {high}"
