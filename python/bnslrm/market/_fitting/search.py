"""Finds the parameters of least squared error, from several starts.

A point is the logarithm of (_RHO_SHIFT - rho, lam, a/b, b, v0). In these terms the bounds
are a box, and a step means as much in one direction as in another.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bnslrm import _core
from bnslrm.black_scholes import _Implied
from bnslrm.models import IGOU, GammaOU, Model

from .selection import Floats, Quotes, at_the_money, thin, vega

_RHO_SHIFT = 0.5  # Keeps rho = 0 within reach of the logarithm.
_COORDINATES = ("rho", "lam", "a/b", "b", "v0")
# The core's stated domain, but wider in a/b, where published sets have 0.007 and 7.8.
_BOXES = {
    family: np.log([[_RHO_SHIFT, 0.01, 1e-4, low, 1e-4], [_RHO_SHIFT + 15, 30, 20, high, 2]])
    for family, (low, high) in {GammaOU: (2, 500), IGOU: (0.7, 40)}.items()
}
# Each start is rho, lam and the typical jump of the log price.
_STARTS = ((-1.5, 0.7, 0.12), (-4.0, 3.0, 0.05), (-0.5, 8.0, 0.05))
_SCREENING_TOL, _FINAL_TOL = 1e-7, 1e-10
_SCREENING_FTOL, _FINAL_FTOL = 1e-3, 1e-8
# Any smaller, and the bounded method crawls along the flat valley that a single expiry leaves.
_BOUNDED_FTOL = 1e-6
_INNER = 0.99  # The share of the box's width that counts as clear of its bounds.


class _Gradient(NamedTuple):
    price: Any
    rho: Any
    lam: Any
    a: Any
    b: Any
    v0: Any


class _End(NamedTuple):
    squares: float
    point: Floats
    settled: bool
    """Whether the method that stopped here can vouch for a minimum."""


class Optimum(NamedTuple):
    """Where the search ended."""

    model: Model
    on_bound: dict[str, float]
    converged: bool


def _model(family: type[Model], point: Floats) -> Model:
    shifted, lam, mean, b, v0 = np.exp(point).tolist()
    return family(min(_RHO_SHIFT - shifted, 0.0), lam, mean * b, b, v0)


def _point(model: Model) -> Floats:
    values = [_RHO_SHIFT - model.rho, model.lam, model.a / model.b, model.b, model.v0]
    return np.asarray(np.clip(np.log(np.maximum(values, 1e-300)), *_BOXES[type(model)]))


class Errors:
    """Model less market at each quote, in price or in volatility, with its derivatives."""

    def __init__(
        self, quotes: Quotes, objective: str, tol: float = _FINAL_TOL, counts: Any = 1.0
    ) -> None:
        self._quotes, self._in_vol, self._tol = quotes, objective == "vol", tol
        self._market = (1.0, quotes.strike, quotes.tau, 0.0, 0.0, [quotes.put])
        self._target = self._vol(quotes.price) if self._in_vol else quotes.price
        self._weight = np.sqrt(counts) * (1.0 if self._in_vol else quotes.unit / quotes.unit[0])

    def _vol(self, price: Floats) -> Floats:
        # A price below the core's tolerance has no meaningful volatility. Drawing the prices of
        # both model and market a little inside their bounds keeps the error smooth there.
        margin = 10 * self._tol
        inside = price + margin * (np.minimum(self._quotes.strike, 1) - 2 * price)
        result = _core.implied(_Implied, (*self._market, inside))
        assert result is not None
        return np.asarray(result.vol)

    def __call__(self, model: Model) -> tuple[Floats, Floats]:
        """The errors, and one row of derivatives for each of rho, lam, a, b and v0."""
        choices = (self._tol, "auto", 1)
        result = _core.price_gradient(_Gradient, model, (*self._market, None), choices)
        assert result is not None
        value, scale = result.price, self._weight
        if self._in_vol:
            value = self._vol(value)
            scale = scale / vega(self._quotes.strike, self._quotes.tau, value)
        return (value - self._target) * self._weight, np.array(result[1:]) * scale


class _Problem:
    """The errors as a function of the point, which SciPy asks for apart from their Jacobian."""

    def __init__(self, family: type[Model], errors: Errors) -> None:
        self.family, self._errors = family, errors
        self._key = b""

    def _visit(self, point: Floats) -> None:
        if (key := point.tobytes()) != self._key:
            model = _model(self.family, point)
            self._residuals, rows = self._errors(model)
            rows *= [[model.rho - _RHO_SHIFT], [model.lam], [model.a], [model.b], [model.v0]]
            rows[3] += rows[2]
            self._key, self._jacobian = key, rows.T

    def residuals(self, point: Floats) -> Floats:
        self._visit(point)
        return self._residuals

    def jacobian(self, point: Floats) -> Floats:
        self._visit(point)
        return self._jacobian


def _starts(family: type[Model], quotes: Quotes) -> list[Model]:
    """Models of unlike smiles, each near the market's level of volatility."""
    near, far = (at_the_money(quotes)[[0, -1]] ** 2).tolist()
    starts = []
    for rho, lam, jump in _STARTS:
        # The jumps of H have a second moment of 2a/b^2 (Gamma-OU) or 2a/b^3 (IG-OU).
        rate = -rho / (jump * math.sqrt(far) / 0.2)
        mean = far / (1 + 2 * lam * rho**2 / rate)
        b = rate if family is GammaOU else math.sqrt(rate)
        starts.append(family(rho, lam, mean * b, b, 0.6 * near))
    return starts


