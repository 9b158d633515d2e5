"""Figures. Drawing needs matplotlib, which the ``all`` extra installs."""

from ._book import profit
from ._figures import save
from ._fit import smiles
from ._hedges import backtest, lrm_against_delta
from ._replay import replay

__all__ = ["backtest", "lrm_against_delta", "profit", "replay", "save", "smiles"]
