"""Random books held for 15 dates of real histories, with costs.

Name files of quotes on many dates. Risks and costs are in percent of the risk under Black and
Scholes's delta. Without files there is nothing to measure.
"""

import argparse
import contextlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import bnslrm

DATES, POSITIONS, SOLD = 15, 40, 0.7


def eligible(fit: bnslrm.Fit) -> NDArray[np.intp]:
    """Return the quotes that the fit used, with 35 days to 0.6 years left."""
    tau = fit.chain.tau[fit.used]
    return fit.used[(tau >= 35 / 365) & (tau <= 0.6)]


def draw_book(fit: bnslrm.Fit, rng: np.random.Generator, size: int = POSITIONS) -> bnslrm.Book:
    """Return 1 to 50 contracts each of random options."""
    chain, pool = fit.chain, eligible(fit)
    rows = rng.choice(pool, size, replace=pool.size < size)
    quantity = rng.integers(1, 51, size) * np.where(rng.random(size) < SOLD, -1, 1)
    return bnslrm.Book(
        chain.strike[rows], chain.tau[rows], chain.kind[rows], quantity, 100, date=fit.market.moment
    )


def replays(fits: list[bnslrm.Fit], books: int, **more: object) -> list[bnslrm.BookReplay]:
    """Hold books whose first dates are spread evenly over the history."""
    rng = np.random.default_rng(0)
    dates = np.flatnonzero([eligible(fit).size for fit in fits[:-DATES]])
    starts = dates[np.linspace(0, dates.size - 1, books).round().astype(int)]
    return [
        bnslrm.replay_book(fits[i : i + DATES + 1], draw_book(fits[i], rng), threads=1, **more)
        for i in starts
    ]


def print_table(results: list[bnslrm.BookReplay]) -> None:
    """Print a line for each strategy, and one for the plan beside the desk's rule."""
    names = list(results[0].profit)
    risk, cost, trades, _ = np.transpose([list(x.summary().values()) for x in results])
    table = np.column_stack(
        [
            100 * np.median(risk / risk[0], axis=1),
            100 * np.sqrt((risk**2).sum(axis=1) / (risk[0] ** 2).sum()),
            100 * np.mean(cost / risk[0], axis=1),
            trades.mean(axis=1),
        ]
    )
    print(f"{'':14}{'median risk':>12}{'pooled risk':>12}{'daily cost':>12}{'trades':>12}")
    for name, row in zip([*names, "plan / desk"], [*table, table[-1] / table[-2]], strict=True):
        print(f"{name:14}", *(f"{x:12.2f}" for x in row), sep="")
    stated = np.array([np.sqrt(np.mean(x.stated_risk**2)) for x in results])
    pooled = np.linalg.norm(risk[-1]) / np.linalg.norm(stated)
    print(f"realised / stated risk: median {np.median(risk[-1] / stated):.2f}, pooled {pooled:.2f}")


def main() -> None:
    """Hold books through each file."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--books", type=int, default=40)
    parser.add_argument("--jumps", type=float, default=bnslrm.Risk().jumps)
    parser.add_argument("--spread", type=float, help="for quotes that have none")
    parser.add_argument("--against", default="spot")
    args = parser.parse_args()
    if not args.files:
        print("Name files of quotes on many dates to hold books through them.")
    for path in args.files:
        fits = []
        for chain in bnslrm.read_history(path):
            with contextlib.suppress(ValueError):  # replay_book holds through such a date too.
                fits.append(bnslrm.calibrate(chain))
        print(f"\n{path.name}: {len(fits)} dates, {args.books} books")
        risk = bnslrm.Risk(jumps=args.jumps)
        print_table(replays(fits, args.books, risk=risk, spread=args.spread, against=args.against))


if __name__ == "__main__":
    main()
