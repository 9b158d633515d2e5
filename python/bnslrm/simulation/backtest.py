"""What a sold option earns or loses under each way of hedging it."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import groupby
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.arguments import as_count, as_number, as_puts, refusing_overflow
from .._support.blocks import count_threads, in_order
from ..black_scholes import _implied
from ..hedging import hedge
from ..models import Model
from ._summary import Statistics, summarize
from .paths import BLOCK, simulate_block

__all__ = ["Backtest", "Statistics", "backtest"]

_Array = NDArray[np.float64]

_HEDGED = ("lrm", "delta", "black_scholes")
_STRATEGIES = (*_HEDGED, "none")
# Enough to spread the fixed cost of a call to `hedge`, a solve under a drift, in about 40 MB.
_OPTIONS_PER_CALL = 2**18
# Under a drift a call also holds a transform for each expiry.
_STEPS_PER_CALL = 256
# Under a drift each expiry of a call has a cost of its own, which more paths at once share.
_BLOCKS_UNDER_A_DRIFT = 8
# The drift solver slows down, and then fails, as the variance decays toward zero.
_LEAST_VARIANCE_UNDER_A_DRIFT = 1e-4
# A block's paths take about 50 kB a step, so long blocks run fewer at a time.
_STEPS_IN_MEMORY = 8192
# A step that begins on a knot belongs to the next piece, however its time is rounded.
_JUST_AFTER = 1 + 1e-14


class SamplePath(NamedTuple):
    """The first path of a backtest."""

    times: _Array
    spot: _Array
    variance: _Array
    shares: dict[str, _Array]
    """By strategy, the shares held from each time but the last."""


@dataclass(frozen=True, eq=False)
class Backtest:
    """Results by strategy: "lrm", "delta", "black_scholes" and "none". Money is discounted."""

    premium: float
    pnl: dict[str, _Array]
    """The seller's profit on each path, net of trading costs."""
    turnover: dict[str, _Array]
    """The value of the shares bought and sold on each path."""
    sample: SamplePath

    def summary(self) -> dict[str, Statistics]:
        """Each strategy's mean, deviation, 1% quantile, expected shortfall and turnover."""
        return {name: summarize(pnl, self.turnover[name]) for name, pnl in self.pnl.items()}


class _Block(NamedTuple):
    """A row for each hedged strategy and a column for each path."""

    payoff: _Array
    gains: _Array
    turnover: _Array
    sample: SamplePath | None


