"""A desk's day: quotes, trades, ticks, a client's fill, and fresh quotes."""

import dataclasses
import datetime
from pathlib import Path

import numpy as np

import bnslrm

LOT, HOUR, TICKS = 10, 1 / (365 * 24), 20_000
HERE = Path(__file__).parent


def start(chain: bnslrm.Chain, book: bnslrm.Book) -> tuple[bnslrm.Book, bnslrm.LiveBook]:
    """Fit the quotes, send the orders that pay, and follow the book that they leave."""
    fit = bnslrm.calibrate(chain)
    plan = bnslrm.plan_trades(fit, book)
    for order in plan.trades:
        print(f"  {order.contracts:+} of the {order.strike:g} {order.kind}, for {order.cost:.2f}")
    print(f"  hold {plan.shares:.0f} shares")
    print(f"  daily risk {plan.daily_risk_before:,.0f} before, {plan.daily_risk:,.0f} after")
    return plan.book, bnslrm.LiveBook(fit, plan.book, risk="market")


print("the morning's quotes")
chain = bnslrm.read_chain(HERE / "quotes.csv")
book, live = start(chain, bnslrm.read_book(HERE / "positions.csv", date=chain.date))

# A random walk stands in for a feed of the spot, and of volatility near 30 days.
walk = np.random.default_rng(0).normal(size=(2, TICKS)).cumsum(axis=1) / TICKS**0.5
feed = zip(
    chain.spot * np.exp(0.01 * walk[0]), 0.005 * walk[1], np.linspace(0, 6, TICKS), strict=True
)
held, sold = book.shares, {"strike": 500, "tau": 98 / 365, "kind": "call", "quantity": -5}
for i, (spot, shift, hours) in enumerate(feed):
    if i == TICKS // 2:
        print(f"{hours:4.1f} h: a fill, of five calls sold to a client")
        live.trade(**sold, multiplier=100)
    gap = live(spot, elapsed=hours * HOUR, vol_shift=shift).shares - held
    if order := LOT * int(gap / LOT):
        held += order
        side = "buy" if order > 0 else "sell"
        print(f"{hours:4.1f} h, spot {spot:6.2f}: {side} {abs(order)} shares")

print("fresh quotes, the next morning")
# The same smiles at the new spot stand in for them.
move, day = spot / chain.spot, chain.date + datetime.timedelta(days=1)
prices = {name: move * getattr(chain, name) for name in ("strike", "price", "bid", "ask")}
prices["strike"] = prices["strike"].round()
fresh = dataclasses.replace(chain, **prices, spot=spot, tau=chain.tau - 24 * HOUR, date=day)
columns = {name: [*getattr(book, name), value] for name, value in sold.items()}
columns["tau"] = np.subtract(columns["tau"], 24 * HOUR)
start(fresh, bnslrm.Book(**columns, multiplier=100, shares=held, date=day))
