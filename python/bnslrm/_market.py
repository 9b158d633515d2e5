"""The market in which a model was fitted, and the one in which it is used."""

import datetime
import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Flat, as_number, as_numbers, check_yield
from .models import Model

DAYS_A_YEAR = 365
_HIGH_YIELD = 0.25


def days_between(first: datetime.date | None, second: datetime.date | None) -> float:
    """0 if either date is unknown. Times of day count only if both have one."""
    if first is None or second is None:
        return 0.0
    if isinstance(first, datetime.datetime) and isinstance(second, datetime.datetime):
        return (second.replace(tzinfo=first.tzinfo) - first) / datetime.timedelta(days=1)
    return second.toordinal() - first.toordinal()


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

    @classmethod
    def of(cls, chain: Any) -> "Market":
        """The market in which ``chain`` was quoted."""
        tau, first = np.unique(chain.tau, return_index=True)
        market = cls(chain.spot, chain.date, tau, chain.rate[first], chain.dividend[first])
        market.asset, market.time = chain.asset, chain.time
        return market

    @property
    def moment(self) -> datetime.date | None:
        """The date, with the time of day if that is known."""
        if self.date is None or self.time is None:
            return self.date
        return datetime.datetime.combine(self.date, self.time)

    def yields(self, tau: ArrayLike) -> tuple[Any, Any]:
        """Rate and dividend yield to ``tau``; outside the expiries, those of the nearest."""
        at = np.clip(tau, self.tau[0], self.tau[-1])
        # Interpolating the yields themselves would spread a short expiry's noise over long ones.
        rate, dividend = (
            np.interp(at, self.tau, values * self.tau) / at for values in (self.rate, self.dividend)
        )
        return rate, dividend


class Fitted(Protocol):
    """A model that brings its own market, as a `Fit` does."""

    @property
    def model(self) -> Model: ...
    @property
    def market(self) -> Market | None: ...


class Setting(NamedTuple):
    """The spot and the yields as the user gives them, or else as they were fitted."""

    fitted: Market | None
    spot: float
    rate: Any
    dividend: Any

    @classmethod
    def of(cls, fitted: Market | None, spot: Any, rate: Any, dividend: Any) -> "Setting":
        if spot is None and fitted is None:
            raise ValueError("the spot is needed; give spot= (--spot), or a fit that holds one")
        spot = as_number("spot", fitted.spot if spot is None and fitted else spot)
        if spot <= 0 or math.isinf(spot):
            raise ValueError(f"spot must be positive and finite, got {spot:.10g}")
        rate, dividend = (
            None if value is None else check_yield(name, as_numbers(name, value))
            for name, value in (("rate", rate), ("dividend", dividend))
        )
        return cls(fitted, spot, rate, dividend)

    def yields(self, tau: ArrayLike) -> dict[str, Any]:
        """The rate and the dividend yield to `tau`, as keywords."""
        stored = (0.0, 0.0) if self.fitted is None else self.fitted.yields(tau)
        pairs = zip(("rate", "dividend"), (self.rate, self.dividend), stored, strict=True)
        return {name: own if given is None else given for name, given, own in pairs}

    def flat(self, strike: Any, tau: Any, kind: Any, variance: float | None = None) -> Flat:
        """Options in this market, as the core reads them."""
        return Flat.of(self.spot, strike, tau, kind, **self.yields(tau), variance=variance)

    def doubts(self, tau: ArrayLike) -> list[str]:
        """A sentence for each value that is unlikely to be meant, or lies outside the fit."""
        said = [
            f"the {name} is {np.abs(value).max():.0%} a year; 0.02 is 2%"
            for name, value in (("rate", self.rate), ("dividend", self.dividend))
            if value is not None and (np.abs(value) >= _HIGH_YIELD).any()
        ]
        if (fitted := self.fitted) is None:
            return said
        if abs(math.log(self.spot / fitted.spot)) > math.log(1.5):
            said.append(f"the spot, {self.spot:.10g}, is far from the fit's, {fitted.spot:.10g}")
        # Half a day of slack, so that a tau typed with few digits does not count as later.
        if (longest := float(np.max(tau, initial=0.0))) > fitted.tau[-1] + 0.5 / DAYS_A_YEAR:
            said.append(
                f"tau = {longest:.4g} is beyond the last expiry quoted ({fitted.tau[-1]:.4g}), "
                "so the fit is extrapolated"
            )
        return said
