"""The hedges that a desk would use without a model."""

from typing import Any

import numpy as np

from ...books._clock import Floats
from .._choice import runs

# Hull and White regress on the last three years. With under two weeks the estimate is noise.
_WINDOW = np.timedelta64(3 * 365, "D")
_FEWEST_DATES = 10


def vega(strike: Floats, tau: Floats, vol: Floats) -> Floats:
    """Black-Scholes vega on a forward of 1."""
    root = np.sqrt(tau)
    deviation = vol * root
    d1 = deviation / 2 - np.log(strike) / deviation
    return np.asarray(root * np.exp(-d1 * d1 / 2) / np.sqrt(2 * np.pi))


def neutral_units(sold: dict[str, Any], tools: dict[str, Any]) -> Floats:
    """The instruments to hold against each option: one offsets vega, and two the skew too."""

    def exposures(x: dict[str, Any]) -> Floats:
        level = x["vega"] / np.sqrt(x["tau"])
        skew = level * np.log(x["strike"] / x["forward"]) / np.sqrt(x["tau"])
        return np.array([level, skew][: tools["tau"].size])

    return np.asarray(np.linalg.lstsq(exposures(tools), exposures(sold), rcond=1e-9)[0].T)


def hull_white(x: dict[str, Any]) -> Floats:
    """Hull and White's (2017) minimum-variance delta, for rows in order of date.

    It adds vega / (S sqrt(tau)) times a quadratic in the delta, which is regressed for calls and
    puts apart on errors that were known on the date.
    """
    delta = x["black_scholes"]
    terms = (x["vega"] / (x["spot"] * np.sqrt(x["tau"])))[:, None] * np.vander(delta, 3)
    moves = terms * (x["spot_change"] / x["spot"])[:, None]
    missed = (x["price_change"] - delta * x["spot_change"]) / x["spot"]
    shares: Floats = delta.copy()
    for kind in set(x["kind"].tolist()):
        own = np.flatnonzero(x["kind"] == kind)
        days = [own[group] for group in runs(x["date"][own])]
        dates = x["date"][[rows[0] for rows in days]]
        products = np.array([moves[i].T @ np.column_stack([moves[i], missed[i]]) for i in days])
        for today, first in enumerate(np.searchsorted(dates, dates - _WINDOW)):
            if today - first >= _FEWEST_DATES:
                sums = products[first:today].sum(axis=0)
                shares[days[today]] += (
                    terms[days[today]] @ np.linalg.lstsq(sums[:, :3], sums[:, 3], rcond=1e-12)[0]
                )
    return shares
