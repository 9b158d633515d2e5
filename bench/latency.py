"""Time single calls, options near expiry, and the choice of method, on one thread."""

import math
import time
from functools import partial

import numpy as np

import bnslrm
from cases import DIVIDEND, MODEL, RATE, SPOT, STRIKES, Options, book, command_line
from timing import best_seconds

FIVE_MINUTES = 5 / (365 * 24 * 60)
NEAR_EXPIRY_TARGET, AUTO_TARGET = 4, 1.25
COUNTS = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 100_000)
EXPIRIES = {"day": 1 / 365, "week": 7 / 365, "month": 1 / 12, "year": 1.0, "10 years": 10.0}


def percentiles(seconds: float) -> None:
    """Print the spread of single calls, each timed alone with the garbage collector on."""
    print(f"{'single call, clock included':30}{'median, us':>12}{'99%, us':>10}{'calls':>10}")
    cases = {"one option": SPOT, "73 strikes": STRIKES}
    times: dict[str, list[int]] = {name: [] for name in cases}
    clock, tau = time.perf_counter_ns, 1.0
    deadline = clock() + 2e9 * seconds
    while tau == 1.0 or clock() < deadline:
        for name, strike in cases.items():
            for _ in range(1000):
                tau += 1e-10
                start = clock()
                bnslrm.hedge(MODEL, SPOT, strike, tau, rate=RATE, dividend=DIVIDEND, threads=1)
                times[name].append(clock() - start)
    for name, nanoseconds in times.items():
        median, tail = np.percentile(nanoseconds, [50, 99]) / 1e3
        print(f"{name:30}{median:12.2f}{tail:10.2f}{len(nanoseconds):10,}")


def near_expiry(seconds: float) -> None:
    """Print the cost of options five minutes from expiry over their cost at a year."""
    unlike = book(10_000)
    at_a_year = {
        "one option at the money": Options(SPOT),
        "one option, strike 0.9 spot": Options(0.9 * SPOT),
        "one option, strike 1.1 spot": Options(1.1 * SPOT),
        "73 strikes": Options(STRIKES),
        # These expiries have a mean of about a year.
        "10,000 unlike options": unlike,
    }
    pairs = {name: (x._replace(tau=x.tau * FIVE_MINUTES), x) for name, x in at_a_year.items()}
    scaled = SPOT * (STRIKES / SPOT) ** math.sqrt(FIVE_MINUTES)
    pairs["73 strikes scaled to expiry"] = Options(scaled, FIVE_MINUTES), Options(STRIKES)

    print(f"\n{'near expiry':30}{'5 min, us':>12}{'year, us':>10}{'ratio':>10}{'at most':>9}")
    for name, pair in pairs.items():
        short, long = best_seconds([options.call() for options in pair], seconds)
        print(
            f"{name:30}{short * 1e6:12.2f}{long * 1e6:10.2f}{short / long:9.2f}x"
            f"{NEAR_EXPIRY_TARGET:8}x"
        )


def six_pieces(seconds: float) -> None:
    """Print the cost of a model in six pieces over that of one."""
    scale = np.array([1.2, 0.8, 1.1, 0.9, 1.0, 1.05])
    knots = np.array([7, 21, 60, 120, 240]) / 365
    rows = (x * scale for x in (MODEL.rho, MODEL.a, MODEL.b))
    six, one = best_seconds(
        [
            partial(bnslrm.hedge, model, SPOT, STRIKES, rate=RATE, dividend=DIVIDEND, threads=1)
            for model in (bnslrm.PiecewiseOU("gamma", MODEL.lam, MODEL.v0, knots, *rows), MODEL)
        ],
        seconds,
    )
    print(f"\n73 strikes in six pieces: {six * 1e6:.1f} us, {six / one:.2f}x one (at most 3x)")


def choice_of_method(seconds: float) -> None:
    """Print the time of `auto` over that of the better method, by strikes and expiry."""
    print("\nauto over the better method (its name and us), strikes 200 to 2000")
    print(f"{'strikes':>8}", *(f"{name:>21}" for name in EXPIRIES))
    ratios = {}
    for count in COUNTS:
        strikes = np.linspace(200.0, 2000.0, count) if count > 1 else SPOT
        cells = []
        for name, tau in EXPIRIES.items():
            calls = [Options(strikes, tau).call(method=m) for m in ("auto", "fft", "direct")]
            auto, fft, direct = best_seconds(calls, seconds)
            best, method = min((fft, "fft"), (direct, "direct"))
            ratios[count, name] = auto / best
            cells.append(f"{auto / best:6.2f} {method:6}{best * 1e6:8.1f}")
        print(f"{count:8,}", *cells)
    (count, name), worst = max(ratios.items(), key=lambda item: item[1])
    print(f"worst: {worst:.2f}x (at most {AUTO_TARGET}x), strikes {count:,}, expiry {name}")


def main() -> None:
    """Print the tables."""
    seconds = command_line(__doc__, seconds=1.0).parse_args().seconds
    percentiles(seconds)
    near_expiry(seconds)
    six_pieces(seconds)
    if bnslrm.build_info()["fftw"] is None:
        print("\nThis build has no FFTW, so auto has no choice to make.")
    else:
        # A row of the table counts as a case.
        choice_of_method(seconds / len(EXPIRIES))


if __name__ == "__main__":
    main()
