"""The options that describe the market, shared by the commands."""

import argparse
import datetime

import numpy as np
from numpy.typing import ArrayLike

from bnslrm import Model
from bnslrm.books._market import Fitted, Market
from bnslrm.books._setting import Setting
from bnslrm.cli._numbers import number
from bnslrm.cli._output import note, warn


def add_arguments(
    parser: argparse.ArgumentParser, use: str = "each replaces the value stored in a --model file"
) -> None:
    """Add ``--spot``, ``--rate`` and ``--dividend``."""
    group = parser.add_argument_group("market", use)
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


def fitted(args: argparse.Namespace, model: Model) -> Model | Fitted:
    """The model, with the market of its file if it has one."""
    return model if args.model is None else args.model._replace(model=model)


def from_arguments(
    args: argparse.Namespace, model: Model, tau: ArrayLike, date: datetime.date | None = None
) -> Setting:
    """The model on a date, with the spot and the yields as typed, or else as stored."""
    setting = Setting.of(fitted(args, model), date, args.spot, args.rate, args.dividend)
    note_sources(args, setting.fitted, tau)
    warn(setting.doubts(tau))
    return setting


def _span(yields: ArrayLike) -> str:
    low, high = f"{np.min(yields):.2%}", f"{np.max(yields):.2%}"
    return low if low == high else f"{low} to {high}"
