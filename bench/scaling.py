"""Time a book of unlike options on two threads against one, and at growing sizes."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import bnslrm
from cases import DIVIDEND, MODEL, RATE, SPOT, book, command_line
from timing import best_seconds

THREADED_SIZE, THREADS_TARGET = 100_000, 1.7
SIZES, MEGABYTES_TARGET = (1_000_000, 10_000_000), 100
YARDSTICK_SIZE = 20_000


def resident_bytes(field: str) -> int:
    """Return a memory figure of this process; getrusage's peak would start from its parent's."""
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def measure(size: int, seconds: float) -> tuple[float, float, float]:
    """Return the seconds per option of one large call and of small ones, and its extra bytes."""
    strike, tau, variance = book(size)
    small = book(YARDSTICK_SIZE).call()
    yardstick = best_seconds([small], seconds / 2)
    before = resident_bytes("VmRSS")
    start = time.perf_counter()
    result = bnslrm.hedge(
        MODEL, SPOT, strike, tau, rate=RATE, dividend=DIVIDEND, variance=variance, threads=1
    )
    elapsed = time.perf_counter() - start
    extra = resident_bytes("VmHWM") - before - sum(output.nbytes for output in result)
    yardstick += best_seconds([small], seconds / 2)
    return elapsed / size, min(yardstick) / YARDSTICK_SIZE, extra


def main() -> None:
    """Print the gain from a second thread, then time and memory by size."""
    parser = command_line(__doc__, seconds=3.0)
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, help="sizes of the books")
    arguments = parser.parse_args()

    options = book(THREADED_SIZE)
    one, two = best_seconds([options.call(threads=n) for n in (1, 2)], arguments.seconds)
    print(
        f"{THREADED_SIZE:,} options: one thread {one * 1e3:.1f} ms, two {two * 1e3:.1f} ms, "
        f"ratio {one / two:.2f}x, target {THREADS_TARGET}x"
    )
    if sys.platform != "linux":
        print("The table of sizes needs Linux, for its memory figures.")
        return

    # Calls this long cannot take turns, so small books timed around each show the machine's drift.
    print("\nOne call on one thread in a new process; memory is beyond inputs and outputs")
    print(
        f"{'options':>12}{'us each':>9}{'ratio':>8}{'target':>8}"
        f"{f'us each of {YARDSTICK_SIZE:,}':>19}{'peak, MB':>10}{'at most':>9}"
    )
    times = []
    for size in arguments.sizes:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            each, small, extra = process.submit(measure, size, arguments.seconds / 3).result()
        times.append(each)
        print(
            f"{size:12,}{each * 1e6:9.3f}{each / times[0]:7.2f}x{1:7}x"
            f"{small * 1e6:19.3f}{extra / 1e6:10.1f}{MEGABYTES_TARGET:9}"
        )


if __name__ == "__main__":
    main()
