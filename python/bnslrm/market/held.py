"""A book held through a history of quotes, and hedged daily at a cost."""

import datetime
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.blocks import in_order
from .._support.progress import Progress, progress_bar
from ..books import Book, Risk
from ..books._clock import DAYS_A_YEAR, Floats
from ..books._doubts import check_book
from ..books._now import Now
from ._choice import WIDE, Choice
from ._replaying.day import Against, check_rules, dates_of, hedged_with
from ._replaying.desks import DESKS, Desk, Holdings, Today, net
from ._replaying.splits import doubt, split_between
from .calibration import Fit, Pieces, calibrate
from .chain import Chain

__all__ = ["BookReplay", "replay_book"]

# Mids are no marks on a date whose spreads are this many times the median of the recent ones.
_UNUSUAL, _RECENT = 4, 20


class _Outcome(NamedTuple):
    daily_risk: float
    daily_cost: float
    daily_trades: float
    net_profit: float


@dataclass(frozen=True)
class BookReplay:
    """Arrays with an element for each date on which hedges were set; dictionaries by strategy."""

    date: NDArray[np.datetime64]
    until: NDArray[np.datetime64]
    """The next date with marks."""
    profit: dict[str, Floats]
    """Of the book and its hedge until then, before costs."""
    cost: dict[str, Floats]
    trades: dict[str, NDArray[np.int64]]
    """Orders for options."""
    shares: dict[str, Floats]
    stated_risk: Floats
    """The `daily_risk` of that date's plan."""
    notes: tuple[str, ...]

    def summary(self) -> dict[str, _Outcome]:
        """The root mean square of profit, the means of cost and trades, and profit less cost."""
        return {
            name: _Outcome(
                float(np.sqrt(np.mean(profit**2))),
                float(self.cost[name].mean()),
                float(self.trades[name].mean()),
                float(profit.sum() - self.cost[name].sum()),
            )
            for name, profit in self.profit.items()
        }


def _fit(day: Chain | Fit, family: str, objective: str, pieces: Pieces) -> Fit | str:
    if isinstance(day, Fit):
        return day
    try:
        return calibrate(day, family, objective=objective, pieces=pieces)
    except (ValueError, _core.AccuracyError) as error:
        return f"{day.date} could not be fitted, so no hedge was set: {error}"


def _with_marks(
    fits: Iterator[Fit | str],
    earlier: Sequence[Chain],
    notes: list[str],
    advance: Callable[[int], object] | None,
) -> Iterator[Fit]:
    widths = [Choice.of(chain).width for chain in earlier[-_RECENT:]]
    for fit in fits:
        if isinstance(fit, str):
            notes.append(fit)
        elif widths and fit._choice.width > max(
            _UNUSUAL * float(np.median(widths[-_RECENT:])), WIDE
        ):
            notes.append(f"{fit.chain.date} has gaping spreads, so no hedge was set")
        else:
            yield fit
        widths += [] if isinstance(fit, str) else [fit._choice.width]
        if advance is not None:
            advance(1)


def _holdings(book: Book, start: np.datetime64) -> Holdings:
    since = np.datetime64(book.date or start.item(), "s")
    if not isinstance(book.date, datetime.datetime):
        since += np.timedelta64(12, "h")
    ends = since + np.rint(book.tau * DAYS_A_YEAR * 86400).astype("timedelta64[s]")
    days = ends.astype("datetime64[D]").astype(int).tolist()
    held: Holdings = {}
    for i, contract in enumerate(zip(days, book.strike.tolist(), book.kind.tolist(), strict=True)):
        held[contract] = held.get(contract, 0.0) + float(book.quantity[i] * book.multiplier[i])
    return net(held, {})


def _move(before: Today, today: Today, against: str) -> float:
    """Of one share, or of the forward near a month on as much."""
    spot, later = before.fit.chain.spot, today.fit.chain.spot
    if against == "spot":
        return later - spot
    tau = before.fit.market.tau
    near = tau[abs(np.log(tau * 12)).argmin()]
    left = max(near - (today.day - before.day) / DAYS_A_YEAR, 0.0)
    carry = np.subtract(*today.fit.market.yields(left)) * left
    return float(later * np.exp(carry - np.subtract(*before.fit.market.yields(near)) * near) - spot)


