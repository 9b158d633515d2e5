"""A book's hedge as a table, and in plain words."""

import math
from collections.abc import Iterator

import numpy as np

from bnslrm import Book, BookHedge, Chain, Risk
from bnslrm.books._market import DAYS_A_YEAR
from bnslrm.cli import _output

_ROOT_DAY = math.sqrt(Risk().horizon)

_Row = dict[str, object]


def _positions(book: Book, result: BookHedge) -> dict[str, list[object]]:
    each, options = result.each, book.quantity * book.multiplier
    columns = {
        "tau": book.tau,
        "strike": book.strike,
        "kind": book.kind,
        "quantity": book.quantity,
        "multiplier": book.multiplier,
        "price": each.price,
        "delta": each.delta,
        "lrm": each.lrm,
        # Hedge.lrm is what the seller of one option holds, and a seller's quantity is negative.
        # Adding zero turns -0.0 into 0.0.
        "value": options * each.price + 0.0,
        "delta_shares": -options * each.delta + 0.0,
        "lrm_shares": -options * each.lrm + 0.0,
    }
    return {name: x.tolist() for name, x in columns.items()}


def _last_rows(book: Book, result: BookHedge, beyond_paper: bool) -> Iterator[tuple[str, _Row]]:
    total: _Row = {
        "value": result.value,
        "delta_shares": result.delta_shares,
        "lrm_shares": result.lrm_shares,
    }
    if beyond_paper:
        total["hedge_shares"] = result.shares
    if book.shares or beyond_paper:
        total |= {"held_shares": book.shares, "trade_shares": result.trade}
    if beyond_paper:
        total |= {
            "daily_risk": result.residual * _ROOT_DAY,
            "unhedged_risk": result.unhedged * _ROOT_DAY,
        }
    if result.market_value is not None:
        total["market_value"] = result.market_value
    size = book._contract
    for instrument, units in zip(result.instruments, result.units.tolist(), strict=True):
        yield "hedge", {**instrument._asdict(), "quantity": units / size, "multiplier": size}
    yield "total", total


def _table(book: Book, result: BookHedge, beyond_paper: bool) -> _output.Columns:
    """A row for each position, one for each instrument, and last the positions' total."""
    ours = _positions(book, result)
    labels, rows = zip(*_last_rows(book, result, beyond_paper), strict=True)
    ours |= {name: [None] * len(book) for name in rows[-1] if name not in ours}
    ours = {name: [*cells, *(row.get(name) for row in rows)] for name, cells in ours.items()}
    columns: dict[str, list[object]] = {"position": [*range(1, len(book) + 1), *labels]}
    for heading, cells in book.text.items():
        while heading in columns or heading in ours:
            heading = f"book_{heading}"
        columns[heading] = [*cells, *[None] * len(rows)]
    return {name: np.array(x, object) for name, x in (columns | ours).items()}


def _amount(x: float) -> str:
    return f"{x:,.2f}" if abs(x) >= 1 else f"{round(x, 6) + 0:.3g}"


def _holding(shares: float) -> str:
    return f"{_amount(shares)} shares" + (
        " (long)" if shares > 0 else " (short)" if shares < 0 else ""
    )


def _trade(amount: float) -> str:
    return f"{'buy' if amount >= 0 else 'sell'} {_amount(abs(amount))}"


def _expiry(tau: float, chain: Chain | None) -> str:
    if chain is not None and chain.expiry is not None and (chain.tau == tau).any():
        return f"of {chain.expiry[chain.tau == tau][0]}"
    return f"with {tau * DAYS_A_YEAR:.4g} days left"


def _words(book: Book, result: BookHedge, chain: Chain | None) -> Iterator[str]:
    size = book._contract
    yield "To hedge the book:"
    held = f"beside the {book.shares:,.10g} held, " if book.shares else ""
    yield f"  hold {_holding(result.shares)}: {held}{_trade(result.trade)} shares"
    for (strike, tau, kind), units in zip(result.instruments, result.units.tolist(), strict=True):
        if round(units / size, 6):
            yield (
                f"  {_trade(units / size)} contracts of the {strike:,.10g} {kind} "
                f"{_expiry(tau, chain)}, each on {size:,.10g} share{'s' * (size != 1)}"
            )
    yield (
        f"The daily risk left is {_amount(result.residual * _ROOT_DAY)}, "
        f"against {_amount(result.unhedged * _ROOT_DAY)} "
        f"{'with the shares held' if book.shares else 'with no hedge'} (one standard deviation)."
    )
    if result._problem.risk is None:
        yield "That assumes that the model is true, and that the hedge is reset at every instant."
    else:
        yield "That leaves out trading costs, and the noise in the quotes of the book's options."
    if result.market_value is not None:
        yield (
            f"The options are worth {result.market_value:,.2f} at the market's prices, "
            f"and {result.value:,.2f} in the model."
        )
    yield (
        f"With shares alone, the paper's hedge (lrm) holds {_holding(result.lrm_shares)}, "
        f"and the model's delta {_holding(result.delta_shares)}."
    )


def write(book: Book, result: BookHedge, chain: Chain | None, style: str, path: str | None) -> None:
    """Write the table, and say what to hold."""
    beyond_paper = chain is not None or bool(result.instruments)
    _output.write(_table(book, result, beyond_paper), style, path)
    if not beyond_paper:
        _output.note(
            f"to hedge the book, hold {_holding(result.shares)} under lrm, "
            f"or {_holding(result.delta_shares)} under delta"
        )
        if book.shares:
            _output.note(f"beside the {book.shares:,.10g} held, {_trade(result.trade)} shares")
    elif style == "table" and path is None:
        print("", *_words(book, result, chain), sep="\n")
    else:
        for sentence in _words(book, result, chain):
            _output.note(sentence)
