"""The figure of a fit."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from bnslrm.black_scholes import implied_vol
from bnslrm.hedging import hedge
from bnslrm.market._fitting.selection import PARAMETERS, expiries
from bnslrm.market.chain import DAYS_A_YEAR

from ._figures import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from bnslrm.market.calibration import Fit

_MOST_PANELS = 48


def _draw_smile(axes: Axes, fit: Fit, group: NDArray[np.intp]) -> None:
    chain, rows = fit.chain, fit.used[group]
    tau, rate, dividend = (float(x[rows[0]]) for x in (chain.tau, chain.rate, chain.dividend))
    quoted = chain.strike[rows]
    forward = chain.spot * math.exp((rate - dividend) * tau)
    strike = np.geomspace(0.995 * quoted.min(), 1.005 * quoted.max(), 200)
    kind = np.where(strike < forward, "put", "call")
    market = (chain.spot, strike, tau)
    price = hedge(fit.model, *market, rate=rate, dividend=dividend, kind=kind).price
    # A price near the tolerance has no volatility worth drawing.
    price[price < 1e-9 * chain.spot] = np.nan
    vol = implied_vol(price, *market, rate=rate, dividend=dividend, kind=kind)

    size = 4.0 if group.size < 40 else 2.5
    axes.plot(quoted, 100 * fit.market_vol[group], "o", color="tab:blue", ms=size, label="market")
    axes.plot(strike, 100 * vol, color="tab:red", lw=1.4, label="model")
    axes.locator_params(nbins=5)
    axes.grid(alpha=0.3)


def smiles(fit: Fit) -> Figure:
    """Draw the market's and the model's implied volatilities, in one panel for each expiry."""
    chain, every = fit.chain, fit.by_expiry
    groups = expiries(chain.tau[fit.used])
    shown = np.linspace(0, len(groups) - 1, min(len(groups), _MOST_PANELS)).round().astype(int)
    columns = math.ceil(math.sqrt(shown.size))
    rows = math.ceil(shown.size / columns)
    figure = new_figure(max(3.1 * columns, 7.5), max(2.3 * rows + 1, 4.8))
    for panel, i in enumerate(shown, start=1):
        axes = figure.add_subplot(rows, columns, panel)
        _draw_smile(axes, fit, groups[i])
        date = "" if chain.expiry is None else f"{chain.expiry[fit.used[groups[i][0]]]}, "
        days, error = DAYS_A_YEAR * every[i].tau, 100 * every[i].rmse_vol
        axes.set_title(f"{date}{days:.4g} days: RMSE {error:.2f}", fontsize="medium")
    figure.axes[0].legend()
    figure.supxlabel("strike")
    figure.supylabel("implied volatility, %")
    values = ", ".join(f"{name} {getattr(fit.model, name):.4g}" for name in PARAMETERS)
    figure.suptitle(
        f"{type(fit.model).__name__}: {values}\n"
        f"RMSE {100 * fit.rmse_vol:.2f} volatility points on {fit.used.size:,} quotes"
        + (", a poor fit" if fit.poor else "")
        + (f" ({shown.size} of {len(groups)} expiries shown)" if shown.size < len(groups) else "")
    )
    return figure
