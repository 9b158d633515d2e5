"""The options sold on one date, their hedges, and what became of them by the next."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnslrm import _core
from bnslrm._support.arguments import Flat
from bnslrm.black_scholes import _implied
from bnslrm.books._clock import Floats, years_between
from bnslrm.books._fitted import Exercise, Market, quotes_of
from bnslrm.books._risk import NO_OPTIONS, Problem, Risk
from bnslrm.hedging import Hedge, hedge
from bnslrm.models import Model

from ..calibration import Fit, Pieces, calibrate, check_choices, count_pieces
from ..chain import DAYS_A_YEAR, Chain
from .baselines import neutral_units, vega

_Contract = tuple[int, float, str]
"""Expiry as a day number, strike and kind."""
Columns = dict[str, Any]
Against = Literal["spot", "forward"]


class Rules(NamedTuple):
    """The arguments of `replay` that hold for every date."""

    family: str
    objective: str
    pieces: Pieces
    options: int
    against: str
    risk: Risk
    min_days: float
    min_delta: float


def check_rules(
    family: str, objective: str, pieces: Pieces, against: str, risk: Risk | None
) -> None:
    if against not in ("spot", "forward"):
        raise ValueError(f"against must be 'spot' or 'forward', got {against!r}")
    if not isinstance(risk, Risk | None):
        raise ValueError(f"risk must be a Risk, got {risk!r:.60}")
    check_choices(family, objective)
    count_pieces(pieces)


def dates_of(history: Sequence[Chain]) -> NDArray[np.datetime64]:
    dates = np.array([chain.date for chain in history], "datetime64[D]")
    if dates.size < 2:
        raise ValueError(f"a replay needs quotes of at least two dates, got {dates.size}")
    if np.isnat(dates).any() or (np.diff(dates).astype(int) <= 0).any():
        raise ValueError("each chain of a history needs a date, later than the one before it")
    return dates


def hedged_with(history: Sequence[Chain], against: Against) -> tuple[Against, list[str]]:
    """A future that stands in for the spot changes at each roll, which is no move."""
    if against == "spot" and any(chain.futures for chain in history):
        return "forward", ["the options are on futures, so hedges are held in those"]
    return against, []


class Day(NamedTuple):
    """`columns` has an element for each option measured, and is empty if there is none."""

    sold: int
    unquoted: int
    columns: Columns
    marked: int = 0
    """How many instruments had no quote on the next date."""
    failure: str = ""


def _contracts(chain: Chain) -> list[_Contract]:
    days = np.rint(chain.tau * DAYS_A_YEAR).astype(int)
    dates = np.datetime64(chain.date, "D") + days if chain.expiry is None else chain.expiry
    expiry = dates.astype(int)
    return list(zip(expiry.tolist(), chain.strike.tolist(), chain.kind.tolist(), strict=True))


def _prices(chain: Chain, contracts: Sequence[_Contract]) -> dict[_Contract, float]:
    """Each contract's price. One that is listed under two roots gets their mean."""
    quotes = defaultdict(list)
    for contract, price in zip(contracts, chain.price.tolist(), strict=True):
        quotes[contract].append(price)
    return {contract: fmean(prices) for contract, prices in quotes.items()}


