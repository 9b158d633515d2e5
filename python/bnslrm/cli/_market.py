"""The options that describe the market, shared by the commands."""

import argparse

from bnslrm.cli._numbers import number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add ``--spot``, ``--rate`` and ``--dividend``."""
    group = parser.add_argument_group("market")
    group.add_argument("--spot", type=number, required=True, help="price of the asset now")
    for name, meaning in (("rate", "interest rate"), ("dividend", "dividend yield")):
        group.add_argument(
            f"--{name}",
            type=number,
            default=0.0,
            help=f"{meaning}, continuously compounded: 0.02 is 2%% (default %(default)s)",
        )
