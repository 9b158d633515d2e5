"""Theorem 3.1 by simulation: a check on `hedge` that uses no Fourier transform."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arguments import as_count, as_numbers, as_puts, common_shape
from ..hedging import hedge
from ..models import Model
from ._subordinators import Array, Jumps, jumps_of
from .paths import BLOCK, block_generator

_OPTIONS_AT_ONCE = 16
_FEWEST_EFFECTIVE_PATHS = 200


class MonteCarloHedge(NamedTuple):
    """Floats for one option; for many, arrays of the arguments' broadcast shape."""

    price: Any
    lrm: Any
    price_error: Any
    """The standard error of `price`."""
    lrm_error: Any
    """The standard error of `lrm`."""


class _Outcomes(NamedTuple):
    """What the jumps of each path settle. Row 1 is row 0 with one more jump at the start."""

    density: Array
    """Z, and in row 1 Z H*, with the Brownian motion integrated out."""
    log_mean: Array
    """log E*[S_T / forward | jumps]."""
    deviation: Array
    """The standard deviation of log S_T, given the jumps."""
    jump_weight: Array
    """(exp(rho x) - 1) nu(dx) over the law that the added jump x was drawn from."""


class _Moments:
    """Running means and squared deviations, merged by block so that no large sums cancel."""

    def __init__(self, *shape: int) -> None:
        self.mean, self.squares = np.zeros(shape), np.zeros(shape)

    def add(self, where: slice, samples: Array, before: int) -> None:
        count = samples.shape[-1]
        gap, share = samples.mean(axis=-1) - self.mean[:, where], count / (before + count)
        self.squares[:, where] += count * samples.var(axis=-1) + before * share * gap**2
        self.mean[:, where] += share * gap

    def error(self, paths: int) -> Array:
        return np.sqrt(self.squares / (paths * (paths - 1.0)))


def _has_drift(model: Model) -> bool:
    return (model.excess_return != 0 or model.beta != -0.5) and model.c_rho > 0


def _draw(model: Model, jumps: Jumps, tau: float, rng: np.random.Generator) -> _Outcomes:
    """Follows a block of paths from jump to jump; between jumps every integral is closed."""
    lam, rho, c_rho, has_drift = model.lam, model.rho, model.c_rho, _has_drift(model)
    # epsilon(v) = limit + excess / (v + c_rho), and between jumps v tends to level.
    limit, level = model.beta + 0.5, jumps.drift / lam
    excess = model.excess_return - limit * c_rho

    added = np.maximum(jumps.size_biased(rng, BLOCK), 1e-300)
    total = np.stack([np.zeros(BLOCK), added])
    v = model.v0 + total
    v_integral, epsilon_integral, log_density = np.zeros((3, 2, BLOCK))
    left = np.full(BLOCK, tau)
    while left.any():
        wait = rng.exponential(1 / jumps.intensity, BLOCK) if jumps.intensity else left
        size = jumps.sizes(rng, BLOCK) * (wait < left)
        dt = np.minimum(wait, left)
        left = left - dt
        if has_drift:
            # Past the cap the logarithm is linear in time, and expm1 would overflow.
            capped = np.minimum(lam * dt, 300.0)
            growth = np.log1p((level + c_rho) / (v + c_rho) * np.expm1(capped))
            growth += lam * dt - capped
            epsilon_integral += limit * dt + excess / (lam * (level + c_rho)) * growth
        fall = (level - v) * np.expm1(-lam * dt)
        v_integral += level * dt + fall / lam
        v -= fall
        if has_drift:
            log_density += np.log1p((limit + excess / (v + c_rho)) * -np.expm1(rho * size))
        v += size
        total += size

    compensator = jumps.compensator - rho * jumps.drift
    return _Outcomes(
        density=np.exp(log_density + compensator * epsilon_integral),
        log_mean=rho * total - compensator * tau + c_rho * epsilon_integral,
        deviation=np.sqrt(np.maximum(v_integral, 1e-300)),
        jump_weight=lam * model.a / model.b * np.expm1(rho * added) / added,
    )


def _put_samples(model: Model, outcomes: _Outcomes, log_strike: Array) -> Array:
    """Each path's estimate of price and lrm, for puts on a forward of 1 with no discounting."""
    k = log_strike[:, None, None]
    d = (k - outcomes.log_mean) / outcomes.deviation + outcomes.deviation / 2
    shares = np.exp(outcomes.log_mean) * _core.normal_cdf(d - outcomes.deviation)
    put = outcomes.density * (np.exp(k) * _core.normal_cdf(d) - shares)
    i1 = -outcomes.density[0] * shares[:, 0]
    i2 = (put[:, 1] - put[:, 0]) * outcomes.jump_weight
    return np.stack([put[:, 0], (model.v0 * i1 + i2) / (model.v0 + model.c_rho)])


