"""The market in which a model was fitted."""

import datetime
import enum
import math
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._support.arguments import Flat, as_count
from ..models import Model

DAYS_A_YEAR = 365
_BESIDE = ("asset", "time", "american", "futures")


def days_between(first: datetime.date | None, second: datetime.date | None) -> float:
    """0 if either date is unknown. Times of day count only if both have one."""
    if first is None or second is None:
        return 0.0
    if isinstance(first, datetime.datetime) and isinstance(second, datetime.datetime):
        return (second.replace(tzinfo=first.tzinfo) - first) / datetime.timedelta(days=1)
    return second.toordinal() - first.toordinal()


class Exercise(enum.IntEnum):
    """As in the core."""

    EUROPEAN = 0
    AMERICAN = 1
    AMERICAN_FUTURE = 2

    @classmethod
    def of(cls, american: bool, futures: bool) -> "Exercise":
        return cls(american * (1 + futures))


class Instrument(NamedTuple):
    """An option to hedge with, on one share."""

    strike: float
    tau: float
    kind: str


class Quoted(NamedTuple):
    """A day's quotes, as the core reads them."""

    options: Flat
    price: Any
    bid: Any = math.nan
    ask: Any = math.nan
    weight: Any = 1.0
    """How much each counts, from 0 to 1."""
    expiry: NDArray[np.datetime64] | None = None
    doubts: tuple[str, ...] = ()

    def choose(self, count: int, spot: float, elapsed: float = 0.0) -> list[int]:
        """The indices of the quotes to hedge with at this spot, `elapsed` years after them."""
        count = as_count("options", count, least=0, most=1e9)
        return _core.choose_instruments(self, count, spot / self.options.spot, elapsed)

    def instrument(self, index: int, elapsed: float = 0.0) -> Instrument:
        """One of the options, `elapsed` years after its quote."""
        strike, tau = float(self.options.strike[index]), float(self.options.tau[index]) - elapsed
        return Instrument(strike, tau, "put" if self.options.kind[0][index] else "call")

    def lists(self, strike: float, tau: float) -> bool:
        """Whether either kind is quoted. Half a day of slack serves a tau typed with few digits."""
        near = abs(self.options.tau - tau) * DAYS_A_YEAR < 0.5
        return bool((near & np.isclose(self.options.strike, strike)).any())

    def tau_of(self, expiry: NDArray[np.datetime64], otherwise: Any) -> NDArray[np.float64]:
        """The time to the end of trading on these days, which the quotes may know to the minute."""
        if self.expiry is None:
            return np.asarray(otherwise, float)
        last = np.argsort(self.options.tau)[::-1]
        days, first = np.unique(self.expiry[last], return_index=True)
        at = np.searchsorted(days, expiry).clip(max=days.size - 1)
        return np.asarray(
            np.where(days[at] == expiry, self.options.tau[last[first[at]]], otherwise)
        )


class _Curve(NamedTuple):
    spot: float
    date: datetime.date | None
    tau: NDArray[np.float64]
    rate: NDArray[np.float64]
    dividend: NDArray[np.float64]


class Market(_Curve):
    """The spot of a chain, and the rate and dividend yield to each of its expiries, in order."""

    # Beside the tuple, which programs unpack.
    asset: str | None = None
    time: datetime.time | None = None
    quotes: Quoted | None = None
    american: bool = False
    futures: bool = False

    @classmethod
    def of(cls, chain: Any) -> "Market":
        """The market in which ``chain`` was quoted."""
        tau, first = np.unique(chain.tau, return_index=True)
        market = cls(chain.spot, chain.date, tau, chain.rate[first], chain.dividend[first])
        vars(market).update({name: getattr(chain, name) for name in _BESIDE})
        return market

    @property
    def moment(self) -> datetime.date | None:
        """The date, with the time of day if that is known."""
        if self.date is None or self.time is None:
            return self.date
        return datetime.datetime.combine(self.date, self.time)

    def implied_spot(self) -> float | None:
        """The spot that the forwards lead back to, if the stated one is out of step with them."""
        tau, growth = self.tau, (self.rate - self.dividend) * self.tau
        # Expiries a few days apart cannot show the carry, which may then be almost anything.
        is_shown = tau[-1] - tau[0] > 0.05
        carry = (growth[-1] - growth[0]) / (tau[-1] - tau[0]) if is_shown else 0.0
        gap, room = growth[0] - carry * tau[0], 0.002 + (0.05 if is_shown else 0.15) * tau[0]
        return self.spot * math.exp(gap) if abs(gap) > room and not self.futures else None

    def yields(self, tau: ArrayLike) -> tuple[Any, Any]:
        """Rate and dividend yield to ``tau``; outside the expiries, those of the nearest."""
        at = np.clip(tau, self.tau[0], self.tau[-1])
        # Interpolating the yields themselves would spread a short expiry's noise over long ones.
        rate, dividend = (
            np.interp(at, self.tau, values * self.tau) / at for values in (self.rate, self.dividend)
        )
        return rate, dividend


@runtime_checkable
class Fitted(Protocol):
    """A model that brings its own market, as a `Fit` does."""

    @property
    def model(self) -> Model: ...
    @property
    def market(self) -> Market | None: ...


def parts(model: Model | Fitted) -> tuple[Model, Market | None]:
    """The bare model, and its market if it brings one."""
    if isinstance(model, Model):
        return model, None
    if isinstance(model, Fitted) and isinstance(model.model, Model):
        return model.model, model.market
    raise TypeError(
        f"model must be a GammaOU, an IGOU, a PiecewiseOU or a Fit, got {type(model).__name__}"
    )


def quotes_of(market: Market | None, purpose: str) -> Quoted:
    if market is None or market.quotes is None:
        raise ValueError(
            f"{purpose} needs the market's quotes: "
            "pass the Fit that calibrate returns (--quotes), not a bare model"
        )
    return market.quotes
