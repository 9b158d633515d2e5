"""Time bnslrm beside fourier-option-pricer's COS method, on one thread, in one run.

bnslrm computes all six outputs at its default tolerance; the peer computes prices alone. An error
is the largest in price/max(spot, strike), against bnslrm at tol=1e-12.
"""

import argparse
import os
from collections.abc import Callable
from importlib.metadata import version
from typing import NamedTuple

# BLAS reads these as it loads. They hold the peer to one thread too.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import foureng
import numpy as np
from numpy.typing import ArrayLike, NDArray

import bnslrm
from timing import best_seconds

MODEL = bnslrm.presets["gamma-schoutens"]
SPOT, RATE, DIVIDEND = 1124.47, 0.019, 0.012
BOOK_SIZE = 100_000
# The peer needs one call for each option of the book, so it prices only the first few.
PEER_SAMPLE = 500


class Case(NamedTuple):
    """Two calls that take a factor on tau, and each side's error."""

    name: str
    ours: Callable[[float], object]
    peer: Callable[[float], object]
    our_error: float
    peer_error: float
    # Options in our call for each one in the peer's.
    scale: int = 1


def peer_parameters(variance: float) -> foureng.BNSParams:
    """Return the model in the peer's terms."""
    return foureng.BNSParams(variance, MODEL.lam, MODEL.a, MODEL.b, MODEL.rho)


def peer_prices(
    strikes: ArrayLike, tau: float, parameters: foureng.BNSParams
) -> NDArray[np.float64]:
    """Price calls of one expiry with the peer."""
    forward = foureng.ForwardSpec(S0=SPOT, r=RATE, q=DIVIDEND, T=tau)
    return foureng.price_strip("bns", "cos", strikes, forward, parameters)


def error(price: ArrayLike, strike: ArrayLike, tau: ArrayLike, variance: ArrayLike) -> float:
    """Return the largest scaled distance of ``price`` from our tightest result."""
    exact = bnslrm.hedge(
        MODEL, SPOT, strike, tau, rate=RATE, dividend=DIVIDEND, variance=variance, tol=1e-12
    )
    return float(np.max(np.abs(price - exact.price) / np.maximum(SPOT, strike)))


def one_expiry(name: str, strike: float | NDArray[np.float64]) -> Case:
    """Return the case of one or many strikes at a year."""
    strikes, parameters = np.atleast_1d(strike), peer_parameters(MODEL.v0)

    def ours(tau: float) -> bnslrm.Hedge:
        return bnslrm.hedge(MODEL, SPOT, strike, tau, rate=RATE, dividend=DIVIDEND, threads=1)

    def peer(tau: float) -> NDArray[np.float64]:
        return peer_prices(strikes, tau, parameters)

    errors = (error(price, strike, 1.0, MODEL.v0) for price in (ours(1.0).price, peer(1.0)))
    return Case(name, ours, peer, *errors)


def book(single: Case) -> Case:
    """Return the case of options that share nothing, against the peer's call in ``single``."""
    rng = np.random.default_rng(0)
    strike = SPOT * rng.uniform(0.7, 1.3, BOOK_SIZE)
    tau = rng.uniform(1 / 52, 2.0, BOOK_SIZE)
    variance = rng.uniform(0.005, 0.1, BOOK_SIZE)

    def ours(factor: float) -> bnslrm.Hedge:
        return bnslrm.hedge(
            MODEL,
            SPOT,
            strike,
            tau * factor,
            rate=RATE,
            dividend=DIVIDEND,
            variance=variance,
            threads=1,
        )

    sample = strike[:PEER_SAMPLE], tau[:PEER_SAMPLE], variance[:PEER_SAMPLE]
    theirs = [peer_prices([k], t, peer_parameters(v))[0] for k, t, v in zip(*sample, strict=True)]
    errors = error(ours(1.0).price, strike, tau, variance), error(np.array(theirs), *sample)
    return Case(f"{BOOK_SIZE:,} unlike options, each", ours, single.peer, *errors, BOOK_SIZE)


def main() -> None:
    """Time the three cases and print a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3.0, help="time spent on each case")
    seconds = parser.parse_args().seconds

    info = bnslrm.build_info()
    print(
        f"bnslrm {info['version']} ({info['simd']}) beside "
        f"fourier-option-pricer {version('fourier-option-pricer')}, one thread"
    )
    print(
        f"{'case':30}{'ours, us':>10}{'peer, us':>10}{'ratio':>8}"
        f"{'our error':>11}{'peer error':>12}"
    )
    single = one_expiry("one option", SPOT)
    for case in (single, one_expiry("73 strikes", np.arange(200.0, 2001.0, 25.0)), book(single)):
        ours, peer = best_seconds([case.ours, case.peer], seconds)
        ours /= case.scale
        print(
            f"{case.name:30}{ours * 1e6:10.2f}{peer * 1e6:10.1f}{peer / ours:7.0f}x"
            f"{case.our_error:11.1e}{case.peer_error:12.1e}"
        )


if __name__ == "__main__":
    main()
