"""A model and its market as of now, and whether a book belongs to them."""

import dataclasses
import datetime
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._support.arguments import Flat, as_number, as_numbers, check_yield
from ..models import Model, PiecewiseOU
from ._market import DAYS_A_YEAR, Exercise, Fitted, Market, days_between, parts, quotes_of
from ._positions import Book, Floats
from ._risk import NO_OPTIONS, Problem, Risk

_HIGH_YIELD = 0.25
# Of the spot: parity finds as much by rounding.
_LEAST_DIVIDEND = 2e-4
# A book's own prices are doubtful this many times off the quotes, and wrong at its square.
_UNLIKE = 3
# Days: longer than any holiday weekend.
_OLD = 5
# Beyond the first factor from the spot a strike is doubtful, and beyond the second a mistake.
_FAR, _ABSURD = 4, 100


class Setting(NamedTuple):
    """The spot and the yields are as the user gives them, or else as they were fitted."""

    model: Model
    """As of now."""
    fitted: Market | None
    elapsed: float
    """Years since the fit."""
    spot: float
    rate: Any
    dividend: Any
    stale: bool
    american: bool
    said: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        given: Model | Fitted,
        date: datetime.date | None,
        spot: float | None,
        rate: ArrayLike | None = None,
        dividend: ArrayLike | None = None,
    ) -> "Setting":
        model, fitted = parts(given)
        if spot is None and fitted is None:
            raise ValueError("the spot is needed; give spot= (--spot), or a fit that holds one")
        spot = as_number("spot", fitted.spot if spot is None and fitted else spot)
        if spot <= 0 or math.isinf(spot):
            raise ValueError(f"spot must be positive and finite, got {spot:.10g}")
        rate, dividend = (
            None if value is None else check_yield(name, as_numbers(name, value))
            for name, value in (("rate", rate), ("dividend", dividend))
        )
        then = None if fitted is None else fitted.moment
        elapsed, pieces = days_between(then, date) / DAYS_A_YEAR, model._pieces()
        if elapsed < 0 and len(pieces) > 1:
            raise ValueError(
                f"the date, {date}, is before the fit's, {then}, and a model in pieces begins "
                "there; give a later date, or fit earlier quotes"
            )
        now = model.after(elapsed) if elapsed > 0 else model
        if elapsed > 0 and isinstance(model, PiecewiseOU):
            now = dataclasses.replace(now, v0=_core.expected_variance(model, elapsed))
        stale, american = len(now._pieces()) < len(pieces), bool(fitted and fitted.american)
        return cls(now, fitted, elapsed, spot, rate, dividend, stale, american)

    @classmethod
    def of_book(cls, given: Model | Fitted, book: Book, *market: Any) -> "Setting":
        """The same on the book's date, unless the book cannot belong there."""
        if not isinstance(book, Book):
            raise ValueError(f"book must be a Book, got {type(book).__name__}; read_book makes one")
        setting = cls.of(given, book.date, *market)
        asset = None if setting.fitted is None else setting.fitted.asset
        if asset and book.asset and asset != book.asset:
            raise ValueError(
                f"the book is on {book.asset}, but the model was fitted to {asset}; "
                f"fit quotes on {book.asset}"
            )
        setting = setting if book.american is None else setting._replace(american=book.american)
        setting.check_strikes(book)
        said = setting._check_prices(book)
        if book._usually_american and not setting.american and book.american is None:
            said += (
                f"options on {book.asset} are American, but were valued as European, as the model "
                "does not say so; give the book american=True (--american)",
            )
        return setting._replace(said=said)

    @property
    def drifts(self) -> bool:
        """Whether the variance follows its expected value, as a fit's jumps carry its level."""
        return self.fitted is not None and isinstance(self.model, PiecewiseOU)

    @property
    def exercise(self) -> Exercise:
        return Exercise.of(self.american, bool(self.fitted and self.fitted.futures))

    def _distance(self, book: Book) -> Floats:
        return np.maximum(book.strike / self.spot, self.spot / book.strike)

    def check_strikes(self, book: Book) -> None:
        if (absurd := np.flatnonzero(self._distance(book) > _ABSURD * (1 + 1e-9))).size:
            strike = book.strike[absurd[0]]
            raise ValueError(
                f"the strike of position {absurd[0] + 1}, {strike:,.10g}, is "
                f"{strike / self.spot:,.4g} times the spot, {self.spot:.10g}; "
                "check both, and write the strike in the spot's unit"
            )

    def _check_prices(self, book: Book) -> tuple[str, ...]:
        """Compare what the book's file says that its options are worth with the quotes."""
        if book._stated is None or self.fitted is None or self.fitted.quotes is None:
            return ()
        (heading, stated), size = book._stated, abs(book.quantity * book.multiplier)
        # Prices of a few ticks say little, as a day can change them many times over.
        floor = 1e-3 * self.spot
        quoted = self.problem(self.on_the_clock(book), None).marks().price
        ratio = np.where(size > 0, (stated + floor) / (quoted + floor), np.nan)
        if not (odd := np.flatnonzero(abs(np.log(ratio)) > math.log(_UNLIKE))).size:
            return ()
        i = odd[0]
        sentence = (
            f"by {heading!r}, the {book.strike[i]:.10g} {book.kind[i]} is worth {stated[i]:,.4g} a "
            f"share, but by the quotes {quoted[i]:,.4g}; check the quantity and the multiplier, "
            f"or if that column means something else, give ignore= (--ignore {heading!r})"
        )
        if np.nanmedian(abs(np.log(ratio))) > 2 * math.log(_UNLIKE):
            raise ValueError(sentence)
        return (sentence,)

    def on_the_clock(self, book: Book) -> Book:
        """A book that counts whole days from the day of the quotes takes their time of day."""
        market, days = self.fitted, book.tau * DAYS_A_YEAR
        if not (market and market.time and market.quotes and book.date == market.date):
            return book
        if not np.allclose(days, np.rint(days), rtol=0):
            return book
        expiry = np.datetime64(book.date, "D") + np.rint(days).astype(int)
        return book._with(tau=market.quotes.tau_of(expiry, book.tau), date=market.moment)

    def yields(self, tau: ArrayLike) -> dict[str, Any]:
        """The rate and the dividend yield to `tau`, as keywords. Each expiry keeps its own."""
        then = np.add(tau, max(self.elapsed, 0))
        stored = (0.0, 0.0) if self.fitted is None else self.fitted.yields(then)
        pairs = zip(("rate", "dividend"), (self.rate, self.dividend), stored, strict=True)
        return {name: own if given is None else given for name, given, own in pairs}

    def flat(self, strike: Any, tau: Any, kind: Any, variance: float | None = None) -> Flat:
        """Options in this market, as the core reads them."""
        return Flat.of(self.spot, strike, tau, kind, **self.yields(tau), variance=variance)

    def problem(
        self, book: Book, risk: Risk | None, vol_shift: float = 0.0, variance: float | None = None
    ) -> Problem:
        """The book in this market, with no instruments."""
        if risk is not None:
            quotes_of(self.fitted, "the market's risk")
        if (vol_shift := as_number("vol_shift", vol_shift)) and risk is None:
            raise ValueError(
                'vol_shift needs risk="market"; the model\'s own risk takes a variance'
            )
        return Problem(
            self.model,
            self.flat(book.strike, book.tau, book.kind, variance),
            book.quantity * book.multiplier,
            NO_OPTIONS,
            risk,
            None if self.fitted is None else self.fitted.quotes,
            shares=book.shares,
            elapsed=self.elapsed,
            vol_shift=vol_shift,
            exercise=self.exercise,
        )

    def doubts(self, tau: ArrayLike) -> list[str]:
        """A sentence for each value that is unlikely to be meant, or lies outside the fit."""
        said = [
            f"the {name} is {np.abs(value).max():.0%} a year; 0.02 is 2%"
            for name, value in (("rate", self.rate), ("dividend", self.dividend))
            if value is not None and (np.abs(value) >= _HIGH_YIELD).any()
        ]
        if (fitted := self.fitted) is None:
            return said
        if abs(math.log(self.spot / fitted.spot)) > math.log(1.5):
            said.append(f"the spot, {self.spot:.10g}, is far from the fit's, {fitted.spot:.10g}")
        if self.spot != fitted.spot and (implied := fitted.implied_spot()):
            said.append(
                f"the fit's spot, {fitted.spot:.10g}, is out of step with its forwards, which say "
                f"{implied:.6g}; a new spot may count that move twice, so fit again with --spot"
            )
        # Half a day of slack, so that a tau typed with few digits does not count as later.
        if (longest := float(np.max(tau, initial=0.0))) > fitted.tau[-1] + 0.5 / DAYS_A_YEAR:
            said.append(
                f"tau = {longest:.4g} is beyond the last expiry quoted ({fitted.tau[-1]:.4g}), "
                "so the fit is extrapolated"
            )
        if self.stale:
            said.append(
                "the fit's first piece has passed, and the variance is only its expected value by "
                "now unless you give one; fit newer quotes"
            )
        return said

    def book_doubts(self, book: Book, risk: Risk | None) -> list[str]:
        """The same for a book, and for the quotes if the risk rests on them."""
        said = [*self.doubts(book.tau), *self.said]
        if (far := book.strike[self._distance(book) > _FAR]).size:
            whose = f" that the model is for {book.asset}, and" if book.asset else ""
            said.append(
                f"{far.size:,} of {len(book):,} strikes, such as {far[0]:.10g}, are far from the "
                f"spot, {self.spot:.10g}; check{whose} that both are in one unit"
            )
        paying = self.yields(book.tau)["dividend"] * book.tau > _LEAST_DIVIDEND
        calls = paying & (book.kind == "call") & (book.strike < self.spot) & (book.quantity != 0)
        if self.exercise == Exercise.AMERICAN and calls.any():
            said.append(
                f"{calls.sum():,} of {len(book):,} positions are American calls in the money, such "
                f"as the {book.strike[calls][0]:.10g}; a cash dividend could make them worth "
                "exercising the day before it, which a yield cannot show"
            )
        if risk is None:
            return said
        if (age := self.elapsed * DAYS_A_YEAR) > _OLD:
            said.append(f"the quotes are {age:,.0f} days old, and the market's risk rests on them")
        if count := np.count_nonzero(book.quantity[(book.tau > 0) & (book.tau < risk.horizon)]):
            said.append(
                f"{count:,} of {len(book):,} positions expire before the next hedge; the risk "
                "assumes that the shares held against them are let go then"
            )
        return [*said, *quotes_of(self.fitted, "the market's risk").doubts]
