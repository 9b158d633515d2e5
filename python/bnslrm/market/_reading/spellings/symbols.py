"""Option symbols and descriptions, which hold the expiry, the kind and the strike in one text."""

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from ....books._clock import COINS, NEW_YORK, Exchange
from .calendar_days import MONTH, make_day

_ROOT = r"(?P<root>[a-z][a-z.&_/]{0,9}\d??)"
_STRIKE = r"\$?(?P<k>\d[\d,]*(\.\d+)?)"
_KIND = r"(?P<cp>call|put|c|p)e?"
_SHARES = r"\((?P<size>\d+) shs\)"
_DATES = (
    r"(?P<y>\d{4})-(?P<m>\d\d)-(?P<d>\d\d)",
    r"(?P<y>\d\d)(?P<m>\d\d)(?P<d>\d\d)",
    # Only American brokers write descriptions with slashes, and they put the month first.
    r"(?P<us>)(?P<m>\d\d?)/(?P<d>\d\d?)/(?P<y>\d{4}|\d\d)",
    rf"(?P<d>\d\d?)[- ]?{MONTH}[- ]?(?P<y>\d{{4}}|\d\d)",
    rf"{MONTH} ?(?P<d>\d\d?),? ?[ '](?P<y>\d{{4}}|\d\d)",
)
# Futu's and Bloomberg's symbols look American on any market: HK.ZZZ300621C5, ZZZ 06/21/30 C5.
_ALSO_ABROAD = r"^hk\.|/\d+ [cp]\d"
_FORMS = (
    # Exchanges for coins: BTC-21JUN30-50000-C, XRP_USDC-21JUN30-2d2-C, BTC-300621-50000-C.
    *(
        rf"^(?P<root>[a-z]+(_[a-z]+)?)(?P<coin>-){date}-(?P<k>\d+([.d]\d+)?)-(?P<cp>[cp])(-\w+)?$"
        for date in (_DATES[1], _DATES[3])
    ),
    # TD Ameritrade's has the month first: ZZZ_062130C520.
    r"^(?P<us>)(?P<root>[a-z.]+\d?)_(?P<m>\d\d)(?P<d>\d\d)(?P<y>\d\d)(?P<cp>[cp])"
    r"(?P<k>\d{1,5}(\.\d+)?)$",
    # The OCC's symbol, and brokers' short form of it with the strike as it is.
    r"(?<![a-z\d])(?P<root>[a-z][a-z.]{0,5}\d??)[-_ ]*(?P<y>\d\d)(?P<m>\d\d)(?P<d>\d\d)"
    r" ?(?P<cp>[cp]) ?(?P<k>\d+(\.\d+)?)(?![\d/]|[.,]\d)(?P<us>)",
    # Cboe's until 2011 or so: one letter gives the month and the kind.
    rf"(?P<us>){_STRIKE} \({_ROOT}(?P<y>\d\d)(?P<d>\d\d)(?P<letter>[a-x])[\d.]+(-\w+)?\)",
    *(
        rf"^\W?{_ROOT}( us)?( \((?P<series>\w+)\))?[- ]+{date}[- ]+{tail}(?![\w/])"
        for date in _DATES
        for tail in (rf"{_STRIKE}[- ]?{_KIND}", rf"{_KIND}[- ]?{_STRIKE}")
    ),
    # Fidelity's statements: CALL (ZZZ) ZED CORP JUN 21 30 $520 (100 SHS).
    rf"^(?P<us>){_KIND} \({_ROOT}\) .*?{_DATES[4]} {_STRIKE}( {_SHARES})?$",
    # Schwab's descriptions: CALL ZED CORP $520 EXP 06/21/30.
    rf"^{_KIND} .*(?=\$){_STRIKE} exp {_DATES[2]}",
    # thinkorswim's, under a row with the asset's name: 100 (Weeklys) 21 JUN 30 520 CALL.
    rf"^(?P<us>)({_ROOT} )?(?P<size>\d+) (\([a-z\d ]+\) )?{_DATES[3]}"
    rf"( \[[ap]m\]| \([a-z\d ]+\))* {_STRIKE} {_KIND}$",
)


class Symbol(NamedTuple):
    root: str
    """Blank in a description that names the asset in words, or not at all."""
    expiry: datetime.date
    put: bool
    strike: float
    multiplier: float | None
    exchange: Exchange | None
    """Where symbols of this form are used, if only in one place."""


@lru_cache(maxsize=1)
def _patterns() -> list[re.Pattern[str]]:
    """Compiled on first use, to keep the package's import quick."""
    return [re.compile(form) for form in _FORMS]


_day = lru_cache(maxsize=512)(make_day)


def parse_symbol(text: str) -> Symbol | None:
    """The option that a text names, if it names one."""
    if not 9 <= len(text) <= 200:
        return None
    text = " ".join(text.lower().split())
    for pattern in _patterns():
        if not (match := pattern.search(text)):
            continue
        if re.match(r" ?[-+/&] ?\S*\d.*[cp]", text[match.end() :]):  # A spread's second leg.
            return None
        found = match.groupdict()
        if "letter" in found:
            is_put, month = divmod(ord(found["letter"]) - ord("a"), 12)
            expiry = _day(found["y"], month + 1, found["d"])
        else:
            is_put = found["cp"][0] == "p"
            expiry = _day(found["y"], found["m"], found["d"])
        digits = found["k"].replace("d", ".")
        if "," in digits and not re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d+)?", digits):
            return None
        strike = float(digits.replace(",", ""))
        if len(digits) == 8 and digits.isdigit():
            strike /= 1000
        if expiry:
            size = float(found["size"]) if found.get("size") else None
            root = found.get("series") or found.get("root") or ""
            is_us = " us " in text or ("us" in found and not re.search(_ALSO_ABROAD, text))
            exchange = COINS if "coin" in found else NEW_YORK if is_us else None
            return Symbol(root.upper(), expiry, bool(is_put), strike, size, exchange)
    return None
