"""Hedges replayed on a history of quotes, against the market's own prices."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import AccuracyError
from ..black_scholes import _implied
from ..hedging import hedge
from .calibration import calibrate
from .chain import DAYS_A_YEAR, Chain

STRATEGIES = ("black_scholes", "delta", "lrm")
MIN_DAYS = 7
MIN_DELTA = 0.05

_Contract = tuple[int, float, str]
"""Expiry as a day number, strike and kind."""


class Score(NamedTuple):
    """The hedges over one period. A cut of 0.25 is a quarter less squared error."""

    days: int
    option_days: int
    black_scholes_rmse: float
    delta_rmse: float
    lrm_rmse: float
    delta_cut: float
    lrm_cut: float


@dataclass(frozen=True)
class Replay:
    """One element for each option and day on which a hedge was set and then measured."""

    date: NDArray[np.datetime64]
    until: NDArray[np.datetime64]
    """The next quote date, when the error was measured."""
    tau: NDArray[np.float64]
    strike: NDArray[np.float64]
    kind: NDArray[np.str_]
    spot_change: NDArray[np.float64]
    price_change: NDArray[np.float64]
    shares: dict[str, NDArray[np.float64]]
    """By strategy, the shares held against one option sold."""
    fit_rmse: NDArray[np.float64]
    """The error in volatility of that day's fit."""
    undetermined: NDArray[np.bool_]
    """Whether that fit left a parameter undetermined or on a bound."""
    notes: tuple[str, ...]
    """What was left out, and why."""

    def error(self, strategy: str) -> NDArray[np.float64]:
        """The seller's profit: the gain on the shares less the rise of the option."""
        return self.shares[strategy] * self.spot_change - self.price_change

    def summary(self) -> dict[str, Score]:
        """A score for each month in which hedges were set, and then for the ``"total"``."""
        months = self.date.astype("datetime64[M]")
        periods = {str(month): months == month for month in np.unique(months)}
        periods["total"] = np.ones(months.shape, bool)
        squares = np.array([self.error(name) ** 2 for name in STRATEGIES])
        scores = {}
        for period, rows in periods.items():
            mean = squares[:, rows].mean(axis=1)
            cuts = 1 - mean[1:] / (mean[0] or np.nan)
            days = np.unique(self.date[rows]).size
            scores[period] = Score(days, int(rows.sum()), *np.sqrt(mean).tolist(), *cuts.tolist())
        return scores


def _contracts(chain: Chain) -> list[_Contract]:
    days = np.rint(chain.tau * DAYS_A_YEAR).astype(int)
    dates = np.datetime64(chain.date, "D") + days if chain.expiry is None else chain.expiry
    expiry = dates.astype(int)
    return list(zip(expiry.tolist(), chain.strike.tolist(), chain.kind.tolist(), strict=True))


def _prices(chain: Chain) -> dict[_Contract, float]:
    """Each contract's price. One that is listed under two roots gets their mean."""
    quotes = defaultdict(list)
    for contract, price in zip(_contracts(chain), chain.price.tolist(), strict=True):
        quotes[contract].append(price)
    return {contract: fmean(prices) for contract, prices in quotes.items()}


def _sold(
    chain: Chain, min_days: float, min_delta: float
) -> tuple[list[_Contract], dict[str, Any]]:
    """The options to sell, as contracts and as columns that include the Black-Scholes hedge."""
    prices, contracts = _prices(chain), _contracts(chain)
    rows = np.array(list({c: row for row, c in enumerate(contracts)}.values()), int)
    price = np.array([prices[contracts[row]] for row in rows])
    strike, tau, kind, rate, dividend = (
        column[rows] for column in (chain.strike, chain.tau, chain.kind, chain.rate, chain.dividend)
    )
    vol, delta = _implied(price, chain.spot, strike, tau, rate, dividend, kind)
    put = kind == "put"
    call_delta = delta + put * np.exp(-dividend * tau)
    keep = (
        np.isfinite(vol)
        & (put == (strike < chain.spot * np.exp((rate - dividend) * tau)))
        & (np.round(tau * DAYS_A_YEAR, 6) >= min_days)
        & (np.minimum(call_delta, 1 - call_delta) >= min_delta)
    )
    names = ("strike", "tau", "kind", "price", "rate", "dividend", "black_scholes")
    columns = zip(names, (strike, tau, kind, price, rate, dividend, delta), strict=True)
    return [contracts[row] for row in rows[keep]], {name: x[keep] for name, x in columns}


