"""What a book's market values, prices and deltas say of its quantities."""

import math

import numpy as np

from ....books._positions import Floats
from ..layouts.contracts import Contracts
from ..layouts.data import says
from ..messages import ignore_option

# A value may be in another currency than the price, or from a later one. Beyond the first factor
# a row is doubtful, and beyond the second the file is wrong.
_DOUBTFUL, _WRONG = 1.6, 3.0


def figures(file: Contracts, index: int) -> Floats:
    """A column's numbers. It is only a check, so a doubt about them stops nothing."""
    try:
        return file.values(index)
    except ValueError:
        return np.full(len(file.table), math.nan)


def _headed(file: Contracts, entry: str) -> list[int]:
    used = {i for i, found in file.layout.meanings.items() if found.rank < 0} | file.table.ignored
    headings = enumerate(file.table.headings)
    return [i for i, heading in headings if i not in used and says(heading, entry, "books")]


def _prices(file: Contracts) -> list[int]:
    return [index for index in file.layout.every("price") if index not in _headed(file, "worth")]


def _ratios(file: Contracts, shares: Floats) -> Floats:
    """Each row's value over its shares times its price, or NaN."""
    worths, prices = _headed(file, "worth"), _prices(file)
    if not (worths and prices):
        return np.full(len(shares), math.nan)
    worth, paid = figures(file, worths[0]), figures(file, prices[0]) * shares
    return np.asarray(abs(worth / np.where(abs(worth * paid) > 0, paid, math.nan)))


def implied_multiplier(file: Contracts, quantity: Floats) -> float:
    """The multiplier that leads from quantities and prices to the file's market values, or NaN."""
    ratios = _ratios(file, quantity)
    return math.nan if np.isnan(ratios).all() else float(f"{np.nanmedian(ratios):.1e}")


def _or_ignore(file: Contracts, index: int) -> str:
    return (
        f"(if that column means something else, give {ignore_option(file.table.headings[index])})"
    )


def check_values(file: Contracts, shares: Floats) -> None:
    """The values must be the prices of these many shares, and the deltas within their reach."""
    table, ratios = file.table, _ratios(file, shares)
    for index in _headed(file, "delta"):
        rule = f"no delta exceeds the quantity times the multiplier {_or_ignore(file, index)}"
        table.refuse(abs(figures(file, index)) > 1.01 * np.maximum(abs(shares), 100), rule, index)
    if np.isnan(ratios).all():
        return
    index, off = _headed(file, "worth")[0], np.maximum(ratios, 1 / ratios)
    rule = f"a value must be quantity x multiplier x price {_or_ignore(file, index)}"
    if np.nanmedian(off) > _WRONG:
        usual = f"the values imply a multiplier {np.nanmedian(ratios):.2g} times the one used: "
        table.refuse(off > _WRONG, usual + rule, index)
    # The last price of an option that is worth a few ticks can be far from its mark.
    worth = np.nan_to_num(abs(figures(file, index)))
    if (odd := (off > _DOUBTFUL) & (abs(worth - worth / ratios) > 0.02 * worth.sum())).any():
        table.warn(
            f"{table.place(row := int(odd.argmax()))}: {rule}, got {table.quote(row, index)}."
        )


def check_signs(file: Contracts, quantity: Floats, put: Floats | float = 0.0) -> None:
    """A value or a delta that has a sign must have the position's, or else the option's own."""
    table, sign, leans = file.table, np.sign(quantity), 1 - 2 * np.asarray(put)
    for index in _headed(file, "worth") + _headed(file, "delta"):
        shown = np.sign(values := figures(file, index))
        if not (shown < 0).any() and not ((values > 100) & (sign * leans < 0)).any():
            continue
        if index in _headed(file, "delta"):
            rule, bad = "the delta must have the position's sign", shown * sign * leans < 0
            if not (shown * leans < 0).any() and not (abs(values) > 100).any():
                continue
        elif (shown < 0).any():
            rule, bad = "the quantity must be negative where the value is", shown * sign < 0
        else:
            continue
        table.refuse(bad, f"{rule} {_or_ignore(file, index)}", index)


def stated_prices(file: Contracts, shares: Floats) -> tuple[str, Floats] | None:
    """A heading, and the price of an option on one share that its column stands for."""
    for index in _headed(file, "worth"):
        worth = abs(figures(file, index) / np.where(shares == 0, math.nan, shares))
        return file.table.headings[index], worth
    return next(((file.table.headings[i], abs(figures(file, i))) for i in _prices(file)), None)