class _Step:
    """Two dates' chains. Only `outcome` looks at the second."""

    def __init__(self, today: Chain, tomorrow: Chain, rules: Rules) -> None:
        self.today, self._tomorrow, self._rules = today, tomorrow, rules
        self.contracts = _contracts(today)
        self._prices = _prices(today, self.contracts)
        self._later = _prices(tomorrow, _contracts(tomorrow))
        self.exercise, self.marked = Exercise.of(today.american, today.futures), 0

    def options(self, rows: Any) -> Columns:
        """Some rows of today's chain, with their Black-Scholes greeks."""
        names = ("strike", "tau", "kind", "rate", "dividend")
        x = {name: getattr(self.today, name)[rows] for name in names}
        spot, strike, tau = self.today.spot, x["strike"], x["tau"]
        x["row"], x["price"] = rows, np.array([self._prices[self.contracts[row]] for row in rows])
        twin = x["price"] + (self.today._quoted().price - self.today.price)[rows]
        x["vol"], delta = _implied(twin, spot, strike, tau, x["rate"], x["dividend"], x["kind"])
        x["black_scholes"] = self.hedges(x, twin, delta, delta)[0]
        x["carry"], x["forward"] = (
            np.exp(-x["dividend"] * tau),
            spot * np.exp((x["rate"] - x["dividend"]) * tau),
        )
        x["vega"] = spot * x["carry"] * vega(strike / x["forward"], tau, x["vol"])
        return x

    def hedges(self, x: Columns, price: Any, delta: Any, lrm: Any) -> tuple[Floats, ...]:
        """The last two, with what early exercise adds."""
        options = _flat(self.today.spot, x)
        return _core.with_early_exercise(options, self.exercise, price, delta, lrm)[1:]

    def sold(self) -> Columns:
        x = self.options(
            np.array(list({c: row for row, c in enumerate(self.contracts)}.values()), int)
        )
        put = x["kind"] == "put"
        call_delta = x["black_scholes"] + put * x["carry"]
        keep = (
            np.isfinite(x["vol"])
            & (put == (x["strike"] < x["forward"]))
            & (np.round(x["tau"] * DAYS_A_YEAR, 6) >= self._rules.min_days)
            & (np.minimum(call_delta, 1 - call_delta) >= self._rules.min_delta)
        )
        return {name: column[keep] for name, column in x.items()}

    def fit(self, chain: Chain) -> Fit:
        rules = self._rules
        return calibrate(chain, rules.family, objective=rules.objective, pieces=rules.pieces)

    def outcome(self, x: Columns, fit: Fit | None = None) -> tuple[Floats, Floats]:
        """The changes of the asset and of the prices.

        Given today's fit, an option with no next quote changes as it does between the two fits.
        """
        today, tomorrow = self.today, self._tomorrow
        price = np.array([self._later.get(self.contracts[row], np.nan) for row in x["row"]])
        years = years_between(Market.of(today).moment, (market := Market.of(tomorrow)).moment)
        left = np.maximum(x["tau"] - years, 0)
        rate, dividend = market.yields(left)
        if fit is not None and (missing := np.isnan(price)).any():
            before = _paper(fit.model, today.spot, x).price
            later = x | {"tau": left, "rate": rate, "dividend": dividend}
            try:
                after = _paper(self.fit(tomorrow).model, tomorrow.spot, later)
            except (ValueError, _core.AccuracyError):
                # Leaving today out would let tomorrow choose which hedges are measured.
                after = _paper(fit.model.after(years), tomorrow.spot, later)
            price = np.where(missing, x["price"] + after.price - before, price)
            self.marked += int(missing.sum())
        if self._rules.against == "spot":
            return np.full(left.size, tomorrow.spot - today.spot), price - x["price"]
        forward = tomorrow.spot * np.exp((rate - dividend) * left)
        return today.spot * (forward / x["forward"] - 1), price - x["price"]


def _paper(model: Model, spot: float, x: Columns) -> Hedge:
    options = {name: x[name] for name in ("strike", "tau", "rate", "dividend", "kind")}
    return hedge(model, spot, **options, threads=1)


def _flat(spot: float, x: Columns) -> Flat:
    return Flat.of(spot, x["strike"], x["tau"], x["kind"], x["rate"], x["dividend"])


def _hedges(step: _Step, fit: Fit, sold: Columns, spot_change: Floats, rules: Rules) -> Columns:
    spot = step.today.spot
    paper, quotes = _paper(fit.model, spot, sold), quotes_of(fit.market, "a replay")
    problem = Problem(fit.model, _flat(spot, sold), -1.0, NO_OPTIONS, rules.risk, quotes, threads=1)
    problem = problem._replace(exercise=step.exercise)
    market = np.array([x.shares for x in problem.solve(apart=True)])
    delta, lrm = step.hedges(sold, *paper[:3])
    columns = {"delta": delta, "lrm": lrm, "market": market}
    if not rules.options:
        return columns

    tools = step.options(np.array(quotes.choose(rules.options, spot)))
    best = problem._replace(instruments=_flat(spot, tools)).solve(apart=True)
    units = neutral_units(sold, tools)
    own_change, price_change = step.outcome(tools, fit)
    # The shares that offset an instrument's delta follow its own forward, not the sold option's.
    gain = price_change + tools["black_scholes"] * (spot_change[:, None] - own_change)
    for name, shares, held in (
        ("greeks", sold["black_scholes"] - units @ tools["black_scholes"], units),
        ("market_options", np.array([x.shares for x in best]), np.array([x.units for x in best])),
    ):
        columns |= {name: shares, f"{name} units": held, f"{name} gain": (held * gain).sum(axis=1)}
    return columns


def measure(today: Chain, tomorrow: Chain, rules: Rules) -> Day:
    """Fit, sell and hedge on one date's quotes, and then look at the next date's."""
    step = _Step(today, tomorrow, rules)
    if not (count := (sold := step.sold())["row"].size) or not len(tomorrow):
        return Day(count, count, {})
    spot_change, price_change = step.outcome(sold)
    quoted = np.isfinite(price_change)
    unquoted = int((~quoted).sum())
    if not quoted.any():
        return Day(count, unquoted, {})
    try:
        fit = step.fit(today)
        columns = sold | _hedges(step, fit, sold, spot_change, rules)
    except (ValueError, _core.AccuracyError) as error:
        return Day(count, unquoted, {}, failure=str(error))
    columns |= {"spot_change": spot_change, "price_change": price_change}
    shared = {
        "date": np.datetime64(today.date, "D"),
        "until": np.datetime64(tomorrow.date, "D"),
        "spot": today.spot,
        "fit_rmse": fit.rmse_vol,
        "undetermined": bool(fit.undetermined or fit.on_bound),
    }
    columns |= {name: np.full(count, value) for name, value in shared.items()}
    return Day(count, unquoted, {name: x[quoted] for name, x in columns.items()}, step.marked)
