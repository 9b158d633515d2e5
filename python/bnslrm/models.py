"""The two Barndorff-Nielsen-Shephard models."""

import math
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import as_number, as_numbers, common_shape

_M = TypeVar("_M", bound="Model")


class Assumption(NamedTuple):
    """One item of the paper's Assumption 2.2. Its margin is positive where it holds."""

    statement: str
    holds: bool
    margin: float


@dataclass(frozen=True)
class Model:
    """What `GammaOU` and `IGOU` share. With J(t) = H(lam t) for a subordinator H::

    dv   = -lam v dt + dJ,    v(0) = v0
    dS/S = (r - q + excess_return + (beta + 1/2) v) dt + sqrt(v) dW
           + (exp(rho dJ) - 1, compensated)
    """

    rho: float
    lam: float
    a: float
    b: float
    v0: float
    excess_return: float = 0.0
    beta: float = -0.5

    _family: ClassVar[float]
    _b_power: ClassVar[float]  # Jumps s times as large have b / s**_b_power.

    def __post_init__(self) -> None:
        if type(self) is Model:
            raise TypeError("Model is only a base class: use GammaOU or IGOU")
        values = {f.name: as_number(f.name, getattr(self, f.name)) for f in fields(Model)}
        # The core reads the one tuple, which is quicker than seven attributes.
        self.__dict__.update(values, _parameters=(self._family, *values.values()))
        _core.validate(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, f.name) for f in fields(self))

    @classmethod
    def from_schoutens(cls: type[_M], rho: float, lam: float, a: float, b: float, v0: float) -> _M:
        """The model whose characteristic function is the one printed for these parameters.

        The function printed in the paper lacks a factor 1 / lam, and Schoutens's parameters fit
        his quotes only under that misprint.
        """
        given = cls(rho, lam, a, b, v0)
        scale = math.pow(given.lam, cls._b_power)
        return cls(
            given.rho / given.lam, given.lam, given.a * given.lam / scale, given.b / scale, given.v0
        )

    @property
    def c_rho(self) -> float:
        """The variance that jumps add to returns, per year."""
        return _core.c_rho(self)

    @property
    def _has_drift(self) -> bool:
        """Whether the drift changes a hedge, which it cannot without jumps in the price."""
        return (self.excess_return != 0 or self.beta != -0.5) and self.c_rho > 0

    def characteristic_function(self, u: ArrayLike, tau: ArrayLike) -> Any:
        """E[exp(i u log(S_T / forward))] under the real-world measure; `u` may be complex."""
        at = np.asarray(u if np.iscomplexobj(u) else as_numbers("u", u), dtype=np.complex128)
        years = as_numbers("tau", tau)
        common_shape({"u": at, "tau": years}, outputs=2)
        return _core.characteristic_function(self, at, years)

    def damping_interval(self, tau: float) -> tuple[float, float]:
        """The open interval of d with rho d + (d^2 - d) B(tau) / 2 < theta_hat."""
        return _core.damping_interval(self, as_number("tau", tau))

    def assumptions(self, tau: float) -> tuple[Assumption, Assumption]:
        """The two items of Assumption 2.2, under which the paper proves its hedge."""
        moments, measure = _core.assumptions(self, as_number("tau", tau))
        return (
            Assumption("theta_hat > 2 max(B(tau), |rho|)", moments > 0, moments),
            Assumption("epsilon(v) > -1 for all v >= exp(-lam tau) v0", measure > 0, measure),
        )


@dataclass(frozen=True)
class GammaOU(Model):
    """Variance with a Gamma(a, b) stationary law: H has the cumulant a w / (b - w)."""

    _family: ClassVar[float] = 0.0
    _b_power: ClassVar[float] = 1.0


@dataclass(frozen=True)
class IGOU(Model):
    """Variance with an IG(a, b) stationary law: H has the cumulant a w / sqrt(b^2 - 2 w)."""

    _family: ClassVar[float] = 1.0
    _b_power: ClassVar[float] = 0.5


FAMILIES: dict[str, type[Model]] = {"gamma": GammaOU, "ig": IGOU}
