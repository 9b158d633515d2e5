"""Judges a fit: what the quotes leave open, and what its user should be told."""

import numpy as np

from bnslrm.models import Model

from .search import Optimum
from .selection import PARAMETERS, Floats, Quotes

# A parameter is open if doubling it, with the others refitted, moves the model's volatilities by
# less than this share of their level (root mean square), which is well inside a bid-ask spread.
_UNSEEN = 0.001
# A fit is poor if its error in volatility is more than this share of the level.
_POOR = 0.05


def undetermined(model: Model, quotes: Quotes, slopes: Floats) -> tuple[str, ...]:
    """The parameters that the quotes leave open, given each volatility's derivatives in them."""
    sizes = np.array([max(-model.rho, 1.0), model.lam, model.a, model.b, model.v0])
    _, strengths, directions = np.linalg.svd(slopes.T * sizes, full_matrices=False)
    freedom = np.linalg.norm(directions.T / np.maximum(strengths, 1e-12), axis=1)
    is_open = np.log(2) / freedom < _UNSEEN * np.linalg.norm(quotes.vol)
    # lam is the pace at which smiles change with expiry, which one smile cannot show.
    is_open[PARAMETERS.index("lam")] |= quotes.tau[0] == quotes.tau[-1]
    return tuple(name for name, flag in zip(PARAMETERS, is_open, strict=True) if flag)


def is_poor(rmse_vol: float, vol: Floats) -> bool:
    """Whether this error is large beside the market's volatilities."""
    return rmse_vol > _POOR * float(vol.mean())


def warnings(
    optimum: Optimum, quotes: Quotes, rmse_vol: float, open_names: tuple[str, ...]
) -> tuple[str, ...]:
    """One sentence for each reason to distrust the fit."""
    said = []
    if is_poor(rmse_vol, quotes.vol):
        said.append(
            f"the model fits these quotes badly: it misses by {100 * rmse_vol:.2f} volatility "
            f"points, {rmse_vol / quotes.vol.mean():.0%} of their level, "
            "so treat its prices and hedges with caution"
        )
    if not optimum.converged:
        said.append("the search ran out of steps while the error was still falling")
    if optimum.on_bound:
        values = ", ".join(
            f"{name} = {round(x, 4) + 0:.3g}" for name, x in optimum.on_bound.items()
        )
        said.append(f"the search ended on a bound: {values}")
    if open_names:
        subject = "one expiry does" if quotes.tau[0] == quotes.tau[-1] else "the quotes do"
        said.append(
            f"{subject} not determine {', '.join(open_names)}: other values fit about as well"
        )
    horizon = float(quotes.tau[-1])
    said += [
        f"item {item} of Assumption 2.2 fails at tau = {horizon:.4g} ({assumption.statement}; "
        f"margin {assumption.margin:.4g}), so the paper's theorem does not cover this model"
        for item, assumption in enumerate(optimum.model.assumptions(horizon), start=1)
        if not assumption.holds
    ]
    return tuple(said)