@dataclass(frozen=True)
class _Experiment:
    """All that a worker needs to run any block; small, so that it is cheap to send."""

    model: Model
    hedge_model: Model
    spot: float
    strike: float
    tau: float
    rate: float
    dividend: float
    kind: str
    steps: int
    paths: int
    seed: int
    tol: float
    threads: int

    @property
    def width(self) -> int:
        """The number of paths that one worker takes at a time."""
        blocks = (
            min(_BLOCKS_UNDER_A_DRIFT, _STEPS_IN_MEMORY // (4 * self.steps))
            if self.hedge_model._has_drift
            else 1
        )
        return BLOCK * max(blocks, 1)

    def _stretches(self, first_path: int, count: int) -> Iterator[tuple[_Array, _Array, _Array]]:
        """Step numbers, spots and variances, a row a time. Each starts where the last ended."""
        spot, variance = np.empty((2, self.steps + 1, -(-count // BLOCK) * BLOCK))
        for i in range(0, count, BLOCK):
            spot[:, i : i + BLOCK], variance[:, i : i + BLOCK] = simulate_block(
                self.model, self.spot, self.tau, steps=self.steps, seed=self.seed,
                block=(first_path + i) // BLOCK, rate=self.rate, dividend=self.dividend,
            )  # fmt: skip
        length = min(_OPTIONS_PER_CALL // count, _STEPS_PER_CALL)
        for first in range(0, self.steps, length):
            end = min(first + length, self.steps) + 1
            yield np.arange(first, end, 1.0), spot[first:end, :count], variance[first:end, :count]

    def _positions(self, step: _Array, spot: _Array, variance: _Array) -> _Array:
        """Each strategy's shares. Steps with the same model ahead of them share a call."""
        shares, first = np.empty((len(_HEDGED), *spot.shape)), 0
        times = self.tau * (step / self.steps * _JUST_AFTER)
        for model, alike in groupby(map(self.hedge_model.after, times.tolist())):
            rows = slice(first, first := first + len(list(alike)))
            shares[:, rows] = self._shares(model, step[rows], spot[rows], variance[rows])
        return shares

    def _shares(self, model: Model, step: _Array, spot: _Array, variance: _Array) -> list[_Array]:
        left = np.repeat(self.tau * (1 - step / self.steps), spot.shape[1])
        market = spot.ravel(), self.strike, left
        if model._has_drift:
            variance = np.maximum(variance, _LEAST_VARIANCE_UNDER_A_DRIFT)
        h = hedge(
            model,
            *market,
            rate=self.rate,
            dividend=self.dividend,
            kind=self.kind,
            variance=variance.ravel(),
            tol=self.tol,
            threads=self.threads,
        )
        implied = _implied(h.price, *market, self.rate, self.dividend, self.kind)
        return [shares.reshape(spot.shape) for shares in (h.lrm, h.delta, implied.delta)]

    def run(self, block: int, stop: Event | None = None) -> _Block:
        """Simulates and hedges one block of paths."""
        count = min(self.width, self.paths - block * self.width)
        dt = self.tau / self.steps
        with refusing_overflow("the reinvested dividend overflows: reduce dividend or tau"):
            reinvested = float(np.exp(self.dividend * dt))
        gains, turnover, held = np.zeros((3, len(_HEDGED), count))
        sample = np.empty((2 + len(_HEDGED), self.steps + 1)) if block == 0 else None

        for step, spot, variance in self._stretches(block * self.width, count):
            if stop is not None and stop.is_set():
                raise CancelledError
            positions = self._positions(step[:-1], spot[:-1], variance[:-1])
            value = spot * np.exp(-self.rate * dt * step)[:, None]
            gain = reinvested * value[1:] - value[:-1]
            for i, shares in enumerate(positions):
                gains[i] += (shares * gain).sum(axis=0)
                trades = shares - np.vstack([held[i], reinvested * shares[:-1]])
                turnover[i] += (abs(trades) * value[:-1]).sum(axis=0)
                held[i] = reinvested * shares[-1]
            if sample is not None:
                at = step.astype(int)
                sample[:2, at] = spot[:, 0], variance[:, 0]
                sample[2:, at[:-1]] = [shares[:, 0] for shares in positions]

        turnover += abs(held) * value[-1]
        exercise = self.strike - spot[-1] if self.kind == "put" else spot[-1] - self.strike
        payoff = math.exp(-self.rate * self.tau) * np.maximum(exercise, 0)
        return _Block(payoff, gains, turnover, None if sample is None else self._sample(sample))

    def _sample(self, rows: _Array) -> SamplePath:
        shares = dict(zip(_STRATEGIES, [*rows[2:, :-1], np.zeros(self.steps)], strict=True))
        return SamplePath(np.linspace(0, self.tau, self.steps + 1), rows[0], rows[1], shares)


def _finite(name: str, value: float) -> float:
    number = as_number(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {number}")
    return number


def backtest(
    model: Model,
    spot: float,
    strike: float,
    tau: float,
    *,
    steps: int,
    paths: int,
    seed: int,
    rate: float = 0.0,
    dividend: float = 0.0,
    kind: str = "call",
    cost: float = 0.0,
    hedge_model: Model | None = None,
    tol: float = 1e-6,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int], object] | None = None,
) -> Backtest:
    """Sell one option at `model`'s price and hedge it at `steps` equal intervals, in four ways.

    The paths are those of `simulate`. With D(k) the discounted spot and x(k) the shares held::

        pnl = premium - discounted payoff - cost * turnover
              + sum of x(k) (exp(dividend dt) D(k + 1) - D(k))

    The hedges come from `hedge_model` (`model` if None) at the true variance, within `tol`;
    at time t it is `hedge_model.after(t)`, so its knots draw nearer.
    Blocks of paths run on `executor` if there is one, and else on up to `threads` threads; neither
    changes a result. `progress` is called with the number of paths in each finished block.

    >>> from bnslrm import presets
    >>> result = backtest(presets["gamma-schoutens"], 100, 100, 1.0, steps=20, paths=4000, seed=1)
    >>> summary = result.summary()
    >>> summary["lrm"].deviation < summary["delta"].deviation < summary["none"].deviation
    True
    """
    hedge_model = model if hedge_model is None else hedge_model
    for name, given in (("model", model), ("hedge_model", hedge_model)):
        if not isinstance(given, Model):
            raise TypeError(
                f"{name} must be a GammaOU, an IGOU or a PiecewiseOU, got {given!r:.60}"
            )
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of a number of paths, got {progress!r:.60}")
    spot, strike, tau = _finite("spot", spot), _finite("strike", strike), _finite("tau", tau)
    rate, dividend = _finite("rate", rate), _finite("dividend", dividend)
    if (cost := _finite("cost", cost)) < 0:
        raise ValueError(f"cost must be at least 0, got {cost}")
    if (put := as_puts(kind)).ndim:
        raise ValueError(f"kind must be one word, got an array of shape {put.shape}")
    kind = "put" if put else "call"
    steps, paths = as_count("steps", steps), as_count("paths", paths)
    seed = as_count("seed", seed, least=0)
    threads = count_threads(threads)
    _core.require_memory(2.0 * len(_STRATEGIES) * (paths + steps))
    tol = as_number("tol", tol)
    premium = hedge(model, spot, strike, tau, rate=rate, dividend=dividend, kind=kind).price

    experiment = _Experiment(
        model, hedge_model, spot, strike, tau, rate, dividend, kind, steps, paths, seed, tol, 1
    )
    width = experiment.width
    blocks = -(-paths // width)
    workers = min(threads, blocks, max(_STEPS_IN_MEMORY * BLOCK // (steps * width), 1))
    # Threads that would get no block help within one.
    run = replace(experiment, threads=threads // workers if executor is None else 1).run
    # Signals reach no worker thread, so our own get an event to stop at.
    stop = Event()
    calls = [(block, stop) if executor is None else (block,) for block in range(blocks)]
    results = in_order(run, calls, workers, executor)
    pnl, turnover = np.zeros((2, len(_STRATEGIES), paths))
    with closing(results), ExitStack() as ending:
        ending.callback(stop.set)
        for block, result in enumerate(results):
            columns = slice(block * width, (block + 1) * width)
            pnl[:, columns] = premium - result.payoff
            with refusing_overflow("the trading costs overflow: reduce cost"):
                pnl[:-1, columns] += result.gains - cost * result.turnover
            turnover[:-1, columns] = result.turnover
            if result.sample is not None:
                sample = result.sample
            if progress is not None:
                progress(result.payoff.size)
    return Backtest(
        premium,
        dict(zip(_STRATEGIES, pnl, strict=True)),
        dict(zip(_STRATEGIES, turnover, strict=True)),
        sample,
    )
