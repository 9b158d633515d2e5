"""Chooses the quotes that a fit uses, and restates them on a forward of 1."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnslrm.black_scholes import implied_vol

from .chain import Chain

Floats = NDArray[np.float64]

PARAMETERS = ("rho", "lam", "a", "b", "v0")

# A price is taken to be unsure by a tick, as a share of the forward, plus a share of itself.
_TICK, _SPREAD = 5e-5, 0.005
# An implied volatility is noise if that moves it by more than this share of itself.
_NOISE = 0.05
# Expiries come in whole days, and under this many half a day moves a volatility as much.
_FEWEST_DAYS = 5


class Quotes(NamedTuple):
    """Quotes as options out of the money, with a forward of 1 and no rates.

    Put-call parity holds in the model, so restating a quote leaves its errors as they were.
    """

    row: NDArray[np.intp]
    """Index into the chain."""
    strike: Floats
    tau: Floats
    put: NDArray[np.bool_]
    price: Floats
    vol: Floats
    unit: Floats
    """The discounted forward, which turns a price back into money."""

    def take(self, which: NDArray[Any]) -> "Quotes":
        """The quotes at these indices, or under this mask."""
        return Quotes._make(column[which] for column in self)


def vega(strike: Floats, tau: Floats, vol: Floats) -> Floats:
    """Black-Scholes vega on a forward of 1."""
    root = np.sqrt(tau)
    deviation = vol * root
    d1 = deviation / 2 - np.log(strike) / deviation
    return np.asarray(root * np.exp(-d1 * d1 / 2) / np.sqrt(2 * np.pi))


def select(chain: Chain, keep_noisy: bool) -> tuple[Quotes, dict[str, int]]:
    """The quotes to fit, by expiry and strike, and a count of the others by reason."""
    unit = chain.spot * np.exp(-chain.dividend * chain.tau)
    strike = chain.strike * np.exp(-chain.rate * chain.tau) / unit
    quoted, put = chain.price / unit, strike < 1
    in_the_money = put != (chain.kind == "put")
    price = quoted - in_the_money * abs(1 - strike)
    kind = np.where(put, "put", "call")
    vol = implied_vol(np.maximum(price, 0), 1.0, strike, chain.tau, kind=kind)

    keep = np.ones(len(chain), dtype=bool)
    left_out: dict[str, int] = {}

    def leave_out(reason: str, mask: NDArray[np.bool_]) -> None:
        if count := int(np.count_nonzero(keep & mask)):
            left_out[reason] = count
            keep[mask] = False

    contract = chain.tau + 1j * chain.strike
    paired = np.isin(contract, contract[~in_the_money])
    leave_out("in the money at a strike with both kinds", in_the_money & paired)
    leave_out("without an implied volatility", np.isnan(vol))
    if not keep_noisy:
        noisy = _TICK + _SPREAD * quoted > _NOISE * vol * vega(strike, chain.tau, vol)
        leave_out("whose implied volatility is noise", noisy)
        short = chain.tau < _FEWEST_DAYS / 365
        if np.count_nonzero(keep & ~short) >= len(PARAMETERS):
            leave_out(f"under {_FEWEST_DAYS} days from expiry", short)

    row = np.flatnonzero(keep)
    if row.size < len(PARAMETERS):
        reasons = "".join(f"; {count} {reason}" for reason, count in left_out.items())
        mend = "" if keep_noisy or not left_out else "; keep_noisy (--keep-noisy) keeps noisy ones"
        raise ValueError(
            f"a fit needs at least {len(PARAMETERS)} quotes, "
            f"and {row.size} of {len(chain)} can be used{reasons}{mend}"
        )
    quotes = Quotes(np.arange(len(chain)), strike, chain.tau, put, price, vol, unit)
    return quotes.take(row[np.lexsort((strike[row], chain.tau[row]))]), left_out


def expiries(tau: Floats) -> list[NDArray[np.intp]]:
    """The indices of each expiry's quotes, given their sorted times to expiry."""
    return np.split(np.arange(tau.size), np.flatnonzero(np.diff(tau)) + 1)


def thin(quotes: Quotes, most_expiries: int, most_strikes: int) -> tuple[Quotes, Floats]:
    """An even sample of the quotes, and how many of them each one stands for."""
    groups = expiries(quotes.tau)
    chosen, counts = [], []
    for block in np.array_split(np.arange(len(groups)), min(most_expiries, len(groups))):
        group = max((groups[i] for i in block), key=len)
        size = min(most_strikes, group.size)
        chosen.append(group[((np.arange(size) + 0.5) * group.size / size).astype(np.intp)])
        counts.append(np.full(size, sum(groups[i].size for i in block) / size))
    return quotes.take(np.concatenate(chosen)), np.concatenate(counts)
