"""Time refits in pieces to each next day's quotes, beside new fits, and compare their errors.

Name a file of quotes on many dates. Each refit starts from the refit before it.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import bnslrm


def main() -> None:
    """Print the ratios. The targets are a quarter of the time, and 1.1 times the error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--dates", type=int, default=1000)
    args = parser.parse_args()
    if args.file is None:
        print("Name a file of quotes on many dates to refit them.")
        return
    first, *chains = bnslrm.read_history(args.file)[: args.dates]
    last, rows = bnslrm.calibrate(first, pieces="auto"), []
    for chain in chains:
        start = time.thread_time()
        new = bnslrm.calibrate(chain, pieces="auto")
        middle = time.thread_time()
        last = bnslrm.calibrate(chain, start=last)
        rows.append(
            ((time.thread_time() - middle) / (middle - start), last.rmse_vol / new.rmse_vol)
        )
    for name, x in zip(("time", "error"), np.transpose(rows), strict=True):
        figures = f"median {np.median(x):.2f}, mean {x.mean():.2f}, most {x.max():.2f}"
        print(f"{name} beside a new fit: {figures}")


if __name__ == "__main__":
    main()
