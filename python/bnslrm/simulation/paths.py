"""Paths of the spot and the variance under the real-world measure."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import _core
from .._support.arguments import as_count, as_number, refusing_overflow
from ..hedging import hedge
from ..models import Model
from ._subordinators import Array, Piece, pieces_of

BLOCK = 2048
"""Paths a block. Each block has its own random stream, so changing this changes every result."""

_JUMPS_AT_ONCE = 1 << 15
_TINY = float(np.finfo(np.float64).tiny)


class Paths(NamedTuple):
    """`times` has steps + 1 elements; `spot` and `variance` have the shape (paths, steps + 1)."""

    times: Array
    spot: Array
    variance: Array


def block_generator(seed: int, block: int) -> np.random.Generator:
    """The random stream of one block, independent of every other block's and seed's."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(block,))))


def _runs(pieces: list[Piece], tau: float, steps: int) -> Iterator[tuple[Piece, float, float]]:
    """Each piece in runs from one time to another, in steps: whole steps, or a part of one."""
    edges = [0.0, *(piece.start / tau * steps for piece in pieces[1:]), float(steps)]
    for piece, (start, end) in zip(pieces, pairwise(edges), strict=True):
        cuts = {start, min(math.ceil(start), end), max(math.floor(end), start), end}
        yield from ((piece, *run) for run in pairwise(sorted(cuts)))


def simulate_block(
    model: Model,
    spot: float,
    tau: float,
    *,
    steps: int,
    seed: int,
    block: int,
    rate: float,
    dividend: float,
) -> tuple[Array, Array]:
    """The spot and the variance of one block, each of shape (steps + 1, BLOCK).

    The caller checks the arguments. Given the jumps, a step's log return is normal, and its
    variance is the integral of v over the step.
    """
    pieces = pieces_of(model, tau)
    _core.require_memory(3.0 * (steps + 1) * BLOCK)
    rng = block_generator(seed, block)
    lam, dt = model.lam, tau / steps
    # Each row first collects what the jumps of the step that ends there add to it.
    log_return, variance = np.zeros((steps + 1, BLOCK)), np.zeros((steps + 1, BLOCK))
    integral = np.zeros((steps + 1, BLOCK))
    # What is the same on every path: the trend, and the jumps too small to draw.
    trend, drift_variance, drift_integral = np.zeros((3, steps + 1))
    carry = rate - dividend + model.excess_return
    for (_, _, plain, jumps), start, end in _runs(pieces, tau, steps):
        rows = slice(math.floor(start) + 1, math.ceil(end) + 1)
        # The run fills `share` of each of its steps, and `rest` of the step follows it.
        share, rest = (end - start) / (rows.stop - rows.start), math.ceil(end) - end
        total = int(rng.poisson(jumps.intensity * (tau * ((end - start) / steps)) * BLOCK))
        for done in range(0, total, _JUMPS_AT_ONCE):
            count = min(_JUMPS_AT_ONCE, total - done)
            cell = rng.integers(rows.start * BLOCK, rows.stop * BLOCK, count)
            log_decay = -lam * dt * rng.uniform(rest, rest + share, count)
            size = jumps.sizes(rng, count)
            np.add.at(log_return.reshape(-1), cell, plain.rho * size)
            np.add.at(variance.reshape(-1), cell, size * np.exp(log_decay))
            np.add.at(integral.reshape(-1), cell, size * np.expm1(log_decay) / -lam)
        kept = -math.expm1(-lam * dt * share) / lam * math.exp(-lam * dt * rest)
        drift_variance[rows] += jumps.drift * kept
        drift_integral[rows] += jumps.drift * max(dt * share - kept, 0.0) / lam
        trend[rows] += (carry - jumps.compensator + plain.rho * jumps.drift) * (dt * share)

    decay, weight = math.exp(-lam * dt), -math.expm1(-lam * dt) / lam
    variance[0] = model.v0
    # Row by row, so that the work stays in the cache.
    for i in range(1, steps + 1):
        variance[i] += decay * variance[i - 1] + (drift_variance[i] + _TINY)
        spread = integral[i] + weight * variance[i - 1] + drift_integral[i]
        shock = np.sqrt(spread) * rng.standard_normal(BLOCK)
        log_return[i] += log_return[i - 1] + trend[i] + model.beta * spread + shock

    with refusing_overflow("a simulated spot overflows: check spot, tau, rate, dividend and drift"):
        spots = np.exp(log_return, out=log_return)
        spots *= spot
    return np.maximum(spots, _TINY, out=spots), variance


def simulate(
    model: Model,
    spot: float,
    tau: float,
    *,
    steps: int,
    paths: int,
    seed: int,
    rate: float = 0.0,
    dividend: float = 0.0,
) -> Paths:
    """Paths at `steps` equal steps over `tau` years, under the real-world measure.

    The law at the given times does not depend on `steps`, wherever a model's knots fall. It is
    exact for Gamma-OU; IG-OU has its smallest jumps replaced by their mean, which loses at most
    2.2e-6 of the jumps' variance.
    The first n paths of a `seed` are the same for any number of `paths`.

    >>> from bnslrm import presets
    >>> simulate(presets["gamma-schoutens"], 100, 1, steps=12, paths=5, seed=0).spot.shape
    (5, 13)
    """
    spot, tau = as_number("spot", spot), as_number("tau", tau)
    rate, dividend = as_number("rate", rate), as_number("dividend", dividend)
    steps, paths = as_count("steps", steps), as_count("paths", paths)
    seed = as_count("seed", seed, least=0)
    # An expired option is checked like any other, and needs no martingale measure.
    hedge(model, spot, spot, 0.0, rate=rate, dividend=dividend)
    if tau < 0 or tau == math.inf:
        raise ValueError(f"tau must be finite and not negative, got {tau:g}")
    _core.require_memory((steps + 1.0) * (2.0 * paths + 5.0 * BLOCK))
    shape = (paths, steps + 1)
    result = Paths(np.linspace(0.0, tau, steps + 1), np.empty(shape), np.empty(shape))
    if math.isnan(tau):
        result.spot[:] = result.variance[:] = math.nan
        return result
    for block, first in enumerate(range(0, paths, BLOCK)):
        drawn = simulate_block(
            model, spot, tau, steps=steps, seed=seed, block=block, rate=rate, dividend=dividend
        )
        for whole, part in zip(result[1:], drawn, strict=True):
            whole[first : first + BLOCK] = part[:, : paths - first].T
    return result
