"""Time the ticks of a `LiveBook` beside `hedge` and a dot product, on one thread."""

import time
from dataclasses import replace

import numpy as np

import bnslrm
from cases import DIVIDEND, MODEL, RATE, SPOT, command_line, positions
from timing import best_seconds

YIELDS = {"rate": RATE, "dividend": DIVIDEND}
HOUR = 1 / (365 * 24)


def compare(model: bnslrm.Model, size: int, seconds: float) -> None:
    """Print each call's time, and how many of them one call of `hedge` would pay for."""
    book = positions(size)
    live = bnslrm.LiveBook(model, book, spot=SPOT, **YIELDS)

    def whole(f: float) -> float:
        options = {"kind": book.kind, "variance": model.v0 * f, "threads": 1}
        h = bnslrm.hedge(model, SPOT * f, book.strike, book.tau, **options, **YIELDS)
        return book.quantity @ h.lrm

    calls = {
        "hedge and a dot product": whole,
        "tick (target 60x)": lambda f: live(SPOT * f, model.v0 * f),
        "tick, with time (target 20x)": lambda f: live(SPOT * f, model.v0 * f, HOUR * f),
        "building (target 0.2x)": lambda f: bnslrm.LiveBook(model, book, spot=SPOT * f, **YIELDS),
    }
    if model.excess_return:
        del calls["tick, with time (target 20x)"]
    times = best_seconds(list(calls.values()), seconds)
    print(f"\n{size:,} positions on 25 expiries, excess_return {model.excess_return}")
    for name, taken in zip(calls, times, strict=True):
        print(f"{name:32}{taken * 1e6:12.1f} us{times[0] / taken:10.2f}x")


def percentiles() -> None:
    """Print the spread of single ticks along a random walk, and of fills."""
    book, rng = positions(10_000), np.random.default_rng(0)
    live = bnslrm.LiveBook(MODEL, book, spot=SPOT, **YIELDS)
    spot, variance = np.exp(rng.normal(size=(2, 50_000)).cumsum(axis=1) * [[1e-4], [1e-3]])
    path = (SPOT * spot).tolist(), (MODEL.v0 * variance).tolist()
    seconds = np.arange(spot.size) * HOUR / 3600
    cases = {
        "tick": (live, zip(*path, strict=True)),
        "tick, with time": (live, zip(*path, seconds.tolist(), strict=True)),
        "trade": (
            live.trade,
            ((k, t, "put", 1) for k, t in zip(book.strike[:2000], book.tau, strict=False)),
        ),
    }
    print(f"\n{'single calls, clock included':32}{'median, us':>12}{'99%, us':>10}")
    for name, (call, rows) in cases.items():
        times = []
        for row in rows:
            start = time.perf_counter_ns()
            call(*row)
            times.append(time.perf_counter_ns() - start)
        median, tail = np.percentile(times, [50, 99]) / 1e3
        print(f"{name:32}{median:12.1f}{tail:10.1f}")


def main() -> None:
    """Print the tables."""
    seconds = command_line(__doc__, seconds=2.0).parse_args().seconds
    for model, size in (
        (MODEL, 10_000),
        (MODEL, 100_000),
        (replace(MODEL, excess_return=0.06), 10_000),
    ):
        compare(model, size, seconds)
    percentiles()


if __name__ == "__main__":
    main()