def _descend(problem: _Problem, start: Floats, ftol: float) -> _End:
    """The minimum near `start`, to a relative change of `ftol` in the sum of squares.

    MINPACK costs far less a step than SciPy's bounded methods; a sine keeps it in the box.
    """
    from scipy.optimize import leastsq

    low, high = _BOXES[problem.family]
    middle, half = (low + high) / 2, (high - low) / 2

    def point(angle: Floats) -> Floats:
        return np.asarray(middle + half * np.sin(angle))

    def residuals(angle: Floats) -> Floats:
        return problem.residuals(point(angle))

    def jacobian(angle: Floats) -> Floats:
        return np.asarray(problem.jacobian(point(angle)) * (half * np.cos(angle)))

    # MINPACK sizes its first step by the norm of the start, which a whole turn makes steady.
    # On a bound the sine is flat, and the search could never leave it.
    first = 2 * np.pi + np.arcsin(np.clip((start - middle) / half, -_INNER, _INNER))
    angle, _, report, _, status = leastsq(
        residuals,
        first,
        Dfun=jacobian,
        full_output=True,
        ftol=ftol,
        xtol=1e-8,
        maxfev=40,
        factor=0.03,
        diag=np.ones(first.size),
    )
    inside = bool(np.all(abs(np.sin(angle)) < _INNER))
    squares = float(report["fvec"] @ report["fvec"])
    return _End(squares, np.clip(point(angle), low, high), inside and 1 <= status <= 4)


def _polish(problem: _Problem, end: _End) -> _End:
    """The minimum to full accuracy. Only a bounded method converges well on a bound."""
    from scipy.optimize import least_squares

    if end.settled:
        end = _descend(problem, end.point, _FINAL_FTOL)
    if end.settled:
        return end
    low, high = _BOXES[problem.family]
    result = least_squares(
        problem.residuals,
        end.point,
        problem.jacobian,
        bounds=(low, high),
        ftol=_BOUNDED_FTOL,
        xtol=1e-8,
        gtol=None,
        max_nfev=300,
    )
    return _End(2 * result.cost, result.x, result.status > 0)


def search(family: type[Model], quotes: Quotes, objective: str, start: Model | None) -> Optimum:
    """Descend from every start on a sample of the quotes, then polish the best on them all."""
    sample, counts = (quotes, 1.0) if quotes.row.size <= 150 else thin(quotes, 8, 30)
    rough = _Problem(family, Errors(sample, objective, _SCREENING_TOL, counts))
    starts = _starts(family, quotes) + ([] if start is None else [start])
    ends = [_descend(rough, _point(model), _SCREENING_FTOL) for model in starts]
    best = min(ends, key=lambda end: end.squares)
    best = _polish(_Problem(family, Errors(quotes, objective)), best)

    model = _model(family, best.point)
    values = (model.rho, model.lam, model.a / model.b, model.b, model.v0)
    bound = abs(best.point - _BOXES[family]).min(axis=0) < 1e-3
    on_bound = {name: x for name, x, hit in zip(_COORDINATES, values, bound, strict=True) if hit}
    return Optimum(model, on_bound, best.settled)
