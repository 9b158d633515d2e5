"""The options that choose a model, shared by the commands."""

import argparse
import dataclasses
from typing import Any, NamedTuple

from bnslrm import Model, PiecewiseOU, presets
from bnslrm.cli._numbers import number
from bnslrm.cli._output import note
from bnslrm.market.storage import FAMILIES, Market, _load

_REQUIRED = {
    "rho": "jump of the log price per unit jump of the variance, at most 0",
    "lam": "rate of mean reversion of the variance, per year",
    "a": "parameter a of the variance's stationary law",
    "b": "parameter b of the variance's stationary law",
    "v0": "variance now",
}
_OPTIONAL = {
    "excess_return": "constant part of the expected return above rate - dividend",
    "beta": "the expected return also holds (beta + 1/2) times the variance",
}


class _File(NamedTuple):
    path: str
    model: Model
    market: Market | None


def _file(path: str) -> _File:
    try:
        return _File(path, *_load(path))
    except ValueError as error:
        # argparse would replace the message of a ValueError with its own.
        raise argparse.ArgumentTypeError(str(error)) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that ``from_arguments`` reads."""
    group = parser.add_argument_group(
        "model", "a file or a preset, with any parameters replaced; or all of --rho to --v0"
    )
    source = group.add_mutually_exclusive_group()
    source.add_argument("--model", type=_file, metavar="FILE", help="from bnslrm calibrate --out")
    source.add_argument("--preset", choices=list(presets), metavar="NAME", help="%(choices)s")
    source.add_argument(
        "--family", choices=list(FAMILIES), help="Gamma-OU (the default) or IG-OU, without a preset"
    )
    for name, meaning in (_REQUIRED | _OPTIONAL).items():
        group.add_argument("--" + name.replace("_", "-"), type=number, metavar="X", help=meaning)


def replaced(model: Model, changes: dict[str, float]) -> Model:
    """The model with some parameters replaced, each by one number."""
    values: dict[str, Any] = dict(changes)
    if isinstance(model, PiecewiseOU):
        for name in filter(changes.__contains__, ("rho", "a", "b")):
            if model.knots:
                raise ValueError(
                    f"the model has {len(model.knots) + 1} pieces, so one number cannot replace "
                    f"{name}; edit the list in the model file (lam and v0 can be replaced)"
                )
            values[name] = [changes[name]]
    return dataclasses.replace(model, **values)


def typed(args: argparse.Namespace) -> list[str]:
    """The options that were typed, of those that give a model or a parameter."""
    names = ("model", "preset", *_REQUIRED, *_OPTIONAL)
    return ["--" + name.replace("_", "-") for name in names if getattr(args, name) is not None]


def from_arguments(args: argparse.Namespace) -> Model:
    """Build the model that the command line describes."""
    values = vars(args)
    given = {name: values[name] for name in _REQUIRED | _OPTIONAL if values[name] is not None}
    if args.model is not None:
        return replaced(args.model.model, given)
    if args.preset is not None:
        return replaced(presets[args.preset], given)
    if missing := [f"--{name}" for name in _REQUIRED if name not in given]:
        raise ValueError(
            f"the model lacks {', '.join(missing)}; "
            "give every parameter, --model FILE, or a preset such as --preset gamma-schoutens"
        )
    return FAMILIES[args.family or "gamma"](**given)


def warn_if_uncovered(model: Model, tau: float) -> None:
    """Say which items of the paper's Assumption 2.2 fail over the horizon ``tau``."""
    if tau == 0:
        return
    for item, assumption in enumerate(model.assumptions(tau), start=1):
        if not assumption.holds:
            note(
                f"warning: item {item} of Assumption 2.2 fails at tau = {tau:g} "
                f"({assumption.statement}; margin {assumption.margin:.4g}), "
                "so the paper's theorem does not cover this model"
            )
