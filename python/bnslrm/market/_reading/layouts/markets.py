"""What is known of an asset by its name."""

import datetime
from functools import partial

from .data import data, says


def settles_in_the_morning(root: str, expiry: datetime.date | None) -> bool | None:
    """What a root shows of an option's settlement, if anything."""
    is_among = partial(says, root, section="roots", name="markets")
    if is_among("morning_monthly") and expiry:
        # The third Friday, the day before it in a holiday week, or the Saturday after.
        return expiry.weekday() in (3, 4, 5) and 15 <= expiry.day + 4 - expiry.weekday() <= 21
    return True if is_among("morning") else False if is_among("afternoon") else None


def are_related(one: str, other: str) -> bool:
    """Whether two assets move as one, as an index does with its fund and its futures."""
    families = data("markets")["related"]
    return any(all(says(x, f, "related", "markets") for x in (one, other)) for f in families)
