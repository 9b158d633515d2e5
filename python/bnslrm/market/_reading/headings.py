"""What a column's heading means."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_EXPIRY = r"(exp|expiry|expire|expires|expiration|maturity|mat)"
_ASSET = r"(underlying(asset)?|underlier|under|undl?|stock|stk|index|ul|share|asset)"
_PRICE = r"(price|px|prc?)"

# Patterns for a heading in lower case without its punctuation. Within a role the best comes first.
_PATTERNS = {
    "strike": (rf"(option)?(strikes?|strk|exercise){_PRICE}?|basispreis", "k|x"),
    "expiry": (
        rf"(option)?{_EXPIRY}(date|dt|day)?|exdate|(exercise|lasttrading)(date|day)|verfall(stag)?"
        r"|lasttradedateorcontractmonth",
        rf"{_EXPIRY}(time|timestamp|datetime|unix)|timeto{_EXPIRY}|tt[me]|t|tenor|term|time",
    ),
    "days": (
        rf"dt[em]|(calendar)?days((to|until|till)?{_EXPIRY}|left|remaining)?",
        rf"((timeto)?{_EXPIRY}|tt[me]|t|tau|tenor|term)(in)?days",
    ),
    "years": (
        rf"tau|yte|(years|yrs)((to)?{_EXPIRY})?|yearfrac(tion)?",
        rf"((timeto)?{_EXPIRY}|tt[me]|t|tau|tenor|term)(in)?(years?|yrs)",
    ),
    "kind": (
        r"kind|(callput|putcall|callorput|putorcall|cp|pc)(flag|type|ind|indicator|code)?",
        r"(opt|option|contract)(type|typ|kind|right)|right|is(call|put)",
        r"type?|flag|class|calls?|puts?",
    ),
    "bid": (rf"(best|closing|close)?bid{_PRICE}?(eod)?|{_PRICE}bid|geld", r"bid\d{4}"),
    "ask": (rf"(best|closing|close)?(ask|offer){_PRICE}?(eod)?|{_PRICE}ask|brief", r"ask\d{4}"),
    "price": (
        rf"(mid|midpoint|midquote|mark){_PRICE}?|{_PRICE}mid",
        rf"(option|market)?({_PRICE}|premium|value)|quote|preis",
        rf"(daily)?settle(ment)?{_PRICE}?",
        rf"(last|latest)(sale|trade|traded)?{_PRICE}?|{_PRICE}last|ltp|clos(e|ing){_PRICE}?",
    ),
    "symbol": (
        r"(option|contract|occ|osi|local|instrument)(symbol|name|code|root|id)|contract|option",
        r"symbol|instrument|description|security",
    ),
    "spot": (
        rf"spot({_PRICE}|level)?|s0?|(active)?{_ASSET}(last|close|mid|spot)?({_PRICE}|level|value)",
        rf"{_ASSET}(last|close|mid|spot)|adjustedclose|adjclose",
    ),
    "underlying": (r"underlying(symbol|ticker)?|ticker|root|actsymbol",),
    "date": (
        r"(quote|data|asof|valuation|pricing|snapshot|business|observation|download)date|asof",
        r"date|datum|(trade|trading)(date|day)|tdate",
        r"(quote|snapshot)?(datetime|timestamp)|(quote|snapshot)(read|unix)?time",
    ),
    "traded": (r"last(trade|traded|sale)(date|time|datetime)(e[sd]t|utc)?",),
    "rate": (r"r|rf|(interest|riskfree|riskfreeinterest)?rate|riskfree",),
    "dividend": (r"q|(div|dividend)(yield|rate)|dividend",),
    "quantity": (
        r"(net)?(quantity|qty)|anzahl|menge",
        r"(net)?(position|pos)(size)?|(number|num|no)?(of)?(contracts|lots|options)|holdings?",
        r"units|size|amount|number|count",
    ),
    "multiplier": (r"(contract)?(multiplier|mult)|(contract|lot)size|sharespercontract",),
    "side": (r"side|buysell|bs|longshort|ls|direction|action",),
}
ROLES = tuple(_PATTERNS)
_SIDES = {"call": "call", "calls": "call", "c": "call", "ce": "call"}
_SIDES |= {"put": "put", "puts": "put", "p": "put", "pe": "put"}
_UNITS = re.compile(r"\b(in )?(usd|eur|gbp|jpy|chf|inr|cad|aud|pts|points)\b")
# Flattened JSON puts a group before each name. Other groups, such as the underlying's, may hold
# a bid or a price that is not the option's.
_OPTION_GROUP = re.compile(r"^\s*(details|(last|latest)?_?quote|option|contract)\.", re.IGNORECASE)


class Meaning(NamedTuple):
    """A role, its rank among the headings for that role (0 is best), and whose column it is."""

    role: str
    rank: int
    side: str | None = None


def words(heading: str) -> list[str]:
    """The words of a heading, without the suffix by which pandas tells repeated ones apart."""
    text = re.sub(r"(\.\d|_[xy])$", "", unicodedata.normalize("NFKC", heading).strip().lower())
    return re.findall(r"[^\W_]+", _UNITS.sub("", text.replace("_", " ")))


def _match(name: str, side: str | None = None) -> Meaning | None:
    for role, patterns in _PATTERNS.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, name):
                return Meaning(role, rank, side)
    return None


@lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning | None:
    """The meaning of a heading, if it has a known one."""
    parts = words(heading) if len(heading) < 80 else []
    name = "".join(parts)
    if not name or name[0].isdigit():
        return None
    if name in _SIDES:
        # A bare "Call" heads prices in some files and symbols in others: the cells decide.
        return Meaning("price", len(_PATTERNS["price"]), _SIDES[name])
    if found := _match(name):
        return found
    for word, side in _SIDES.items():
        for rest in (name.removeprefix(word), name.removesuffix(word)):
            found = _match(rest, side) if rest != name else None
            # Without a break after it, "c" or "p" could be the first letter of any word.
            if found and (word in parts or len(word) > 2 or found.role in ("bid", "ask")):
                return found
    bare = re.sub(r"\s*[(\[].*[)\]]\s*$", "", _OPTION_GROUP.sub("", heading))
    return meaning(bare) if bare != heading else None
