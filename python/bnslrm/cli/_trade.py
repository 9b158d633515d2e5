"""From quotes and positions to the orders that are worth their cost."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from bnslrm import TradePlan, plan_trades, plots
from bnslrm.books._market import DAYS_A_YEAR
from bnslrm.cli import _book, _calibrate, _from_quotes, _market, _output, _quotes, _trading
from bnslrm.cli._numbers import number
from bnslrm.market.book import ROLES

_COLUMNS = (
    *("order", "quantity", "expiry", "tau", "strike", "kind", "multiplier", "price", "cost"),
    *("shares", "daily_risk_before", "daily_risk", "market_value"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.epilog = "example: bnslrm trade --quotes quotes.csv --book positions.csv --plot plan.png"
    group = _from_quotes.add_arguments(parser, required=True)
    _calibrate.add_family_argument(group)
    group.add_argument("--date", help="day of the quotes, YYYY-MM-DD[THH:MM]; picks one of several")
    group.add_argument("--kind", type=lambda text: [text], help="call or put, if all quotes are")
    _market.add_arguments(parser, "where the quotes do not give it")

    group = parser.add_argument_group("book")
    group.add_argument("--book", metavar="FILE", required=True, help="positions and shares held")
    _book.add_reading_arguments(group)
    _quotes.add_spelling_arguments(parser, ROLES)

    group = parser.add_argument_group("trades")
    _trading.add_arguments(group)
    for flag, meaning in (
        ("--max-risk", "the cheapest trades within this daily risk, in place of --pay"),
        ("--spot-now", "the asset's price, if it has moved since the quotes"),
        ("--vol-shift", "the move of volatilities near 30 days since then: 0.01 is a point"),
    ):
        group.add_argument(flag, type=number, metavar="X", help=meaning)
    group.add_argument("--threads", type=int, help="most threads to use")

    _output.add_format_argument(parser)
    parser.add_argument("--out", metavar="FILE", help="write here, not to standard output")
    parser.add_argument("--plot", metavar="FILE", help="draw cost against risk")


def _side(quantity: float) -> str:
    return "buy" if quantity > 0 else "sell"


def _rows(plan: TradePlan, spot: float) -> Iterator[dict[str, Any]]:
    for x, price, expiry in zip(plan.trades, plan.prices, plan.expiries, strict=True):
        yield x._asdict() | {
            "order": _side(x.contracts),
            "quantity": x.contracts,
            "expiry": expiry and expiry.isoformat(),
            "multiplier": plan.multiplier,
            "price": price,
        }
    if plan.trade:
        cost = max(plan.cost - sum(x.cost for x in plan.trades), 0.0)
        order = {"order": _side(plan.trade), "quantity": plan.trade, "kind": "shares"}
        yield order | {"price": spot, "cost": cost}
    yield {"order": "total"} | {name: getattr(plan, name) for name in _COLUMNS[-5:]}


def _fine(x: float) -> str:
    """Two decimals, or more for a small price or a part of a coin."""
    return f"{x:,.2f}" if abs(x) >= 1 or round(x, 2) == round(x, 8) else f"{x:.3g}"


def _cells(row: dict[str, Any]) -> tuple[str, ...]:
    cost = f"{row['cost']:,.2f}"
    if row["order"] == "total":
        return "total", "", "", "", cost
    quantity, what = _fine(abs(row["quantity"])), "shares"
    if row["kind"] != "shares":
        when = f"of {row['expiry']}" if row["expiry"] else f"in {row['tau'] * DAYS_A_YEAR:.4g} days"
        quantity, what = f"{abs(row['quantity']):,}", f"{row['strike']:,.10g} {row['kind']} {when}"
    return row["order"], quantity, what, _fine(row["price"]), cost


def _ticket(plan: TradePlan, rows: list[dict[str, Any]]) -> Iterator[str]:
    table = [("order", "quantity", "of", "price", "cost"), *map(_cells, rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table if len(rows) > 1 else ():
        yield "  ".join(map("{:{}{}}".format, cells, "<><>>", widths))
    yield "" if len(rows) > 1 else "No trade is called for."
    if plan.trades:
        size = f"{plan.multiplier:,.10g} share{'s' * (plan.multiplier != 1)}"
        yield f"A contract is on {size}. Its cost is half the spread, and any fee."
    yield f"Shares to hold: {_fine(plan.shares)}{' (short)' * (plan.shares < 0)}"
    yield f"Options held, at the market's prices: {plan.market_value:,.2f}"
    yield f"Daily risk: {plan.daily_risk_before:,.2f} before, {plan.daily_risk:,.2f} after"
    yield "That is one standard deviation of profit, if the asset and the smiles move as usual."


def run(args: argparse.Namespace) -> None:
    """Fit the quotes, plan the trades, and print the ticket."""
    if args.pay is not None and args.max_risk is not None:
        raise ValueError("give --pay or --max-risk, not both")
    _output.check_outputs(args.out, plot=args.plot, inputs=[args.book, args.quotes])
    fit = _from_quotes.fit(args)
    plan = plan_trades(
        fit,
        _book.read(args, fit.market, fit.market.moment),
        **_trading.keywords(args),
        max_risk=args.max_risk,
        spot=args.spot_now,
        vol_shift=args.vol_shift or 0.0,
        threads=args.threads,
    )
    _output.warn(x for x in plan.warnings if x not in fit.warnings)
    if args.plot is not None:
        plots.save(plots.frontier(plan), args.plot)
        _output.note(f"wrote {args.plot}")
    rows = list(_rows(plan, args.spot_now or fit.chain.spot))
    if args.format == "table":
        with _output.opened(args.out) as stream:
            print(*_ticket(plan, rows), sep="\n", file=stream)
    else:
        columns = {name: np.array([row.get(name) for row in rows], object) for name in _COLUMNS}
        _output.write(columns, args.format, args.out)
