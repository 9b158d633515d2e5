"""Locally risk-minimizing hedges under the Barndorff-Nielsen-Shephard models."""

from ._core import AccuracyError, __version__, build_info
from ._presets import presets
from ._risk import Risk
from .black_scholes import implied_vol
from .books import Book, BookHedge, hedge_book
from .hedging import Greeks, Hedge, greeks, hedge, strike_grid
from .live import LiveBook, Tick
from .market.book import read_book
from .market.calibration import Fit, calibrate
from .market.chain import Chain
from .market.quotes import read_chain, read_history
from .market.replay import Replay, replay
from .market.storage import load_model, save_model
from .models import IGOU, Assumption, GammaOU, Model, PiecewiseOU
from .simulation.backtest import Backtest, Statistics, backtest
from .simulation.monte_carlo import MonteCarloHedge, hedge_monte_carlo
from .simulation.paths import Paths, simulate

__all__ = [
    "IGOU",
    "AccuracyError",
    "Assumption",
    "Backtest",
    "Book",
    "BookHedge",
    "Chain",
    "Fit",
    "GammaOU",
    "Greeks",
    "Hedge",
    "LiveBook",
    "Model",
    "MonteCarloHedge",
    "Paths",
    "PiecewiseOU",
    "Replay",
    "Risk",
    "Statistics",
    "Tick",
    "__version__",
    "backtest",
    "build_info",
    "calibrate",
    "greeks",
    "hedge",
    "hedge_book",
    "hedge_monte_carlo",
    "implied_vol",
    "load_model",
    "presets",
    "read_book",
    "read_chain",
    "read_history",
    "replay",
    "save_model",
    "simulate",
    "strike_grid",
]
