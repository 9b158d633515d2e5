"""The trades that are worth their cost."""

import datetime
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import _core
from .._support.arguments import as_count, as_number
from ._doubts import book_doubts
from ._fitted import Fitted, parts, quotes_of
from ._now import Now
from ._positions import Book
from ._risk import Risk, as_risk


class Trade(NamedTuple):
    """An order for whole contracts, negative to sell. It costs half the spread, and the fee."""

    strike: float
    tau: float
    kind: str
    contracts: int
    cost: float


class Offer(NamedTuple):
    """What a plan costs, and the risk that it leaves."""

    cost: float
    daily_risk: float


@dataclass(frozen=True, eq=False)
class TradePlan:
    """What to send. A risk is the deviation of profit until the next hedge, in money."""

    trades: tuple[Trade, ...]
    shares: float
    """To hold, negative when short."""
    trade: float
    """`shares` less those that the book holds."""
    cost: float
    """Of the options and the shares."""
    daily_risk: float
    daily_risk_before: float
    """Of the book as it stands, with its shares."""
    market_value: float
    """Of the book's options before the trades, at the market's prices."""
    multiplier: float
    """Shares in a contract of the trades: that of most of the book's exposure."""
    prices: tuple[float, ...]
    """For each trade, the ask of a purchase or the bid of a sale."""
    expiries: tuple[datetime.date | None, ...]
    """For each trade, its date of expiry if the quotes have one."""
    frontier: tuple[Offer, ...] = field(repr=False)
    """Plans that none found beats in both cost and risk, cheapest first; this one among them."""
    book: Book = field(repr=False)
    """After the trades."""
    warnings: tuple[str, ...]


def _joined(book: Book, fills: Book) -> Book:
    """A fill joins a position in the same contract, or else is a new row."""
    quantity, new = book.quantity.copy(), np.ones(len(fills), bool)
    keys = ("strike", "tau", "kind", "multiplier")
    for i in range(len(fills)):
        same = np.all([getattr(book, name) == getattr(fills, name)[i] for name in keys], axis=0)
        if same.any():
            quantity[same.argmax()] += fills.quantity[i]
            new[i] = False
    book, dates = book._with(quantity=quantity), () if book.expiry is None else ("expiry", "_ends")
    return book._with(
        **{
            x: np.append(getattr(book, x), getattr(fills, x)[new])
            for x in (*keys, "quantity", *dates)
        },
        text={heading: [*cells, *[""] * new.sum()] for heading, cells in book.text.items()},
        shares=fills.shares,
        _origin=book._origin._replace(stated=None),
    )


def plan_trades(
    fit: Fitted,
    book: Book,
    *,
    pay: float = 0.5,
    max_risk: float | None = None,
    max_trades: int = 6,
    fee: float = 0.0,
    share_cost: float = 5e-5,
    spread: float | None = None,
    risk: Risk = Risk(),  # noqa: B008
    spot: float | None = None,
    vol_shift: float = 0.0,
    threads: int | None = None,
) -> TradePlan:
    """Whole contracts of the fit's quoted options, and shares, that make cost + `pay` * risk least.

    Args:
        pay: The money worth spending to take one unit of money off the daily risk.
        max_risk: Asks for the cheapest trades within this daily risk, in place of `pay`.
        max_trades: The most orders for options.
        fee: Money for each contract.
        share_cost: A share of the value of the shares traded.
        spread: The ask less the bid, for quotes that have none.
        risk, spot, vol_shift, threads: As in `hedge_book`.

    Raises:
        ValueError: The quotes have no spreads, or `max_risk` is out of reach. The message then
            gives the least risk that is not.
    """
    if (shocks := as_risk(risk)) is None:
        raise ValueError("a plan is for a real market; risk must be a Risk, got 'model'")
    quotes = quotes_of(parts(fit)[1], "a plan")
    now, book = Now.of_book(fit, book, spot)
    said = book_doubts(now, book, shocks)
    plan = _core.TradePlan(
        now.problem(book, shocks, vol_shift)._replace(threads=threads),
        pay=as_number("pay", pay),
        max_risk=None if max_risk is None else as_number("max_risk", max_risk),
        max_trades=as_count("max_trades", max_trades, least=0, most=1e9),
        contract=book._contract,
        fee=as_number("fee", fee),
        share_cost=as_number("share_cost", share_cost),
        spread=None if spread is None else as_number("spread", spread),
    )
    orders = plan.trades
    trades = tuple(
        Trade(x.strike, x.tau, quotes.instrument(x.quote).kind, int(x.contracts), x.cost)
        for x in orders
    )
    strike, tau, kind, contracts = ([x[i] for x in trades] for i in range(4))
    fills = Book(strike, tau, kind, contracts, book._contract, shares=plan.shares)
    listed = None if quotes.expiry is None else quotes.expiry[[x.quote for x in orders]]
    if book.expiry is not None:
        expiry = now.clock.expiry(fills.tau) if listed is None else listed
        fills = fills._with(expiry=expiry, _ends=now.clock.ends(expiry, fills.tau))
    if plan.without_spread:
        said.append(
            f"{plan.without_spread:,} options were not considered, as their quotes have no "
            "spread; spread= (--spread) gives them one"
        )
    return TradePlan(
        trades=trades,
        shares=plan.shares,
        trade=plan.shares - book.shares,
        cost=plan.cost,
        daily_risk=plan.daily_risk,
        daily_risk_before=plan.daily_risk_before,
        market_value=plan.market_value,
        multiplier=book._contract,
        prices=tuple(x.price for x in orders),
        expiries=(None,) * len(orders) if listed is None else tuple(listed.tolist()),
        frontier=tuple(Offer(x.cost, x.daily_risk) for x in plan.frontier),
        book=_joined(book, fills),
        warnings=tuple(said),
    )
