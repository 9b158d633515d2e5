"""A book that is hedged again on every tick."""

from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._support.arguments import as_number
from .books._market import Fitted
from .books._positions import Book
from .books._setting import Setting
from .models import Model


class Tick(NamedTuple):
    """As in the `BookHedge` of the paper's hedge."""

    value: float
    shares: float
    delta_shares: float


class LiveBook:
    """The paper's hedge of a book, at a cost that depends on its expiries and not its positions.

    The arguments are those of `hedge_book`, and each result is within `tol` of its own for each
    option held. Ticks and trades may come from many threads.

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
    ) -> None:
        self._setting = setting = Setting.of_book(model, book, spot, rate, dividend)
        self.warnings = tuple(setting.book_doubts(book, None))
        held = setting.flat(book.strike, book.tau, book.kind)
        self._core = _core.LiveBook(setting.model, held, book.quantity * book.multiplier, tol)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a LiveBook cannot be copied or pickled; build another from its book")

    def __call__(self, spot: float, variance: float | None = None, elapsed: float = 0.0) -> Tick:
        """The hedge at this spot and variance (the model's `v0` if None), `elapsed` years on.

        An option past its expiry counts as its payoff at this spot.
        """
        return _core.tick(Tick, self._core, spot, variance, elapsed) or self(
            as_number("spot", spot),
            None if variance is None else as_number("variance", variance),
            as_number("elapsed", elapsed),
        )

    def trade(
        self,
        strike: ArrayLike,
        tau: ArrayLike,
        kind: ArrayLike,
        quantity: ArrayLike,
        multiplier: ArrayLike = 1,
    ) -> None:
        """Add fills, given as for a `Book`. Their `tau` too counts from elapsed = 0."""
        fills = Book(strike, tau, kind, quantity, multiplier)
        self._setting.check_strikes(fills)
        if np.ndim(self._setting.rate) or np.ndim(self._setting.dividend):
            raise ValueError(
                "to take trades, a LiveBook needs one rate and one dividend, or a fit's"
            )
        options = self._setting.flat(fills.strike, fills.tau, fills.kind)
        self._core.trade(options, fills.quantity * fills.multiplier)
