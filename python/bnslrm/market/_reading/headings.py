"""What a column's heading means."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_EXPIRY = r"(exp|expiry|expire|expires|expiration|maturity|mat)"
_ASSET = r"(underlying(asset)?|underlier|under|undl?|undrlyg|stock|stk|index|ul|share|asset)"
_PRICE = r"(price|px|prc?|pric)"
_WHEN = r"(eod|\d{4})?"  # Cboe DataShop quotes the end of the day, and 15:45.

# Patterns for a heading in lower case without its punctuation. Within a role the best comes first.
_PATTERNS = {
    "strike": (rf"(option)?(strikes?|strk|exercise){_PRICE}?|basispreis", "k|x"),
    "expiry": (
        rf"(option)?{_EXPIRY}(date|dt|day)?|exdate|(exercise|lasttrading)(date|day)|verfall(stag)?"
        r"|lasttradedateorcontractmonth|xprydt",
        rf"{_EXPIRY}(time|timestamp|datetime|unix)(utc)?|timeto{_EXPIRY}|tt[me]|t|tenor|term|time",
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
        r"(opt|optn|option|contract)(type|typ|tp|kind|right)|right|is(call|put)",
        r"type?|flag|class|calls?|puts?",
    ),
    "bid": (rf"(best|closing|close)?bid{_PRICE}?(eod)?|{_PRICE}bid|geld", r"bid\d{4}"),
    "ask": (rf"(best|closing|close)?(ask|offer){_PRICE}?(eod)?|{_PRICE}ask|brief", r"ask\d{4}"),
    "price": (
        rf"(mid|midpoint|midquote|mark){_PRICE}?|{_PRICE}mid|meanprice",
        rf"(option|market)?({_PRICE}|premium|value)|quote|preis",
        rf"(daily)?(settle(ment)?|sttlm){_PRICE}?|clspric",
        rf"(last|latest)(sale|trade|traded)?{_PRICE}?|{_PRICE}last|ltp|clos(e|ing){_PRICE}?",
    ),
    "symbol": (
        r"(option|contract|occ|osi|local|instrument)(symbol|name|code|root|id)|contract|option",
        r"symbol(cusip)?",
        r"(financial)?instrument(description)?|(security)?description|security",
    ),
    "spot": (
        rf"unadjusted(stock)?(close)?{_PRICE}?",
        rf"spot({_PRICE}|level)?|s0?|(active)?{_ASSET}(last|close|mid|spot)?({_PRICE}|level|value)",
        rf"{_ASSET}{_PRICE}?(last|close|mid|spot)",
        rf"(active)?{_ASSET}{_PRICE}{_WHEN}|adj(usted)?(stock)?close{_PRICE}?",
    ),
    "spotbid": (rf"{_ASSET}bid{_PRICE}?(eod)?", rf"{_ASSET}bid{_WHEN}"),
    "spotask": (rf"{_ASSET}ask{_PRICE}?(eod)?", rf"{_ASSET}ask{_WHEN}"),
    "underlying": (
        r"(underlying|under|undl)(symbol|ticker)",
        r"ticker(symbol)?|actsymbol|tckrsymb|stocksymbol",
        r"underlying(asset)?",
        r"asset|stock|underlier|product",
        r"secid",
    ),
    "root": (r"root(symbol)?|tradingclass",),
    "date": (
        r"(quote|data|asof|valuation|pricing|snapshot|business|observation|download)date|asof",
        r"date|datum|(trade|trading)(date|day)|tdate|traddt",
        r"((quote|snapshot)?(datetime|timestamp)|(quote|snapshot)(read|unix)?time)(utc)?|bizdt",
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
    "style": (r"(exercise|option)?style|exercise(type)?|(is)?american",),
    "settlement": (r"ampm|amsettle(ment|d)?|settle(ment)?(type|time|style|session)",),
    "class": (r"(asset|security|sec|instrument|investment|product)(category|class|type)",),
    "currency": (r"(quote|premium|price)(currency|ccy|unit)", r"currency|ccy"),
    "detail": (r"datadiscriminator|levelofdetail",),
}
ROLES = tuple(_PATTERNS)
_SIDES = {"call": "call", "calls": "call", "c": "call", "ce": "call"}
_SIDES |= {"put": "put", "puts": "put", "p": "put", "pe": "put"}
_UNITS = re.compile(r"\b(in )?(usd|eur|gbp|jpy|chf|inr|cad|aud|pts|points)\b")
# Flattened JSON puts a group before each name. Other groups, such as the underlying's, may hold
# a bid or a price that is not the option's.
_OPTION_GROUP = re.compile(
    r"^\s*(details|(last|latest)?_?quote|option|contract|instrument)\.", re.IGNORECASE
)


class Meaning(NamedTuple):
    """A role, its rank among the headings for that role (0 is best), and whose column it is."""

    role: str
    rank: int
    side: str | None = None


@lru_cache(maxsize=4096)
def words(heading: str) -> tuple[str, ...]:
    """The words of a heading, without the suffix by which pandas tells repeated ones apart."""
    text = re.sub(r"(\.\d|_[xy])$", "", unicodedata.normalize("NFKC", heading).strip().lower())
    return tuple(re.findall(r"[^\W_]+", _UNITS.sub("", text.replace("_", " "))))


def key(text: str) -> str:
    """A text without its case, spaces and punctuation."""
    return "".join(words(text))


@lru_cache(maxsize=1)
def _any_pattern() -> re.Pattern[str]:
    ranked = ((role, *pair) for role, own in _PATTERNS.items() for pair in enumerate(own))
    return re.compile("|".join(f"(?P<{role}_{rank}>{pattern})" for role, rank, pattern in ranked))


def _match(name: str, side: str | None = None) -> Meaning | None:
    found = _any_pattern().fullmatch(name)
    role, _, rank = ((found and found.lastgroup) or "").partition("_")
    return Meaning(role, int(rank), side) if found else None


@lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning | None:
    """The meaning of a heading, if it has a known one."""
    parts = words(heading) if len(heading) < 80 else ()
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
