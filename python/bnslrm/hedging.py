"""Prices and hedges of European options."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._support.arguments import Flat, Result, as_count, as_number, call_flat
from .models import Model

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Method = Literal["auto", "fft", "direct"]


class _Choices(NamedTuple):
    tol: float | None
    method: _Method
    threads: int | None
    damping: float | None = None


class Hedge(NamedTuple):
    """Floats for one option; for many, arrays of the arguments' broadcast shape."""

    price: Any
    delta: Any
    """Shares per option: the derivative of the price in the spot."""
    lrm: Any
    """Shares per option that minimize the local risk: (v i1 + i2) / (spot (v + c_rho))."""
    i1: Any
    """The diffusion's term, spot * delta."""
    i2: Any
    """The jumps' term: the rate of covariation of the option's jumps with the return's."""
    cash: Any
    """The money held beside the shares, price - lrm * spot."""


class Greeks(NamedTuple):
    """Derivatives of the price, shaped like a `Hedge`. All are 0 for an expired option."""

    gamma: Any
    """The second derivative in the spot."""
    vega: Any
    """The derivative in the square root of the variance."""
    theta: Any
    """The gain a year as the expiry, and any knots, draw nearer, at the same spot and variance."""


@cache
def _has_fftw() -> bool:
    return _core.build_info()["fftw"] is not None


def _evaluate(
    function: Callable[..., Result | None],
    result_type: type[Result],
    model: Model,
    market: Flat,
    choices: _Choices,
) -> Result:
    """Calls the core, bringing the arguments into shape first if it cannot read them."""
    if direct := function(result_type, model, *market, *choices):
        return direct
    arguments = market._asdict()
    if arguments["variance"] is None:
        arguments["variance"] = model.v0
    return call_flat(
        lambda flat: function(result_type, model, *flat, *choices), result_type, arguments
    )


def _with_shortcut(function: _Function) -> _Function:
    """`hedge` as a built-in function, which spares plain calls a Python frame."""
    parameters = inspect.signature(function).parameters.values()
    bare = inspect.Signature([x.replace(annotation=x.empty) for x in parameters])
    return _core.hedge_shortcut(function, Hedge, f"hedge{bare}\n--\n\n{function.__doc__}")


@_with_shortcut
def hedge(
    model: Model,
    spot: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    *,
    rate: ArrayLike = 0.0,
    dividend: ArrayLike = 0.0,
    kind: ArrayLike = "call",
    variance: ArrayLike | None = None,
    tol: float | None = None,
    method: _Method = "auto",
    threads: int | None = None,
) -> Hedge:
    """Price, delta and locally risk-minimizing hedge of options `tau` years from expiry.

    The market arguments, `kind` and `variance` (the model's `v0` if None) broadcast together.
    `tol` bounds the error of delta, lrm and price / max(spot, strike); a result that cannot be
    held to it raises `AccuracyError`. `threads` caps the threads and never changes a result.

    >>> from bnslrm import presets
    >>> h = hedge(presets["gamma-schoutens"], 1124.47, 1124.47, 1.0, rate=0.019, dividend=0.012)
    >>> round(h.delta, 6), round(h.lrm, 6)
    (0.648611, 0.356825)
    """
    market = Flat(spot, strike, tau, rate, dividend, kind, variance)
    return _evaluate(_core.hedge, Hedge, model, market, _Choices(tol, method, threads))


def greeks(
    model: Model,
    spot: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    *,
    rate: ArrayLike = 0.0,
    dividend: ArrayLike = 0.0,
    kind: ArrayLike = "call",
    variance: ArrayLike | None = None,
    tol: float | None = None,
    method: _Method = "auto",
    threads: int | None = None,
) -> Greeks:
    """Gamma, vega and theta, from the nodes that `hedge` uses for the same arguments."""
    market = Flat(spot, strike, tau, rate, dividend, kind, variance)
    return _evaluate(_core.greeks, Greeks, model, market, _Choices(tol, method, threads))


def strike_grid(
    model: Model,
    spot: float,
    tau: float,
    *,
    low: float,
    high: float,
    points: int = 4096,
    damping: float | None = None,
    rate: float = 0.0,
    dividend: float = 0.0,
    kind: ArrayLike = "call",
    variance: float | None = None,
    tol: float | None = None,
    threads: int | None = None,
) -> tuple[NDArray[np.float64], Hedge]:
    """Strikes from `low` to `high` in equal ratios, and their hedges by the Carr-Madan FFT.

    `damping` is the real part of the contour, inside `model.damping_interval(tau)`; it changes
    the cost, not the result. The other arguments are those of `hedge`.
    """
    points = as_count("points", points, least=2)
    _core.require_memory(float(points) * (1 + len(Hedge._fields)))
    strikes = _core.log_uniform_strikes(as_number("low", low), as_number("high", high), points)
    market = Flat(
        as_number("spot", spot),
        strikes,
        as_number("tau", tau),
        as_number("rate", rate),
        as_number("dividend", dividend),
        kind,
        None if variance is None else as_number("variance", variance),
    )
    line = None if damping is None else as_number("damping", damping)
    if _has_fftw():
        # Minutes from expiry the FFT's line can be too long, though other contours still serve.
        with suppress(_core.AccuracyError):
            return strikes, _evaluate(
                _core.hedge, Hedge, model, market, _Choices(tol, "fft", threads, line)
            )
    return strikes, _evaluate(
        _core.hedge, Hedge, model, market, _Choices(tol, "direct", threads, line)
    )
