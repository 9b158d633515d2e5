"""The risk of a book: the shocks, the options held against them, and the core's call."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arguments import Flat, as_count, as_number, as_puts, check
from .models import Model

_DEFAULT = _core.risk_defaults

NO_OPTIONS = Flat.of(1.0, [], [], [], 0.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class Risk:
    """The shocks of a real market. sigma0 is its volatility at the money near 30 days."""

    jumps: float = _DEFAULT["jumps"]
    """The real frequency of jumps, as a share of the fitted model's."""
    vol_of_vol: float = _DEFAULT["vol_of_vol"]
    """The yearly deviation of sigma0, as a share of sigma0."""
    leverage: float = _DEFAULT["leverage"]
    """sigma0 moves by this, times the smile's slope, times the asset's return."""
    most_correlation: float = _DEFAULT["most_correlation"]
    """A cap on the correlation of sigma0 with the asset."""
    skew: float = _DEFAULT["skew"]
    """The further move of a volatility one deviation from the money, beside sigma0's."""
    noise: float = _DEFAULT["noise"]
    """The error of an instrument's quote, in units of its smile's scatter."""
    least_scatter: float = _DEFAULT["least_scatter"]
    """A floor on that scatter, in volatility."""
    horizon: float = _DEFAULT["horizon"]
    """Years until the next hedge."""

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            self.__dict__[name] = value = as_number(name, getattr(self, name))
            check(name, np.asarray(value), value >= 0, "finite and not negative")
        for name in ("vol_of_vol", "horizon"):
            check(name, np.asarray(value := getattr(self, name)), value > 0, "positive")
        if self.most_correlation > 1:
            raise ValueError(f"most_correlation must be at most 1, got {self.most_correlation}")


def as_risk(risk: str | Risk) -> Risk | None:
    """The market's shocks, or None for the model's own."""
    if isinstance(risk, Risk):
        return risk
    if not isinstance(risk, str) or risk not in ("model", "market"):
        raise ValueError(f"risk must be 'model', 'market' or a Risk, got {risk!r:.60}")
    return Risk() if risk == "market" else None


class Instrument(NamedTuple):
    """An option to hedge with, on one share."""

    strike: float
    tau: float
    kind: str


def as_instruments(rows: Iterable[Any]) -> tuple[Instrument, ...]:
    """Rows of (strike, tau, kind), checked."""
    if hasattr(rows, "itertuples"):
        rows = rows.itertuples(index=False)
    result = []
    for i, row in enumerate(rows if isinstance(rows, Iterable) else [rows]):
        try:
            strike, tau, kind = row
            numbers = as_number("strike", strike), as_number("tau", tau)
            for name, value in zip(Instrument._fields, numbers, strict=False):
                check(name, np.asarray(value), value > 0, "positive and finite")
            result.append(Instrument(*numbers, "put" if as_puts(kind) else "call"))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"instruments must be rows of (strike, tau, kind), got {row!r:.60} "
                f"at index {i}: {error}"
            ) from None
    return tuple(result)


class Quoted(NamedTuple):
    """Options at the market's prices."""

    options: Flat
    price: Any

    @classmethod
    def of(cls, chain: Any, rows: Any) -> "Quoted":
        """Some rows of a chain, which must have implied volatilities."""
        columns = (
            x[rows] for x in (chain.strike, chain.tau, chain.kind, chain.rate, chain.dividend)
        )
        return cls(Flat.of(chain.spot, *columns), chain.price[rows])

    def choose(self, count: int, spot: float, elapsed: float = 0.0) -> list[int]:
        """The indices of the quotes to hedge with at this spot, `elapsed` years after them."""
        count = as_count("options", count, least=0, most=1e9)
        return _core.choose_instruments(*self, count, spot / self.options.spot, elapsed)

    def instrument(self, index: int, elapsed: float) -> Instrument:
        """One of the options, `elapsed` years after its quote."""
        strike, tau = float(self.options.strike[index]), float(self.options.tau[index]) - elapsed
        return Instrument(strike, tau, "put" if self.options.kind[0][index] else "call")


class Problem(NamedTuple):
    """All that the core needs for the holdings of least risk."""

    model: Model
    options: Flat
    quantity: Any
    instruments: Flat
    risk: Risk | None = None
    quotes: Quoted | None = None
    tol: float | None = None
    threads: int | None = None
