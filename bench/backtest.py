"""Time backtests of all four strategies, and see how they grow with the paths and under a drift.

Each case runs once, in a process of its own, so that its peak memory is its own too.
"""

import argparse
import multiprocessing
import sys
import time
from dataclasses import replace
from pathlib import Path

import bnslrm

SPOT, RATE, DIVIDEND = 1124.47, 0.019, 0.012
EXCESS_RETURN = 0.06


def measure(args: argparse.Namespace, paths: int, excess_return: float) -> tuple[float, float, str]:
    """Return the seconds on the clock and on the processors, and the peak megabytes."""
    model = replace(bnslrm.presets[args.preset], excess_return=excess_return)
    clock, processor = time.perf_counter(), time.process_time()
    bnslrm.backtest(
        model,
        SPOT,
        SPOT,
        1.0,
        steps=args.steps,
        paths=paths,
        seed=1,
        rate=RATE,
        dividend=DIVIDEND,
        threads=args.threads,
    ).summary()
    clock, processor = time.perf_counter() - clock, time.process_time() - processor
    if sys.platform != "linux":
        return clock, processor, "n/a"
    kibibytes = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return clock, processor, f"{kibibytes * 1024 / 1e6:.0f}"


def main() -> None:
    """Print a row for each case, then the ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", choices=list(bnslrm.presets), default="gamma-schoutens")
    parser.add_argument("--paths", type=int, default=100_000)
    parser.add_argument("--steps", type=int, default=252)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    cases = {
        "a tenth of the paths": (args.paths // 10, 0.0),
        "martingale": (args.paths, 0.0),
        f"excess_return {EXCESS_RETURN}": (args.paths, EXCESS_RETURN),
    }

    print(
        f"{args.preset}, a one-year call at the money, {args.steps} steps, {args.threads} threads"
    )
    print(f"{'case':22}{'paths':>10}{'clock, s':>10}{'CPU, s':>10}{'peak, MB':>10}")
    times = []
    for name, (paths, excess_return) in cases.items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            clock, processor, peak = pool.apply(measure, (args, paths, excess_return))
        print(f"{name:22}{paths:10,}{clock:10.2f}{processor:10.2f}{peak:>10}", flush=True)
        times.append((clock, processor))

    tenth, full, drift = times
    print(f"\n{'ratio':32}{'clock':>10}{'CPU':>10}{'target':>10}")
    for name, top, bottom, target in (
        ("ten times the paths", full, tenth, 10),
        ("drift over martingale", drift, full, 5),
    ):
        print(f"{name:32}{top[0] / bottom[0]:10.1f}{top[1] / bottom[1]:10.1f}{target:10}")
    print("The target for 100,000 paths of 252 steps on two cores is 15 s and 500 MB.")


if __name__ == "__main__":
    main()
