"""A book, its market and risk, its hedge and its trades."""

from ._fitted import Event
from ._hedge import BookHedge, hedge_book
from ._positions import Book
from ._risk import Risk
from ._stress import Stress, stress
from ._trades import Trade, TradePlan, plan_trades

__all__ = [
    "Book",
    "BookHedge",
    "Event",
    "Risk",
    "Stress",
    "Trade",
    "TradePlan",
    "hedge_book",
    "plan_trades",
    "stress",
]
