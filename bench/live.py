"""Time a day of ticks of a `LiveBook`, planning included, beside `hedge` of the whole book.

The day is 500,000 ticks in 6.5 hours: a random walk of 1% in the spot, and one of 10% in the
variance or of a point in `vol_shift`. The quotes are made up unless a file of them is named.
"""

import argparse
import resource
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import bnslrm
from calibration import made_up_chain
from timing import best_seconds

TICKS, POSITIONS, DAY = 500_000, 10_000, 6.5 / (24 * 365)
BETWEEN_FILLS, REPEATS, PERCENTILES = 500, 2, (50, 99, 99.9, 99.99, 100)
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


def call_seconds(fit: bnslrm.Fit, book: bnslrm.Book) -> float:
    """Return the time of one `hedge` of the book."""
    rate, dividend = fit.market.yields(book.tau)
    market = {"rate": rate, "dividend": dividend, "kind": book.kind, "threads": 1}

    def whole(factor: float) -> object:
        return bnslrm.hedge(fit.model, fit.chain.spot * factor, book.strike, book.tau, **market)

    return best_seconds([whole], 0.2)[0]


def run(fit: bnslrm.Fit, book: bnslrm.Book, risk: str, seed: int) -> None:
    """Print a row for one day."""
    ticks, before = day(fit, risk, seed), call_seconds(fit, book)
    start = time.thread_time()
    live = bnslrm.LiveBook(fit, book, risk=risk)
    built = time.thread_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for spot, variance, elapsed, shift in ticks:
        live(spot, variance, elapsed, shift)
    mean = (time.thread_time() - start) / TICKS
    grown = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak) / 1024
    hedge = min(before, call_seconds(fit, book))
    print(
        f"{risk:8}{seed:5}{hedge * 1e3:11.2f}{mean * 1e6:10.2f}{hedge / mean:8.0f}x"
        f"{built / hedge:10.1f}{grown:7.0f}"
        f"{worst_error(fit, book, risk, ticks):11.3f}"
    )


def timed_day(live: bnslrm.LiveBook, ticks: Ticks, fills: Sequence[Any]) -> tuple[Any, float]:
    """Return the seconds of each tick, and of all the trades, leaving out other processes."""
    clock, times, trading = time.thread_time, [], 0.0
    for n, tick in enumerate(ticks):
        if n % BETWEEN_FILLS == BETWEEN_FILLS // 2 and fills:
            start = clock()
            live.trade(*fills[n // BETWEEN_FILLS])
            trading += clock() - start
        start = clock()
        live(*tick)
        times.append(clock() - start)
    return np.array(times), trading


def slow_ticks(fit: bnslrm.Fit, book: bnslrm.Book, risk: str, seed: int) -> None:
    """Print rows for a quiet day, one with fills, and one that ends with the first expiry."""
    rng, ticks = np.random.default_rng(seed), day(fit, risk, seed)
    rows = rng.choice(POSITIONS, TICKS // BETWEEN_FILLS)
    columns = book.strike[rows], book.tau[rows], book.kind[rows], rng.integers(-50, 51, rows.size)
    fills = [(*fill, 100) for fill in zip(*(x.tolist() for x in columns), strict=True)]
    tau = np.where(book.tau == book.tau.min(), DAY, book.tau)
    expiring = bnslrm.Book(book.strike, tau, book.kind, book.quantity, book.multiplier)
    quiet = 0.0
    for name, held, traded in (
        ("quiet", book, []),
        ("fills", book, fills),
        ("expiry", expiring, []),
    ):
        call, runs = call_seconds(fit, book), []
        for _ in range(REPEATS):
            runs.append(timed_day(bnslrm.LiveBook(fit, held, risk=risk), ticks, traded))
        call = min(call, call_seconds(fit, book))
        # Steps of planning fall on other ticks in each run, so the runs are compared by rank.
        times = np.sort([run[0] for run in runs]).min(axis=0)
        quiet = quiet or times.sum()
        line = "".join(f"{call / x:9.1f}" for x in np.percentile(times, PERCENTILES))
        if traded:
            trade, added = min(run[1] for run in runs), max(times.sum() - quiet, 0)
            line += "".join(f"{call * len(fills) / x:8.1f}" for x in (trade, trade + added))
        print(f"{risk:8}{seed:5} {name:7}{call * 1e3:9.2f}{line}")


def main() -> None:
    """Print the tables. The targets are 1,000x, 20 ticks at 99.99% in a call, and 50 fills."""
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
    print("risk      day  hedge, ms  tick, us    ratio  building     MB  error/tol")
    for risk in ("model", "market"):
        for seed in range(args.days):
            run(fit, book, risk, seed)
    print("How many fit in a call: ticks by percentile, trades, and fills with what ticks pay")
    percentiles = "".join(f"{x:8}%" for x in PERCENTILES)
    print(f"risk      day         call, ms{percentiles}   trade    fill")
    for risk in ("model", "market"):
        for seed in range(args.days):
            slow_ticks(fit, book, risk, seed)


if __name__ == "__main__":
    main()
