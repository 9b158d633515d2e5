"""Four desks that hold one book, and how each hedges it on one date's quotes."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...books import Book, hedge_book, plan_trades
from ...books._clock import DAYS_A_YEAR
from ...books._fitted import quotes_of
from ...books._now import Now
from ...books._risk import Marks
from ..calibration import Fit

Contract = tuple[int, float, str]
"""Expiry as a day number, strike and kind."""
Holdings = dict[Contract, float]
"""Options on one share."""

# The desk's rule trades again when this share of the first day's exposure is back.
_BAND = 0.2


class Orders(NamedTuple):
    options: Holdings
    shares: float
    """To hold."""
    stated: float = np.nan


class Today:
    """One date's market, and the marks that all the desks share."""

    def __init__(self, fit: Fit, book: Book, trading: dict[str, Any]) -> None:
        self.fit, self.size, self.trading = fit, book._contract, trading
        self.day = int(np.datetime64(fit.chain.date, "D").astype(int))
        self.quotes = quotes_of(fit.market, "a replay")
        american = fit.chain.american if book.american is None else book.american
        self._setting = Now.of(fit, None, None)._replace(american=american)

    def book(self, held: Holdings, shares: float = 0.0) -> Book:
        expiry, strike, kind = (np.array([x[i] for x in held]) for i in range(3))
        days = expiry.astype(int)
        tau = self._setting.clock.tau(days.astype("datetime64[D]"))
        contracts = np.array(list(held.values())) / self.size
        american = self._setting.american
        return Book(
            strike, tau.clip(0), kind, contracts, self.size, shares=shares, american=american
        )

    def marks(self, held: Holdings) -> Marks:
        return self._setting.problem(self.book(held), None).marks()

    def contract(self, strike: float, tau: float, kind: str) -> Contract:
        listed = np.flatnonzero(self.quotes.options.tau == tau)
        if self.quotes.expiry is None or not listed.size:
            return self.day + round(tau * DAYS_A_YEAR), strike, kind
        return int(self.quotes.expiry[listed[0]].astype(int)), strike, kind

    def cost(self, options: Holdings, shares: float) -> float:
        half = self.marks(options).half_spread
        half = np.where(half > 0, half, (self.trading["spread"] or 0) / 2)
        each = half + self.trading["fee"] / self.size
        in_shares = abs(shares) * self.fit.chain.spot * self.trading["share_cost"]
        return float(np.abs(list(options.values())) @ each + in_shares)

    def delta(self, held: Holdings) -> float:
        return float(self.marks(held).delta @ list(held.values()))


def net(held: Holdings, more: Holdings) -> Holdings:
    total = defaultdict(float, held)
    for contract, units in more.items():
        total[contract] += units
    return {contract: units for contract, units in total.items() if units}


class Desk:
    """Holds Black and Scholes's delta, at each option's own volatility."""

    def __init__(self, held: Holdings, shares: float) -> None:
        self.held, self.shares = held, shares

    def orders(self, today: Today) -> Orders:
        return Orders({}, -today.delta(self.held))


class PaperDesk(Desk):
    def orders(self, today: Today) -> Orders:
        return Orders({}, hedge_book(today.fit, today.book(self.held), threads=1).shares)


class PlanningDesk(Desk):
    def orders(self, today: Today) -> Orders:
        plan = plan_trades(
            today.fit, today.book(self.held, self.shares), **today.trading, threads=1
        )
        options = {today.contract(*x[:3]): x.contracts * today.size for x in plan.trades}
        return Orders(options, plan.shares, plan.daily_risk)


class RuleDesk(Desk):
    """Offsets delta daily, and vega / sqrt(tau) with one option at the money."""

    _first: float | None = None
    _tool: Contract | None = None
    _units = 0.0

    @staticmethod
    def _exposure(today: Today, held: Holdings) -> float:
        tau = today.book(held).tau
        return float(today.marks(held).vega / np.sqrt(tau) @ list(held.values()))

    @staticmethod
    def _at_the_money(today: Today, held: Holdings) -> Contract:
        """At the expiry nearest to the book's mean by vega."""
        vega = abs(today.marks(held).vega * list(held.values())) + 1e-300
        mean = np.average(today.book(held).tau, weights=vega)
        x, used = today.quotes.options, today.fit.used
        k = np.log(x.strike / x.spot) - (x.rate - x.dividend) * x.tau
        best = used[np.lexsort((abs(k[used]), abs(x.tau[used] - mean)))[0]]
        return today.contract(*today.quotes.instrument(best))

    def _has_strayed(self, today: Today) -> bool:
        if self._tool is None or self._tool[0] <= today.day:
            return True
        tool = {self._tool: 1.0}
        deviation = today.marks(tool).vol * np.sqrt(today.book(tool).tau)
        return bool(abs(np.log(self._tool[1] / today.fit.chain.spot)) > deviation[0])

    def orders(self, today: Today) -> Orders:
        options: Holdings = {}
        if fresh := self._has_strayed(today):
            if self._tool is not None and self._tool[0] > today.day:
                options[self._tool] = -self._units
            own = net(self.held, options)
            self._tool, self._units = self._at_the_money(today, own or self.held), 0.0
        exposure = self._exposure(today, net(self.held, options))
        self._first = abs(exposure) if self._first is None else self._first
        if self._tool is not None and (fresh or abs(exposure) > _BAND * self._first):
            units = today.size * round(-exposure / self._exposure(today, {self._tool: today.size}))
            options, self._units = net(options, {self._tool: units}), self._units + units
        return Orders(options, -today.delta(net(self.held, options)))


DESKS = {"black_scholes": Desk, "lrm": PaperDesk, "desk": RuleDesk, "plan": PlanningDesk}
