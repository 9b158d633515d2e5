"""The options that describe the market, shared by the commands."""

import argparse
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bnslrm._market import Market, Setting
from bnslrm.cli._numbers import number
from bnslrm.cli._output import note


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


def note_sources(args: argparse.Namespace, market: Market | None, tau: ArrayLike) -> None:
    """Say what is taken from the fit, for want of an option."""
    if market is None or not np.size(tau):
        return
    rate, dividend = market.yields(tau)
    saved = {"spot": f"{market.spot:.10g}", "rate": _span(rate), "dividend": _span(dividend)}
    if taken := [f"{name} {text}" for name, text in saved.items() if getattr(args, name) is None]:
        day = "" if market.date is None else f" of {market.moment}"
        note(f"from the fit{day}: {', '.join(taken)}")


def from_arguments(args: argparse.Namespace, tau: ArrayLike) -> tuple[float, Any, Any]:
    """The spot, and the rate and dividend yield to ``tau``: as typed, or else as stored."""
    market = stored(args)
    setting = Setting.of(market, args.spot, args.rate, args.dividend)
    note_sources(args, market, tau)
    for sentence in setting.doubts(tau):
        note(f"warning: {sentence}")
    rate, dividend = setting.yields(tau).values()
    return setting.spot, rate, dividend


def _span(yields: ArrayLike) -> str:
    low, high = f"{np.min(yields):.2%}", f"{np.max(yields):.2%}"
    return low if low == high else f"{low} to {high}"
