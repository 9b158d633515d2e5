"""The options that say how to read a file of quotes, shared by the commands."""

import argparse
from typing import Any

from bnslrm.cli._numbers import number
from bnslrm.market.quotes import ROLES

_KEYWORDS = ("spot", "date", "rate", "dividend", "kind", "expiry", "american")
_SPELLING = ("day_first", "decimal", "asset", "expiry_time", "timezone")


def role_and_heading(text: str) -> tuple[str, str]:
    """Read ROLE=HEADING."""
    role, equals, heading = text.partition("=")
    if not (role and equals):
        raise argparse.ArgumentTypeError(f"write {text!r} as ROLE=HEADING, such as strike=K")
    return role, heading


def add_spelling_arguments(parser: argparse.ArgumentParser, roles: tuple[str, ...]) -> None:
    """Add the options that settle what a file leaves ambiguous, for quotes or positions."""
    group = parser.add_argument_group("reading the file")
    group.add_argument(
        "--column",
        type=role_and_heading,
        action="append",
        metavar="ROLE=HEADING",
        help=f"the column for a role, one of: {', '.join(roles)}; can be repeated",
    )
    order = group.add_mutually_exclusive_group()
    for first, month in (("day", "April"), ("month", "March")):
        order.add_argument(
            f"--{first}-first",
            dest="day_first",
            action="store_const",
            const=first == "day",
            help=f"03/04/2025 is in {month}",
        )
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a point or a comma")
    group.add_argument("--asset", metavar="NAME", help="the asset; picks one of several")
    group.add_argument(
        "--expiry-time", metavar="HH:MM", help="when options expire, if --date has a time too"
    )
    group.add_argument("--timezone", metavar="ZONE", help="the market's, such as Europe/Berlin")


def spelling_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords that `add_spelling_arguments` stands for."""
    return {"columns": dict(args.column or ())} | {name: getattr(args, name) for name in _SPELLING}


def add_american_argument(group: Any) -> None:
    """Add ``--american`` to a group of options."""
    group.add_argument(
        "--american",
        action=argparse.BooleanOptionalAction,
        help="the options can be exercised early; by default the file or the fit says",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options for what a file of quotes lacks."""
    group = parser.add_argument_group("market, where the file does not give it")
    group.add_argument("--spot", type=number, help="price of the asset")
    group.add_argument("--date", help="day of the quotes, YYYY-MM-DD[THH:MM]; picks one of several")
    for name, meaning in (("rate", "interest rate"), ("dividend", "dividend yield")):
        group.add_argument(
            f"--{name}",
            type=number,
            help=f"{meaning} where put-call parity gives none: 0.02 is 2%%",
        )
    group.add_argument("--kind", help="call or put; keeps that kind if the file has both")
    group.add_argument("--expiry", help="expiry date, YYYY-MM-DD; picks one of several")
    add_american_argument(group)
    add_spelling_arguments(parser, ROLES)


def keywords(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for ``read_chain`` or ``read_history``."""
    return {name: getattr(args, name) for name in _KEYWORDS} | spelling_keywords(args)
