"""Time bnslrm beside fourier-option-pricer, Black-Scholes and QuantLib, on one thread.

bnslrm computes all six outputs at its default tolerance; the peers compute prices alone. An error
is the largest in price/max(spot, strike), against bnslrm at tol=1e-12.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable
from importlib.metadata import version
from typing import NamedTuple

# BLAS reads these as it loads. They hold the peer to one thread too.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import foureng
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

import bnslrm
from cases import BOOK_SIZE, DIVIDEND, MODEL, RATE, SPOT, STRIKES, Options, book, command_line
from timing import best_seconds

# The peer needs one call for each option of the book, so it prices only the first few.
PEER_SAMPLE = 500
GRID_POINTS = 4096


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
    """Price calls of one expiry with the peer's COS method."""
    forward = foureng.ForwardSpec(S0=SPOT, r=RATE, q=DIVIDEND, T=tau)
    return foureng.price_strip("bns", "cos", strikes, forward, parameters)


def one_expiry(name: str, strike: float | NDArray[np.float64]) -> Case:
    """Return the case of one or many strikes at a year."""
    strikes, parameters = np.atleast_1d(strike), peer_parameters(MODEL.v0)
    options = Options(strike)

    def ours(tau: float) -> bnslrm.Hedge:
        return bnslrm.hedge(MODEL, SPOT, strike, tau, rate=RATE, dividend=DIVIDEND, threads=1)

    def peer(tau: float) -> NDArray[np.float64]:
        return peer_prices(strikes, tau, parameters)

    return Case(name, ours, peer, options.error(ours(1.0).price), options.error(peer(1.0)))


def unlike(single: Case, size: int = BOOK_SIZE) -> Case:
    """Return the case of options that share nothing, against the peer's call in ``single``."""
    options = book(size)
    ours = options.call()
    sample = Options(*(column[:PEER_SAMPLE] for column in options))
    theirs = [peer_prices([k], t, peer_parameters(v))[0] for k, t, v in zip(*sample, strict=True)]
    errors = options.error(ours(1.0).price), sample.error(np.array(theirs))
    return Case(f"{size:,} unlike options, each", ours, single.peer, *errors, size)


def grid() -> Case:
    """Return the case of `strike_grid` against the peer's Carr-Madan FFT at the same strikes."""
    parameters, nodes = peer_parameters(MODEL.v0), foureng.FFTGrid(N=4096, eta=0.25, alpha=1.5)

    def ours(tau: float) -> tuple[NDArray[np.float64], bnslrm.Hedge]:
        return bnslrm.strike_grid(
            MODEL, SPOT, tau, low=200.0, high=2000.0, points=GRID_POINTS,
            rate=RATE, dividend=DIVIDEND, threads=1,
        )  # fmt: skip

    strikes, hedges = ours(1.0)

    def peer(tau: float) -> NDArray[np.float64]:
        forward = foureng.ForwardSpec(S0=SPOT, r=RATE, q=DIVIDEND, T=tau)
        return foureng.price_strip("bns", "carr_madan", strikes, forward, parameters, grid=nodes)

    errors = map(Options(strikes).error, (hedges.price, peer(1.0)))
    return Case(f"strike_grid, {GRID_POINTS:,} points", ours, peer, *errors)


def compare(targets: Iterable[tuple[Case, int]], seconds: float) -> None:
    """Print a row for each case, with the ratio that it should reach."""
    print(
        f"{'case':30}{'ours, us':>10}{'peer, us':>10}{'ratio':>8}{'target':>8}"
        f"{'our error':>11}{'peer error':>12}"
    )
    for case, target in targets:
        ours, peer = best_seconds([case.ours, case.peer], seconds)
        ours /= case.scale
        print(
            f"{case.name:30}{ours * 1e6:10.2f}{peer * 1e6:10.1f}{peer / ours:7.1f}x{target:7}x"
            f"{case.our_error:11.1e}{case.peer_error:12.1e}"
        )


def black_scholes(options: Options) -> Callable[[float], object]:
    """Return a call for prices and deltas, as a NumPy user would write it."""
    strike, expiry, variance = options
    vol = np.sqrt(MODEL.v0 if variance is None else variance)

    def call(factor: float) -> object:
        tau = expiry * factor
        deviation, carried = vol * np.sqrt(tau), np.exp(-DIVIDEND * tau)
        d1 = (np.log(SPOT / strike) + (RATE - DIVIDEND) * tau) / deviation + deviation / 2
        delta = carried * ndtr(d1)
        return SPOT * delta - strike * np.exp(-RATE * tau) * ndtr(d1 - deviation), delta

    return call


def compare_black_scholes(seconds: float) -> None:
    """Print our time beside that of the Black-Scholes formula."""
    print(f"\n{'Black-Scholes in NumPy':30}{'ours, us':>10}{'its, us':>10}{'ratio':>8}")
    cases = {"one option": Options(SPOT), "73 strikes": Options(STRIKES), "unlike options": book()}
    for name, options in cases.items():
        ours, its = best_seconds([options.call(), black_scholes(options)], seconds)
        print(f"{name:30}{ours * 1e6:10.2f}{its * 1e6:10.2f}{its / ours:7.2f}x")


def compare_heston(single: Case, seconds: float) -> None:
    """Print QuantLib's engines from the fastest down, beside our one option."""
    # Here, so that the benchmarks that import this one do not load QuantLib.
    import heston

    engines = heston.engines()
    ours, *times = best_seconds([single.ours, *(engine.call for engine in engines)], seconds)
    ranked = sorted(zip(times, engines, strict=True), key=lambda row: row[0])
    print(f"\nQuantLib {version('QuantLib')}, one Heston price within {heston.TOL:g}")
    print(f"{'engine':40}{'ours, us':>10}{'peer, us':>10}{'ratio':>8}{'peer error':>12}")
    for peer, engine in ranked:
        print(
            f"{engine.name:40}{ours * 1e6:10.2f}{peer * 1e6:10.2f}{peer / ours:7.1f}x"
            f"{engine.error:12.1e}"
        )
    print(f"fastest: {ranked[0][1].name}")


def main() -> None:
    """Time every case on the SIMD target in use, and the first four on each of the others."""
    parser = command_line(__doc__, seconds=2.0)
    parser.add_argument("--brief", action="store_true", help="four cases, on one SIMD target")
    arguments = parser.parse_args()

    info = bnslrm.build_info()
    print(
        f"bnslrm {info['version']} ({info['simd']}) beside "
        f"fourier-option-pricer {version('fourier-option-pricer')}, one thread"
    )
    single = one_expiry("one option", SPOT)
    targets = [
        (single, 300),
        (one_expiry("73 strikes", STRIKES), 250),
        (unlike(single), 700),
        (unlike(single, 1_000_000), 1000),
    ]
    if arguments.brief:
        compare(targets, arguments.seconds)
        return
    compare([*targets, (grid(), 8)], arguments.seconds)
    compare_black_scholes(arguments.seconds)
    compare_heston(single, arguments.seconds)
    for simd in info["simd_available"]:
        if simd != info["simd"]:
            print(flush=True)
            # A process chooses its target once.
            command = [sys.executable, __file__, "--brief", f"--seconds={arguments.seconds}"]
            subprocess.run(command, env={**os.environ, "BNSLRM_SIMD": simd}, check=True)


if __name__ == "__main__":
    main()
