"""From a day's quotes to a chain: forwards and discounts, and the bounds that they set."""

import dataclasses
import datetime
from collections import Counter
from typing import Any

import numpy as np

from ...chain import WARNING, Chain
from ..messages import option
from .snapshots import Day
from .units import one_spot
from .yields import term_structure

# Beyond this factor from the spot, a strike is a slip of the decimal point.
_ABSURD = 100


class NoQuotesError(ValueError):
    """Nothing is left of a date's quotes."""


def _nothing_left(day: Day) -> NoQuotesError:
    counts = ", ".join(f"{count} {reason}" for reason, count in (+day.dropped).items())
    hints = "".join(f"; {n.removeprefix(WARNING)}" for n in day.notes if n.startswith(WARNING))
    return NoQuotesError(
        f"no quote can be used: {counts or 'no row has a strike and the expiry asked for'}"
        + hints.rstrip(".")
    )


def _contracts(day: Day) -> set[tuple[Any, ...]]:
    quotes: dict[str, Any] = day.quotes or {}
    columns = (np.rint(365 * quotes["tau"]), quotes["strike"], quotes["put"])
    return set(zip(*(column.tolist() for column in columns), strict=True))


def joined(parts: list[Day]) -> Day:
    """One date's quotes from several files, which may each hold an expiry or a kind."""
    parts = [part for part in parts if part.quotes] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    parts.sort(key=lambda part: part.time or datetime.time.min)
    last, contracts = parts[-1], list(map(_contracts, parts))
    if len(set().union(*contracts)) < sum(map(len, contracts)):
        raise ValueError(f"several files quote the same options on {last.date}; keep one of them")
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    every: list[Any] = [part.quotes for part in parts]
    return dataclasses.replace(
        last,
        dropped=sum((part.dropped for part in parts), Counter[str]()),
        notes=notes,
        multiplier=last.multiplier if len({x.multiplier for x in parts}) == 1 else None,
        spot=one_spot(np.array([part.spot for part in parts]), notes),
        quotes={name: np.concatenate([quotes[name] for quotes in every]) for name in every[0]},
    )


def make_chain(day: Day, only_puts: bool | None) -> Chain:
    """The chain of a day. `only_puts` keeps one kind, once parity has used both."""
    if day.quotes is None:
        raise _nothing_left(day)
    quotes: dict[str, Any] = day.quotes
    spot, notes = day.spot, day.notes
    strike, tau, put, price = (quotes[name] for name in ("strike", "tau", "put", "price"))

    rate, dividend, american, sources = term_structure(day)

    asset, cash = spot * np.exp(-dividend * tau), strike * np.exp(-rate * tau)
    received, paid = np.where(put, cash, asset), np.where(put, asset, cash)
    wanted = np.full(len(put), True) if only_puts is None else put == only_puts
    if not wanted.any():
        raise ValueError(f"{option('kind')} asks for options of which the file has none to use")
    if not wanted.all():
        notes.append(f"Only the {'puts' if only_puts else 'calls'} were kept, as asked.")
    sane = wanted & (strike < _ABSURD * spot) & (strike > spot / _ABSURD)
    keep = sane & (received - paid - 1e-12 * spot <= price) & (price <= received)
    day.dropped["with a strike far from the spot"] = int((wanted & ~sane).sum())
    day.dropped["outside no-arbitrage bounds"] = outside = int((sane & ~keep).sum())
    # Prices by the contract, or in cents, pass only far from the money, where they mislead.
    too_high = (sane & (price > received)).sum() > 0.25 * wanted.sum()
    if too_high or outside > 0.5 * wanted.sum():
        notes.append(
            f"{WARNING}{outside:,} of {wanted.sum():,} prices cannot be those of their options; "
            f"check {option('spot')}, and that prices are for one share, in the strikes' money."
        )
    if too_high or not keep.any():
        raise _nothing_left(day)
    expiry = quotes["expiry"][keep]
    arrays = (strike, tau, np.where(put, "put", "call"), price, rate, dividend)
    return Chain(
        spot,
        *(array[keep] for array in arrays),
        date=day.date,
        expiry=None if np.isnan(expiry).any() else expiry,
        dropped=+day.dropped,
        notes=notes + sources,
        asset=day.asset,
        time=day.time,
        bid=quotes["bid"][keep],
        ask=quotes["ask"][keep],
        american=american,
        futures=day.futures,
        multiplier=day.multiplier,
    )
