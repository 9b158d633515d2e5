"""Locally risk-minimizing hedges under the Barndorff-Nielsen-Shephard models."""

from ._core import AccuracyError, build_info
from ._presets import presets
from .hedging import Hedge, hedge, strike_grid
from .models import IGOU, Assumption, GammaOU, Model

__version__: str = build_info()["version"]

__all__ = [
    "IGOU",
    "AccuracyError",
    "Assumption",
    "GammaOU",
    "Hedge",
    "Model",
    "build_info",
    "hedge",
    "presets",
    "strike_grid",
]
