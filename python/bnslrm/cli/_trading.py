"""The options that say what trades cost and what risk is worth."""

import argparse
from typing import Any

from bnslrm.cli._numbers import number

_OPTIONS = {
    "pay": (number, "money worth spending to take 1 off the daily risk (default 0.5)"),
    "max_trades": (int, "most orders for options (default 6)"),
    "fee": (number, "money for each contract (default 0)"),
    "share_cost": (number, "share of the value of the shares traded (default 0.00005)"),
    "spread": (number, "ask less bid, for quotes that have none"),
}


def add_arguments(group: Any) -> None:
    """Add them to a group of options."""
    for name, (kind, meaning) in _OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), type=kind, metavar="X", help=meaning)


def keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Those that were typed, for ``plan_trades`` or ``replay_book``."""
    return {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