def replay(
    history: Sequence[Chain],
    family: str = "gamma",
    *,
    objective: str = "vol",
    min_days: float = MIN_DAYS,
    min_delta: float = MIN_DELTA,
    progress: Callable[[int], object] | None = None,
) -> Replay:
    """On each date but the last: fit, sell options, hedge them, and look at the next quotes.

    The options are those out of the money, with at least ``min_days`` to expiry and a call's
    Black-Scholes delta from ``min_delta`` to 1 - ``min_delta``. The choice, the fit and the
    hedges see that date's chain alone. ``progress`` is called with 1 after each date.
    """
    if not 0 <= min_delta < 0.5:
        raise ValueError(f"min_delta must be at least 0 and below 0.5, got {min_delta}")
    if not min_days >= 0:
        raise ValueError(f"min_days must be at least 0, got {min_days}")
    dates = np.array([chain.date for chain in history], "datetime64[D]")
    if dates.size < 2:
        raise ValueError(f"a replay needs quotes of at least two dates, got {dates.size}")
    if np.isnat(dates).any() or (np.diff(dates).astype(int) <= 0).any():
        raise ValueError("each chain of a history needs a date, later than the one before it")

    days: list[dict[str, Any]] = []
    notes: list[str] = []
    idle = unquoted = 0
    for today, tomorrow in pairwise(history):
        contracts, sold = _sold(today, min_days, min_delta)
        later = _prices(tomorrow)
        next_price = np.array([later.get(contract, np.nan) for contract in contracts])
        quoted = np.isfinite(next_price)
        idle += not contracts
        unquoted += int((~quoted).sum())
        if quoted.any():
            try:
                day = sold | _model_hedges(today, sold, family, objective)
            except (ValueError, AccuracyError) as error:
                notes.append(f"{today.date} is left out, as it could not be fitted: {error}")
            else:
                day["date"], day["until"] = np.array([today.date, tomorrow.date], dates.dtype)
                day["spot_change"] = tomorrow.spot - today.spot
                day["price_change"] = next_price - sold["price"]
                days.append({k: np.broadcast_to(v, quoted.shape)[quoted] for k, v in day.items()})
        if progress is not None:
            progress(1)

    if idle:
        notes.append(
            f"{idle} of {dates.size - 1} dates have no option out of the money with at least "
            f"{min_days:g} days left and a call delta from {min_delta:g} to {1 - min_delta:g}"
        )
    if unquoted:
        notes.append(f"{unquoted:,} option-days are left out for want of a quote on the next date")
    if not days:
        raise ValueError(f"no hedge could be measured: {'; '.join(notes[-3:])}")
    columns = {name: np.concatenate([day[name] for day in days]) for name in days[0]}
    if (gap := int((columns["until"] - columns["date"]).astype(int).max())) > 4:
        notes.append(f"quote dates are up to {gap} days apart, and each hedge is held to the next")
    kept = {field.name: columns[field.name] for field in fields(Replay) if field.name in columns}
    return Replay(**kept, shares={name: columns[name] for name in STRATEGIES}, notes=tuple(notes))


def _model_hedges(
    chain: Chain,
    sold: dict[str, Any],
    family: str,
    objective: str,
) -> dict[str, Any]:
    fit = calibrate(chain, family, objective=objective)
    options = {name: sold[name] for name in ("strike", "tau", "rate", "dividend", "kind")}
    result = hedge(fit.model, chain.spot, **options)
    return {
        "delta": result.delta,
        "lrm": result.lrm,
        "fit_rmse": fit.rmse_vol,
        "undetermined": bool(fit.undetermined or fit.on_bound),
    }
