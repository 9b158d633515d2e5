"""The model, market and options that the benchmarks share."""

import argparse
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

import bnslrm

MODEL = bnslrm.presets["gamma-schoutens"]
SPOT, RATE, DIVIDEND = 1124.47, 0.019, 0.012
STRIKES = np.arange(200.0, 2001.0, 25.0)
BOOK_SIZE = 100_000

Values = float | NDArray[np.float64]


class Options(NamedTuple):
    """Calls on SPOT. The variance is the model's if None."""

    strike: Values
    tau: Values = 1.0
    variance: Values | None = None

    def call(
        self,
        *,
        tol: float | None = None,
        method: Literal["auto", "fft", "direct"] = "auto",
        threads: int = 1,
    ) -> Callable[[float], bnslrm.Hedge]:
        """Return a call of `hedge` that takes a factor on tau."""
        strike, tau, variance = self
        return lambda factor: bnslrm.hedge(
            MODEL,
            SPOT,
            strike,
            tau * factor,
            rate=RATE,
            dividend=DIVIDEND,
            variance=variance,
            tol=tol,
            method=method,
            threads=threads,
        )

    def error(self, price: ArrayLike) -> float:
        """Return the largest distance of price/max(spot, strike) from our tightest result."""
        exact = self.call(tol=1e-12, method="direct")(1.0).price
        return float(np.max(np.abs(price - exact) / np.maximum(SPOT, self.strike)))


def book(size: int = BOOK_SIZE) -> Options:
    """Return options that share no strike, expiry or variance."""
    rng = np.random.default_rng(0)
    return Options(
        rng.uniform(0.7 * SPOT, 1.3 * SPOT, size),
        rng.uniform(1 / 52, 2.0, size),
        rng.uniform(0.005, 0.1, size),
    )


def positions(size: int, expiries: int = 25) -> bnslrm.Book:
    """Return calls and puts, bought and sold, from a week to two years."""
    rng = np.random.default_rng(0)
    tau = rng.permutation(np.resize(np.geomspace(1 / 52, 2.0, expiries), size))
    strike, kind = rng.uniform(0.7 * SPOT, 1.3 * SPOT, size), rng.choice(["call", "put"], size)
    return bnslrm.Book(strike, tau, kind, rng.integers(-50, 50, size))


def command_line(description: str | None, seconds: float) -> argparse.ArgumentParser:
    """Return a parser with the option that every benchmark has."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seconds", type=float, default=seconds, help="time spent on each case")
    return parser
