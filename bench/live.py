"""Time a day of ticks of a `LiveBook`, planning included, beside `hedge` of the whole book.

The day is 500,000 ticks in 6.5 hours: a random walk of 1% in the spot, and one of 10% in the
variance or of a point in `vol_shift`. The quotes are made up unless a file of them is named.
"""

import argparse
import resource
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import bnslrm
from calibration import made_up_chain
from timing import best_seconds

TICKS, POSITIONS, DAY = 500_000, 10_000, 6.5 / (24 * 365)
Ticks = Sequence[tuple[float | None, ...]]


def day(fit: bnslrm.Fit, risk: str, seed: int) -> Ticks:
    """Return the arguments of each tick."""
    first, second = np.random.default_rng(seed).normal(size=(2, TICKS)).cumsum(axis=1) / TICKS**0.5
    spot, elapsed = fit.chain.spot * np.exp(0.01 * first), np.linspace(0, DAY, TICKS)
    variance = (fit.model.v0 * np.exp(0.1 * second)).tolist() if risk == "model" else [None] * TICKS
    shift = 0.01 * second * (risk == "market")
    return list(zip(spot.tolist(), variance, elapsed.tolist(), shift.tolist(), strict=True))


def worst_error(fit: bnslrm.Fit, book: bnslrm.Book, risk: str, ticks: Ticks) -> float:
    """Return the largest error of some ticks beside direct sums, as a share of the tolerance."""
    live, tol = bnslrm.LiveBook(fit, book, risk=risk), 1e-10 if risk == "model" else 1e-6
    exact = bnslrm.LiveBook(fit, book, risk=risk, tol=max(tol / 1e4, 1e-12))
    size, errors = abs(book.quantity * book.multiplier), []
    scale = tol * np.array([size @ np.maximum(book.strike, fit.chain.spot), size.sum(), size.sum()])
    for n, tick in enumerate(ticks):
        got = live(*tick)
        if n % 2500 == 0:
            errors.append((abs(np.subtract(got, exact(*tick))) / scale).max())
    return float(max(errors))


def run(fit: bnslrm.Fit, book: bnslrm.Book, risk: str, seed: int) -> None:
    """Print a row for one day."""
    rate, dividend = fit.market.yields(book.tau)
    market = {"rate": rate, "dividend": dividend, "kind": book.kind, "threads": 1}

    def whole(factor: float) -> object:
        return bnslrm.hedge(fit.model, fit.chain.spot * factor, book.strike, book.tau, **market)

    ticks, (before,) = day(fit, risk, seed), best_seconds([whole], 0.3)
    start = time.perf_counter()
    live = bnslrm.LiveBook(fit, book, risk=risk)
    built = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for spot, variance, elapsed, shift in ticks:
        live(spot, variance, elapsed, shift)
    mean = (time.perf_counter() - start) / TICKS
    grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak) / 1024
    hedge = min(before, *best_seconds([whole], 0.3))

    live, longest = bnslrm.LiveBook(fit, book, risk=risk), 0.0
    for tick in ticks:
        start = time.perf_counter()
        live(*tick)
        longest = max(longest, time.perf_counter() - start)
    print(
        f"{risk:8}{seed:5}{hedge * 1e3:11.2f}{mean * 1e6:10.2f}{hedge / mean:8.0f}x"
        f"{longest / hedge:9.1f}{built / hedge:10.1f}{grown:7.0f}"
        f"{worst_error(fit, book, risk, ticks):11.3f}"
    )


def fills(fit: bnslrm.Fit, book: bnslrm.Book) -> None:
    """Print the cost of the first and the last of 50,000 fills that cancel."""
    live, times = bnslrm.LiveBook(fit, book), []
    for n in range(50_000):
        start = time.perf_counter()
        live.trade(book.strike[n // 2 % 999], book.tau[0], "put", 1 - 2 * (n % 2))
        times.append(time.perf_counter() - start)
    print(
        f"a fill: {np.mean(times[:5000]) * 1e6:.0f} us, and {np.mean(times[-5000:]) * 1e6:.0f} us"
    )


def main() -> None:
    """Print the table. The targets are 1,000x, a longest tick of 10 calls, and an error under 1."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--days", type=int, default=3)
    args = parser.parse_args()
    chain = bnslrm.read_chain(args.file) if args.file else made_up_chain()
    fit, rng = bnslrm.calibrate(chain, pieces="auto"), np.random.default_rng(0)
    rows, quantity = rng.choice(len(chain), POSITIONS), rng.integers(-50, 51, POSITIONS)
    book = bnslrm.Book(chain.strike[rows], chain.tau[rows], chain.kind[rows], quantity, 100)
    expiries = np.unique(book.tau).size
    print(f"{POSITIONS:,} positions, {expiries} expiries, {bnslrm.build_info()['simd']}")
    print("risk      day  hedge, ms  tick, us    ratio  longest  building     MB  error/tol")
    for risk in ("model", "market"):
        for seed in range(args.days):
            run(fit, book, risk, seed)
    fills(fit, book)


if __name__ == "__main__":
    main()
