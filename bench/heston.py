"""QuantLib's Heston engines: the nearest compiled peer, as QuantLib has no BNS model."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import QuantLib as ql

from cases import DIVIDEND, MODEL, RATE, SPOT

# Our default tol.
TOL = 1e-10
# The first is timed. The others keep a coarse rule from passing by a lucky zero of its error.
_STRIKES = (SPOT, 0.9 * SPOT, 1.1 * SPOT)
_TODAY = ql.Date(1, 1, 2023)


class Engine(NamedTuple):
    """A call that prices one option at the money at a year, and its error in price/spot."""

    name: str
    call: Callable[[float], float]
    error: float


def _model() -> ql.HestonModel:
    """Return a Heston model with our variance, its reversion and mean, and an equity's skew."""
    ql.Settings.instance().evaluationDate = _TODAY
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, rate, ql.Actual365Fixed()))
        for rate in (RATE, DIVIDEND)
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(SPOT))
    variance = MODEL.v0, MODEL.lam, MODEL.a / MODEL.b
    return ql.HestonModel(ql.HestonProcess(*curves, spot, *variance, 0.3, -0.7))


def _pricer(engine: ql.PricingEngine, strike: float) -> Callable[[float], float]:
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(_TODAY + 365))
    option.setPricingEngine(engine)

    def price(_factor: float) -> float:
        # This bypasses the cached price without the cost of notifying a quote's observers.
        option.recalculate()
        return option.NPV()

    return price


def _ladders(model: ql.HestonModel) -> Iterator[Iterator[tuple[str, ql.PricingEngine]]]:
    """Yield each kind of engine, as its settings from the cheapest up."""
    yield (
        (f"COS, L={width}, N={terms}", ql.COSHestonEngine(model, width, terms))
        for terms in range(32, 1025, 16)
        for width in range(8, 33, 2)
    )
    yield iter([("exponential fitting", ql.ExponentialFittingHestonEngine(model))])
    analytic = partial(ql.AnalyticHestonEngine, model)
    for form in ("Gatheral", "OptimalCV", "AngledContour"):
        formula = getattr(ql.AnalyticHestonEngine, form)
        for rule in ("Laguerre", "Legendre"):
            nodes = getattr(ql.FourierIntegration, f"gauss{rule}")
            yield (
                (f"analytic, {form}, {rule} {order}", analytic(formula, nodes(order)))
                for order in range(8, 193, 4)
            )


def engines() -> list[Engine]:
    """Return each kind of engine that can reach TOL, at its cheapest setting that does."""
    model = _model()
    adaptive = ql.AnalyticHestonEngine(model, 1e-13, 1_000_000)
    exact = {strike: _pricer(adaptive, strike)(1.0) for strike in _STRIKES}
    found = []
    for ladder in _ladders(model):
        for name, engine in ladder:
            error = max(abs(_pricer(engine, k)(1.0) - exact[k]) / max(SPOT, k) for k in _STRIKES)
            if error <= TOL:
                found.append(Engine(name, _pricer(engine, SPOT), error))
                break
    return found
