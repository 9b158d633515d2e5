"""The units of a day's spot, strikes, prices and times, settled by what a market can be."""

import math

import numpy as np
from numpy.typing import NDArray

from ..chain import DAYS_A_YEAR
from .contracts import Floats, Life
from .messages import column_option, option

# The asset's prices on one date differ by no more than this factor.
_SPOT_RANGE = 1.1


def one_spot(spots: Floats, notes: list[str]) -> float:
    spots = spots[spots > 0]
    if not spots.size:
        raise ValueError(
            f"the file does not give the asset's price; give {option('spot')}, "
            f"or name a column with {column_option('spot')}"
        )
    low, high = float(spots.min()), float(spots.max())
    if high > _SPOT_RANGE * low:
        raise ValueError(
            f"the spot runs from {low:g} to {high:g} on one date; "
            f"keep the rows of one asset and day, or give {option('spot')}"
        )
    if low == high:
        return low
    spot = float(np.median(spots))
    notes.append(f"The spot runs from {low:g} to {high:g}; its median, {spot:g}, was used.")
    return spot


def strikes_in_money(strike: Floats, spot: float, notes: list[str]) -> Floats:
    if strike.min() > 5 * spot and 1 / 5 < float(np.median(strike)) / 1000 / spot < 5:
        notes.append("Strikes were divided by 1,000, to be of the spot's size.")
        return strike / 1000
    if strike.min() > 5 * spot or strike.max() < spot / 5:
        raise ValueError(
            f"the strikes, {strike.min():g} to {strike.max():g}, are all far from the spot, "
            f"{spot:g}; check {option('spot')} and {option('decimal')}"
        )
    return strike


def _at_the_money(life: Floats, strike: Floats, spot: float) -> np.intp:
    """The quote nearest the money at the longest expiry."""
    longest = np.flatnonzero(life == life.max())
    return np.intp(longest[np.argmin(np.abs(strike[longest] - spot))])


def price_unit(
    price: Floats,
    strike: Floats,
    put: NDArray[np.bool_],
    life: Floats,
    spot: float,
    notes: list[str],
) -> float:
    """What one unit of price is worth: 1, or the spot where premiums are paid in the asset."""
    if spot < 10 or (price > np.where(put, strike / spot, 1)).mean() > 0.1:
        return 1.0
    intrinsic = np.where(put, strike - spot, spot - strike)
    inside, near = intrinsic > 0.05 * spot, _at_the_money(life, strike, spot)
    if inside.any():
        too_low = (price[inside] < 0.2 * intrinsic[inside]).mean() > 0.5
        if too_low and (price[inside] * spot > 0.5 * intrinsic[inside]).mean() <= 0.5:
            return 1.0
    else:
        too_low = abs(strike[near] / spot - 1) < 0.03 and price[near] < 2e-4 * spot
    if too_low:
        notes.append(
            "The prices are far too low to be money, and were read as units of the asset, "
            f"each worth the spot, {spot:.10g}."
        )
    return spot if too_low else 1.0


def years(
    life: Life, price: Floats, strike: Floats, put: NDArray[np.bool_], spot: float, notes: list[str]
) -> Floats:
    values = life.values
    if life.per_year is not None:
        return values / life.per_year
    # Near the money an option's time value is about 0.4 spot vol sqrt(tau). Days and years
    # give volatilities 19 times apart, of which at most one is that of a traded asset.
    near = _at_the_money(values, strike, spot)
    time_value = price[near] - max((-1 if put[near] else 1) * (spot - strike[near]), 0)
    vol = time_value / (0.4 * spot * math.sqrt(values[near]))
    whole = (values == np.round(values)).all()
    if vol > 0.07 or (not whole and vol > 0.03):
        notes.append(f"The numbers under {life.heading!r} were read as years to expiry.")
        return values
    if whole and 0 < vol < 0.04:
        notes.append(f"The numbers under {life.heading!r} were read as calendar days to expiry.")
        return values / DAYS_A_YEAR
    raise life.doubt()