def _doubts(today: Today, later: Today, held: Holdings) -> Iterator[str]:
    alive = {contract: units for contract, units in held.items() if contract[0] > today.day}
    if not today.marks(alive).quoted.all():
        yield "options of the book had no quote, and were marked on the smiles"
    if any(contract[0] < later.day for contract in alive):
        yield "options expired before the next marks, and were settled at those marks' spot"
    if later.day - today.day > 4:
        yield "the next marks were over 4 days away, and that step counts as one day"
    if today.quotes.doubts:
        yield "the quotes were so wide that their mids were hardly prices"


def _hold(desk: Desk, today: Today, later: Today, move: float) -> tuple[Any, ...]:
    """Hedge on today's quotes alone, and then look at the next: profit, cost, trades and so on."""
    alive = today.book(desk.held).tau > 0
    desk.held = {x: desk.held[x] for x, lives in zip(desk.held, alive, strict=True) if lives}
    options, shares, stated = desk.orders(today)
    cost = today.cost(options, shares - desk.shares)
    desk.held, desk.shares = net(desk.held, options), shares
    change = later.marks(desk.held).price - today.marks(desk.held).price
    return change @ list(desk.held.values()) + shares * move, cost, len(options), shares, stated


def replay_book(
    history: Sequence[Chain | Fit],
    book: Book,
    family: str = "gamma",
    *,
    objective: str = "vol",
    pieces: Pieces = 1,
    against: Against = "spot",
    pay: float = 0.5,
    max_trades: int = 6,
    fee: float = 0.0,
    share_cost: float = 5e-5,
    spread: float | None = None,
    risk: Risk | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress = None,
) -> BookReplay:
    """Hold a book from its date, or the history's first, until it or the history ends.

    Four strategies hedge it on each date: "black_scholes" and "lrm" with shares, "desk" with one
    option too, and "plan" by `plan_trades`. None sees a later date, and all pay the same spreads
    and share one set of marks. A history of `Fit`s is not fitted again. The other arguments are
    those of `replay` and `plan_trades`.
    """
    check_rules(family, objective, pieces, against, risk)
    if not isinstance(book, Book):
        raise ValueError(f"book must be a Book, got {type(book).__name__}; read_book makes one")
    dates = dates_of(chains := [x.chain if isinstance(x, Fit) else x for x in history])
    first = int(np.searchsorted(dates, np.datetime64(book.date or dates[0], "D")))
    if not (held := _holdings(book, dates[0])):
        raise ValueError("the book holds no options")
    last = max(contract[0] for contract in held)
    days = history[first : int(np.searchsorted(dates.astype(int), last)) + 1]
    trading: dict[str, Any] = {"pay": pay, "max_trades": max_trades, "risk": risk or Risk()}
    trading |= {"fee": fee, "share_cost": share_cost, "spread": spread}

    desks = {name: kind(held, book.shares) for name, kind in DESKS.items()}
    against, notes = hedged_with(chains, against)
    steps, rows, before, doubts = [], [], None, Counter[str]()
    calls = [(day, family, objective, pieces) for day in days]
    with (
        progress_bar(progress, len(days), "dates") as advance,
        closing(in_order(_fit, calls, threads, executor)) as fits,
    ):
        for fit in _with_marks(fits, chains[:first], notes, advance):
            today = Today(fit, book, trading)
            if before is None:
                check_book(Now.of(fit, None, None), book)
            else:
                split, is_shown = split_between(before.fit.chain, fit.chain)
                if is_shown:
                    raise ValueError(
                        f"the shares seem to split {split} by {fit.chain.date}, which changes the "
                        "book's contracts; replay the dates before and after it apart"
                    )
                notes += [doubt(split, fit.chain.date)] if split else []
                move = _move(before, today, against)
                rows.append([_hold(desk, before, today, move) for desk in desks.values()])
                steps.append((before.day, today.day))
                doubts.update(_doubts(before, today, held))
            before = today
    if not rows:
        raise ValueError(
            f"the history, from {dates[0]} to {dates[-1]}, has no two dates with marks in the "
            f"life of the book{''.join(f'; {note}' for note in notes[-2:])}"
        )
    notes += (f"on {count} of {len(rows)} dates {why}" for why, count in doubts.items())
    profit, cost, trades, shares, stated = (
        dict(zip(desks, x, strict=True)) for x in np.transpose(rows)
    )
    counts = {name: x.astype(np.int64) for name, x in trades.items()}
    date, until = np.array(steps, "datetime64[D]").T
    return BookReplay(date, until, profit, cost, counts, shares, stated["plan"], tuple(notes))