def _require_even_weights(density: _Moments, paths: int) -> None:
    """Refuses a sample that a few paths dominate, as its standard errors would be too small."""
    mean, squares, error = (x.item() for x in (density.mean, density.squares, density.error(paths)))
    effective = paths * mean**2 / (squares / paths + mean**2) if mean**2 else 0.0
    # Z has mean 1, so a sample far from that has missed the paths that carry the weight.
    if effective < min(_FEWEST_EFFECTIVE_PATHS, paths / 2) or abs(mean - 1) > 6 * error + 0.05:
        raise _core.AccuracyError(
            f"the drift weights the {paths} paths so unevenly that they count as {effective:.0f} "
            f"(mean weight {mean:.3g}, ideally 1), too few for a standard error: "
            "use more paths, a smaller drift or a shorter tau"
        )


def _estimate_puts(
    model: Model, jumps: Jumps, tau: float, log_strike: Array, paths: int, seed: int
) -> Array:
    """The four fields of the result, one row each, in the units of `_put_samples`."""
    puts, density = _Moments(2, log_strike.size), _Moments(1, 1)
    for block, before in enumerate(range(0, paths, BLOCK)):
        drawn = _draw(model, jumps, tau, block_generator(seed, block))
        outcomes = _Outcomes._make(x[..., : paths - before] for x in drawn)
        density.add(slice(None), outcomes.density[None, :1], before)
        for first in range(0, log_strike.size, _OPTIONS_AT_ONCE):
            some = slice(first, first + _OPTIONS_AT_ONCE)
            puts.add(some, _put_samples(model, outcomes, log_strike[some]), before)
    _require_even_weights(density, paths)
    return np.concatenate([puts.mean, puts.error(paths)])


def hedge_monte_carlo(
    model: Model,
    spot: ArrayLike,
    strike: ArrayLike,
    tau: ArrayLike,
    *,
    paths: int,
    seed: int,
    rate: ArrayLike = 0.0,
    dividend: ArrayLike = 0.0,
    kind: ArrayLike = "call",
) -> MonteCarloHedge:
    """Price and locally risk-minimizing hedge by simulation, with their standard errors.

    Jumps are drawn under the real-world measure and weighted by the density Z of the minimal
    martingale measure. The arguments broadcast as in `hedge`, and options of one expiry share
    their paths. A drift so strong that a few paths carry all the weight raises `AccuracyError`.

    >>> from bnslrm import presets
    >>> model = presets["gamma-schoutens"]
    >>> m = hedge_monte_carlo(model, 100, 100, 1, paths=20_000, seed=0)
    >>> abs(m.lrm - hedge(model, 100, 100, 1).lrm) < 4 * m.lrm_error
    True
    """
    paths, seed = as_count("paths", paths, least=2), as_count("seed", seed, least=0)
    given = {"spot": spot, "strike": strike, "tau": tau, "rate": rate, "dividend": dividend}
    arrays = {name: as_numbers(name, value) for name, value in given.items()}
    is_put = as_puts(kind)
    shape = common_shape({**arrays, "kind": is_put}, outputs=24)
    # Neither call inverts a transform. The first gives the payoffs; the second, with no strike to
    # price, only checks tau and that the measure exists.
    expired = hedge(model, spot, strike, 0.0, rate=rate, dividend=dividend, kind=kind)
    hedge(model, 1.0, math.nan, tau)

    s, k, t, r, q = (np.broadcast_to(x, shape).ravel() for x in arrays.values())
    log_strike = np.log(k) - np.log(s) - (r - q) * t
    known = ~np.isnan(log_strike)
    samplers = {x: jumps_of(model, x) for x in np.unique(t[known & (t > 0)]).tolist()}
    result = np.full((4, t.size), math.nan)
    for expiry, jumps in samplers.items():
        at = known & (t == expiry)
        result[:, at] = _estimate_puts(model, jumps, expiry, log_strike[at], paths, seed)

    is_call = ~np.broadcast_to(is_put, shape).ravel()
    result[0] -= is_call * np.expm1(log_strike)
    result[1] += is_call
    result *= np.exp(-q * t)
    result[::2] *= s
    at = known & (t == 0)
    for row, value in zip(result, (expired.price, expired.lrm, 0.0, 0.0), strict=True):
        row[at] = np.broadcast_to(value, shape).ravel()[at]
    return MonteCarloHedge._make(row.reshape(shape) if shape else row.item() for row in result)
