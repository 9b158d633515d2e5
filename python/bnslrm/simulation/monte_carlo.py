"""Theorem 3.1 by simulation: a check on `hedge` that uses no Fourier transform."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._support.arguments import (
    as_count,
    as_numbers,
    as_puts,
    blank_masked,
    common_shape,
    refusing_overflow,
)
from ..hedging import hedge
from ..models import Model
from ._subordinators import Array, Piece, pieces_of
from .paths import BLOCK, block_generator

_OPTIONS_AT_ONCE = 16
_FEWEST_EFFECTIVE_PATHS = 200
# Paths take no memory, so nothing else would refuse a run of years.
_MOST_PATHS = 1e12
_RARE = 0.2  # Large jumps a path, below which a plain sample would hold too few of them.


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
    totals: Array
    """The sum of each piece's jumps, without the added jump."""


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


def _events(piece: Piece, rng: np.random.Generator, plant: bool) -> Iterator[tuple[Array, Array]]:
    """Each path's wait for its next jump, and the jump's size; zeros once the piece has ended.

    With `plant`, every path gets one more jump, size-biased and at a uniform time.
    """
    jumps, left = piece.jumps, np.full(BLOCK, piece.span)
    due = piece.span * rng.random(BLOCK) if plant else np.full(BLOCK, math.inf)
    planted = jumps.size_biased(rng, BLOCK) if plant else 0.0
    while left.any():
        wait = rng.exponential(1 / jumps.intensity, BLOCK) if jumps.intensity else left
        size = jumps.sizes(rng, BLOCK)
        if plant:
            # Waits are memoryless, so one that is cut short may be drawn afresh.
            now = due <= wait
            size, wait = np.where(now, planted, size), np.minimum(wait, due)
            due = np.where(now, math.inf, due - wait)
        dt = np.minimum(wait, left)
        yield dt, size * (wait < left)
        left = left - dt


def _follow(
    pieces: list[Piece], added: Array, events: Iterable[Iterable[tuple[Any, Any]]]
) -> _Outcomes:
    """Follows a block of paths from jump to jump; between jumps every integral is closed."""
    # The added jump comes now, and only a model of one piece has a drift.
    model = pieces[0].model
    lam, c_rho, has_drift = model.lam, model.c_rho, model._has_drift
    # epsilon(v) = limit + excess / (v + c_rho), and between jumps v tends to level.
    limit = model.beta + 0.5
    excess = model.excess_return - limit * c_rho

    total, totals = np.stack([np.zeros(BLOCK), added]), []
    v = model.v0 + total
    v_integral, epsilon_integral, log_density, log_mean = np.zeros((4, 2, BLOCK))
    for (_, span, plain, jumps), own in zip(pieces, events, strict=True):
        rho, level = plain.rho, jumps.drift / lam
        for dt, size in own:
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
        log_mean += rho * total - compensator * span
        totals.append(total[0] + jumps.drift * span)
        total[:] = 0

    return _Outcomes(
        density=np.exp(log_density + compensator * epsilon_integral),
        log_mean=log_mean + c_rho * epsilon_integral,
        deviation=np.sqrt(np.maximum(v_integral, 1e-300)),
        jump_weight=lam * model.a / model.b * np.expm1(model.rho * added) / added,
        totals=np.array(totals),
    )


def _draw(pieces: list[Piece], rng: np.random.Generator) -> list[_Outcomes]:
    """A block's outcomes, in parts whose estimates add up to one independent sample a path."""
    added = np.maximum(pieces[0].jumps.size_biased(rng, BLOCK), 1e-300)
    rare = [i for i, p in enumerate(pieces) if p.mean and p.jumps.activity * p.span < _RARE]
    parts = [
        _follow(pieces, added, [_events(p, rng, i == planted) for i, p in enumerate(pieces)])
        for planted in (None, *rare)
    ]
    if not rare:
        return parts
    # A jump planted in a piece multiplies a path's likelihood by that piece's J / E[J], so these
    # weights pool the samples without bias. A path with no jumps takes the remainder, which has
    # mean zero. Ratios to the least mean cannot overflow.
    least = min(pieces[i].mean for i in rare)
    weights = [
        least / (least + sum(part.totals[i] * (least / pieces[i].mean) for i in rare))
        for part in parts
    ]
    weights.append(1 - weights[0] - sum(weights[1:]))
    parts.append(_follow(pieces, added, [[(p.span, 0.0)] for p in pieces]))
    return [p._replace(density=p.density * w) for p, w in zip(parts, weights, strict=True)]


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


def _estimate_puts(pieces: list[Piece], log_strike: Array, paths: int, seed: int) -> Array:
    """The four fields of the result, one row each, in the units of `_put_samples`."""
    puts, density = _Moments(2, log_strike.size), _Moments(1, 1)
    for block, before in enumerate(range(0, paths, BLOCK)):
        drawn = _draw(pieces, block_generator(seed, block))
        parts = [_Outcomes._make(x[..., : paths - before] for x in part) for part in drawn]
        density.add(slice(None), np.sum([part.density[None, :1] for part in parts], axis=0), before)
        for first in range(0, log_strike.size, _OPTIONS_AT_ONCE):
            some = slice(first, first + _OPTIONS_AT_ONCE)
            samples = [_put_samples(pieces[0].model, part, log_strike[some]) for part in parts]
            puts.add(some, np.sum(samples, axis=0), before)
    _require_even_weights(density, paths)
    return np.concatenate([puts.mean, puts.error(paths)])


@refusing_overflow("the estimate overflows: check spot, strike, tau, rate, dividend and the model")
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
    paths = as_count("paths", paths, least=2, most=_MOST_PATHS)
    seed = as_count("seed", seed, least=0)
    given = {"spot": spot, "strike": strike, "tau": tau, "rate": rate, "dividend": dividend}
    arrays = {name: as_numbers(name, value) for name, value in given.items()}
    is_put = as_puts(kind, masks=True)
    shape = common_shape({**arrays, "kind": is_put}, outputs=24)
    # Neither call inverts a transform. The first gives the payoffs; the second, with no strike to
    # price, only checks tau and that the measure exists.
    expired = hedge(model, spot, strike, 0.0, rate=rate, dividend=dividend, kind=kind)
    hedge(model, 1.0, math.nan, tau)

    s, k, t, r, q = (np.broadcast_to(x, shape).ravel() for x in arrays.values())
    log_strike = np.log(k) - np.log(s) - (r - q) * t
    known = ~np.isnan(log_strike)
    samplers = {x: pieces_of(model, x) for x in np.unique(t[known & (t > 0)]).tolist()}
    result = np.full((4, t.size), math.nan)
    for expiry, pieces in samplers.items():
        at = known & (t == expiry)
        result[:, at] = _estimate_puts(pieces, log_strike[at], paths, seed)

    is_call = ~np.broadcast_to(is_put, shape).ravel()
    result[0] -= is_call * np.expm1(log_strike)
    result[1] += is_call
    result *= np.exp(-q * t)
    result[::2] *= s
    at = known & (t == 0)
    for row, value in zip(result, (expired.price, expired.lrm, 0.0, 0.0), strict=True):
        row[at] = np.broadcast_to(value, shape).ravel()[at]
    rows = (row.reshape(shape) if shape else row.item() for row in result)
    return blank_masked(MonteCarloHedge._make(rows), kind)
