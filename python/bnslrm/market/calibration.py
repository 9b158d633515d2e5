"""Fits a model to a chain of option quotes."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnslrm._extras import require
from bnslrm._market import Market
from bnslrm.models import FAMILIES, Assumption, Model

from ._fitting import report
from ._fitting.search import Errors, search
from ._fitting.selection import Floats, expiries, select
from .chain import Chain

_OBJECTIVES = ("vol", "price")


class ExpiryErrors(NamedTuple):
    """How well one expiry is fitted. The bias is the mean of model less market."""

    tau: float
    quotes: int
    rmse_price: float
    rmse_vol: float
    bias_vol: float


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model and how far to trust it. In volatility, 0.01 is one point."""

    model: Model
    rmse_price: float
    rmse_vol: float
    poor: bool
    """Whether the error is large beside the level of volatility."""
    left_out: dict[str, int]
    """How many of the chain's quotes were not used, by reason."""
    on_bound: tuple[str, ...]
    """Which of rho, lam, a/b, b and v0 ended on a bound of the search."""
    undetermined: tuple[str, ...]
    """The parameters whose other values would fit about as well."""
    warnings: tuple[str, ...] = field(repr=False)
    """Each reason to distrust the fit, as a sentence."""
    chain: Chain = field(repr=False)
    used: NDArray[np.intp] = field(repr=False)
    """Indices into the chain, by expiry and strike. The next three arrays follow this order."""
    market_vol: Floats = field(repr=False)
    vol_error: Floats = field(repr=False)
    """Model less market."""
    price_error: Floats = field(repr=False)

    @cached_property
    def market(self) -> Market:
        """The asset, the spot and the yields of the quotes."""
        return Market.of(self.chain)

    @property
    def by_expiry(self) -> tuple[ExpiryErrors, ...]:
        """The errors of each expiry, nearest first."""
        tau, price, vol = self.chain.tau[self.used], self.price_error, self.vol_error
        return tuple(
            ExpiryErrors(
                float(tau[i[0]]), i.size, _rms(price[i]), _rms(vol[i]), float(vol[i].mean())
            )
            for i in expiries(tau)
        )

    @property
    def assumptions(self) -> tuple[Assumption, Assumption]:
        """Assumption 2.2 at the longest expiry fitted, where it is hardest to meet."""
        return self.model.assumptions(self.chain.tau[self.used[-1]])


def _check(chain: Chain, family: str, objective: str, start: Model | None) -> None:
    if not isinstance(chain, Chain):
        raise ValueError(
            f"chain must be a Chain, got {type(chain).__name__}; read_chain makes one from a file"
        )
    for name, value, choices in (
        ("family", family, tuple(FAMILIES)),
        ("objective", objective, _OBJECTIVES),
    ):
        if value not in choices:
            raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, got {value!r}")
    if start is not None and type(start) is not FAMILIES[family]:
        raise ValueError(
            f"start must be a model of family {family!r} ({FAMILIES[family].__name__}), "
            f"got {type(start).__name__}"
        )


def calibrate(
    chain: Chain,
    family: str = "gamma",
    *,
    objective: str = "vol",
    start: Model | None = None,
    keep_noisy: bool = False,
) -> Fit:
    """Fit rho, lam, a, b and v0 of a martingale model to the chain, by least squares.

    `family` is "gamma" or "ig". `objective` is "vol" for errors in implied volatility, or "price".
    No guess is needed; a `start` is tried beside the built-in ones. Where a strike has a call and
    a put, the one out of the money is used. Quotes whose implied volatility is noise are left out
    unless `keep_noisy` is set. Read the result's `warnings` before relying on its model.
    """
    _check(chain, family, objective, start)
    require("scipy", "calibration")
    quotes, left_out, relaxed = select(chain, keep_noisy)
    optimum = search(FAMILIES[family], quotes, objective, start)

    model = optimum.model
    price_error = Errors(quotes, "price")(model)[0] * quotes.unit[0]
    vol_error, slopes = Errors(quotes, "vol")(model)
    rmse_vol = _rms(vol_error)
    undetermined = report.undetermined(model, quotes, slopes)
    return Fit(
        model=model,
        rmse_price=_rms(price_error),
        rmse_vol=rmse_vol,
        poor=report.is_poor(rmse_vol, quotes.vol),
        left_out=left_out,
        on_bound=tuple(optimum.on_bound),
        undetermined=undetermined,
        warnings=(*relaxed, *report.warnings(optimum, quotes, rmse_vol, undetermined)),
        chain=chain,
        used=quotes.row,
        market_vol=quotes.vol,
        vol_error=vol_error,
        price_error=price_error,
    )
