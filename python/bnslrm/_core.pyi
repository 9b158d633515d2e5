from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._arguments import Flat
from ._risk import Problem
from .models import Model

_Result = TypeVar("_Result", bound=tuple[Any, ...])
_Function = TypeVar("_Function")

__version__: str
risk_defaults: dict[str, float]

class AccuracyError(ArithmeticError): ...

def build_info() -> dict[str, Any]: ...
def require_memory(doubles: float, /) -> None: ...
def validate(model: Model, /) -> None: ...
def c_rho(model: Model, /) -> float: ...
def damping_interval(model: Model, tau: float, /) -> tuple[float, float]: ...
def assumptions(model: Model, tau: float, /) -> tuple[float, float]: ...
def characteristic_function(
    model: Model, u: NDArray[np.complex128], tau: NDArray[np.float64], /
) -> Any: ...
def hedge(
    result_type: type[_Result],
    model: Model,
    spot: Any,
    strike: Any,
    tau: Any,
    rate: Any,
    dividend: Any,
    kind: Any,
    variance: Any,
    tol: float | None,
    method: str,
    threads: int | None,
    damping: float | None,
    /,
) -> _Result | None: ...

greeks = hedge

def hedge_shortcut(general: _Function, result_type: type, doc: str, /) -> _Function: ...
def calibrate(
    options: Flat, price: Any, gamma: bool, in_vol: bool, pieces: int | None, start: Model | None
) -> dict[str, Any]: ...
def log_uniform_strikes(low: float, high: float, points: int, /) -> NDArray[np.float64]: ...
def implied(
    result_type: type[_Result],
    spot: Any,
    strike: Any,
    tau: Any,
    rate: Any,
    dividend: Any,
    kind: Any,
    price: Any,
    /,
) -> _Result | None: ...
def normal_cdf(x: NDArray[np.float64], /) -> NDArray[np.float64]: ...
def solve(problem: Problem, apart: bool) -> dict[str, list[Any]]: ...
def choose_instruments(
    options: Flat, price: Any, count: int, move: float, elapsed: float, /
) -> list[int]: ...

class LiveBook:
    def __init__(
        self, model: Model, options: Flat, quantity: Any, tol: float | None, /
    ) -> None: ...
    def trade(self, options: Flat, quantity: Any, /) -> None: ...

def tick(
    result_type: type[_Result], live: LiveBook, spot: Any, variance: Any, elapsed: Any, /
) -> _Result | None: ...
