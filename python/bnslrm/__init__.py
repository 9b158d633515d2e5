"""Locally risk-minimizing hedges under the Barndorff-Nielsen-Shephard models."""

from ._core import AccuracyError, __version__, build_info
from ._presets import presets
from .black_scholes import implied_vol
from .hedging import Hedge, hedge, strike_grid
from .models import IGOU, Assumption, GammaOU, Model

__all__ = [
    "IGOU",
    "AccuracyError",
    "Assumption",
    "GammaOU",
    "Hedge",
    "Model",
    "__version__",
    "build_info",
    "hedge",
    "implied_vol",
    "presets",
    "strike_grid",
]
