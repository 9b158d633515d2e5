"""A book that is hedged again on every tick."""

import math
from typing import Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._support.arguments import as_number
from .books._market import Exercise, Fitted
from .books._positions import Book
from .books._risk import Risk, as_risk
from .books._setting import Setting
from .models import Model

_NO_EXERCISE = (
    "the options are American, but a LiveBook leaves out early exercise, so it is wrong for those "
    "deep in the money; hedge_book and plan_trades include it"
)


class Tick(NamedTuple):
    """As in a `BookHedge`. Under the market's risk all three are at the market's volatilities."""

    value: float
    shares: float
    delta_shares: float


class LiveBook:
    """The shares that hedge a book, at a cost that does not depend on its size.

    The arguments are those of `hedge_book`, and each result is within `tol` of its own for each
    option held; under the market's risk `tol` defaults to 1e-6. Ticks and trades may come from
    many threads.

    >>> from bnslrm import presets
    >>> live = LiveBook(presets["gamma-schoutens"], Book(100, 1.0, "call", -200), spot=100)
    >>> round(live(100).shares, 2), round(live(101.5, variance=0.02, elapsed=1 / 365).shares, 2)
    (69.5, 83.89)
    """

    warnings: tuple[str, ...]
    """As in a `BookHedge`, for the book as it was given."""

    def __init__(
        self,
        model: Model | Fitted,
        book: Book,
        *,
        spot: float | None = None,
        rate: ArrayLike | None = None,
        dividend: ArrayLike | None = None,
        tol: float | None = None,
        risk: Literal["model", "market"] | Risk = "model",
    ) -> None:
        self._setting = setting = Setting.of_book(model, book, spot, rate, dividend)
        given, shocks = book, as_risk(risk)
        book = book if shocks is None else setting.on_the_clock(book)
        self._in_days = None if book is given else given.date
        problem = setting.problem(book, shocks)._replace(tol=tol, exercise=Exercise.EUROPEAN)
        self._core = _core.LiveBook(problem, setting.drifts)
        self.warnings = (*setting.book_doubts(book, shocks), *[_NO_EXERCISE] * setting.american)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a LiveBook cannot be copied or pickled; build another from its book")

    def __call__(
        self,
        spot: float,
        variance: float | None = None,
        elapsed: float = 0.0,
        vol_shift: float = 0.0,
    ) -> Tick:
        """The hedge at this spot, `elapsed` years on. The rest is as in `hedge_book`.

        An option past its expiry counts as its payoff at this spot, until it is settled.
        """
        return _core.tick(Tick, self._core, spot, variance, elapsed, vol_shift) or self(
            as_number("spot", spot),
            None if variance is None else as_number("variance", variance),
            as_number("elapsed", elapsed),
            as_number("vol_shift", vol_shift),
        )

    def settle(self, tau: float) -> None:
        """Take out the options that expire by `tau`, which counts from elapsed = 0."""
        if (tau := as_number("tau", tau)) > 0 and self._in_days and math.isfinite(tau):
            tau = self._setting.on_the_clock(Book(1, tau, "call", 0, date=self._in_days)).tau[0]
        self._core.settle(tau)

    def trade(
        self,
        strike: ArrayLike,
        tau: ArrayLike,
        kind: ArrayLike,
        quantity: ArrayLike,
        multiplier: ArrayLike = 1,
    ) -> None:
        """Add fills, given as for a `Book`. Their `tau` too counts from elapsed = 0."""
        fills = Book(strike, tau, kind, quantity, multiplier, date=self._in_days)
        fills = self._setting.on_the_clock(fills) if self._in_days else fills
        self._setting.check_strikes(fills)
        if np.ndim(self._setting.rate) or np.ndim(self._setting.dividend):
            raise ValueError(
                "to take trades, a LiveBook needs one rate and one dividend, or a fit's"
            )
        options = self._setting.flat(fills.strike, fills.tau, fills.kind)
        self._core.trade(options, fills.quantity * fills.multiplier)
