"""Small books that follow their tickets daily, and random books on the eves of events.

Name files of quotes on many dates. The first table has the worst loss and the legs of six kinds of
book. With --eve, the second has the next day's profit at the quoted mids beside the stated risk.
"""

import argparse
from collections.abc import Iterator

import numpy as np

import bnslrm
from held import draw_book
from histories import add_arguments, fitted, held_at_mids

# Contracts, deviations from the money, and whether the expiry is the nearer one.
KINDS = {
    "condors": [(10, -1.5, False), (-10, -1, False), (-10, 1, False), (10, 1.5, False)],
    "calendars": [(-10, 0, True), (10, 0, False)],
    "put spreads": [(10, -1.2, False), (-10, -0.5, False)],
    "collars": [(10, -0.7, False), (-10, 0.7, False)],
    "bought puts": [(50, -1.2, False)],
    "sold wings": [(-20, -1.7, False), (-20, 1.7, False)],
}


def small_book(fit: bnslrm.Fit, kind: str) -> bnslrm.Book:
    """Return a book of the options nearest to a kind's, about six weeks from expiry."""
    chain, taus = fit.chain, np.unique(fit.chain.tau[fit.used])
    far = taus[abs(taus - 45 / 365).argmin()]
    rows = []
    for _, z, near in KINDS[kind]:
        tau = taus[abs(taus - 0.6 * far).argmin()] if near else far
        own = chain.tau[fit.used] == tau
        pool, vol = fit.used[own], np.median(fit.market_vol[own])
        pool = pool[chain.kind[pool] == ("put" if z < 0 else "call")]
        rows.append(
            pool[abs(np.log(chain.strike[pool] / chain.spot) - z * vol * tau**0.5).argmin()]
        )
    quantity = [leg[0] for leg in KINDS[kind]]
    terms = chain.strike[rows], chain.expiry[rows], chain.kind[rows], quantity, 100
    return bnslrm.Book.dated(*terms, date=chain.date, shares=1000 * (kind == "collars"))


def followed(fits: list[bnslrm.Fit], book: bnslrm.Book) -> Iterator[bnslrm.TradePlan]:
    """Yield each date's plan, until the last of the book's own options expires."""
    last = book.expiry.max()
    for fit in fits:
        if (date := fit.chain.date) >= last:
            return
        rows = (book.expiry > date) & (book.quantity != 0)
        terms = (getattr(book, x)[rows] for x in ("strike", "expiry", "kind", "quantity"))
        book = bnslrm.Book.dated(*terms, 100, date=date, shares=book.shares)
        yield (plan := bnslrm.plan_trades(fit, book, threads=1))
        book = plan.book


def print_small_books(fits: list[bnslrm.Fit]) -> None:
    """Print a line for each kind of book."""
    headings = "tickets", "raised it", "first loss", "most loss", "most legs", "orders/day"
    print(f"{'':12}", *(f"{x:>11}" for x in headings))
    for kind in KINDS:
        plans = list(followed(fits, small_book(fits[0], kind)))
        row = (
            len(plans),
            sum(x.worst_loss > x.worst_loss_before for x in plans),
            plans[0].worst_loss_before,
            max(x.worst_loss for x in plans),
            max(np.count_nonzero(x.book.quantity) for x in plans),
        )
        orders = np.mean([len(x.trades) for x in plans])
        print(f"{kind:12}", *(f"{x:11,.0f}" for x in row), f"{orders:11.2f}")


def print_eve(fits: list[bnslrm.Fit], books: int) -> None:
    """Hold random books over the night between two fits, with and without the event."""
    print(f"{fits[0].chain.date}: {fits[0].event}")
    for event in (None, False):
        rng = np.random.default_rng(0)
        held = [
            held_at_mids(fits, draw_book(fits[0], rng, days=14), event=event) for _ in range(books)
        ]
        plan, desk = (np.array([x.profit[name][0] for x in held]) for name in ("plan", "desk"))
        ratio = plan / [x.stated_risk[0] for x in held]
        print(
            f"  event={event}: realised / stated risk {np.sqrt(np.mean(ratio**2)):.2f} (rms), "
            f"profit / the desk's {np.linalg.norm(plan) / np.linalg.norm(desk):.2f}"
        )


def main() -> None:
    """Follow the books through each file."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--eve", action="append", default=[], help="a date; can be repeated")
    parser.add_argument("--books", type=int, default=40)
    args = parser.parse_args()
    if not args.files:
        print("Name files of quotes on many dates to follow books through them.")
    for path in args.files:
        fits = fitted(path, args)
        print(f"\n{path.name}: {len(fits)} dates")
        print_small_books(fits)
        for i, fit in enumerate(fits[:-1]):
            if str(fit.chain.date) in args.eve and fit.event:
                print_eve(fits[i : i + 2], args.books)


if __name__ == "__main__":
    main()
