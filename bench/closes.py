"""Sell a call every fifth day of a history of closes, and hedge it daily to expiry.

Name files of daily closes, as date,close. Each model is fitted every five years to the ten before.
All hedgers get the same premium, and rates are 0. The tables give the share of the variance of the
final profit that lrm removes beside each rival. Without files there is nothing to measure.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import bnslrm
from garch import Floats, fit_garch, look_up, minimum_variance_deltas

YEAR, EWMA = 252, 0.94
FITTED, KEPT, EVERY = 10 * YEAR, 5 * YEAR, 5
# Days to expiry, and the strike's distance from the spot in deviations at the EWMA volatility.
OPTIONS = ((63, -2), (63, -1), (63, 0), (63, 1), (21, 0))
LONGEST = max(days for days, _ in OPTIONS)
RIVALS = ("model's delta", "BS at EWMA", "BS at GARCH", "GARCH min. variance")


def black_scholes(spot: Floats, strike: Floats, total: Floats) -> tuple[Floats, Floats]:
    """Return a call's price and delta at a total variance."""
    d1 = (np.log(spot / strike) + total / 2) / np.sqrt(total)
    return spot * ndtr(d1) - strike * ndtr(d1 - np.sqrt(total)), ndtr(d1)


def profits(close: Floats, family: str, premium: str) -> Floats:
    """Fit to the first ten years and sell after them. The axes are option, hedger and sale."""
    past = close[: FITTED + 1]
    model = bnslrm.estimate(past, family=family, step=1 / YEAR).model
    drifting = replace(model, excess_return=YEAR * np.mean(np.diff(past) / past[:-1]))
    filtered = bnslrm.filter_variance(drifting, close, step=1 / YEAR)
    squares = pd.Series(np.diff(np.log(close), prepend=np.log(close[0])) ** 2)
    ewma = squares.ewm(alpha=1 - EWMA).mean().to_numpy()
    garch = fit_garch(past)
    forecast, tables = garch.variances(close), minimum_variance_deltas(garch, LONGEST)
    sold = np.arange(FITTED, close.size - LONGEST, EVERY)[:, None]

    def held(days: int, deviations: int) -> Floats:
        day, left = sold + np.arange(days), np.arange(days, 0, -1)
        path = close[sold + np.arange(days + 1)] / close[sold]
        spot, strike = path[:, :-1], np.exp(deviations * np.sqrt(ewma[sold] * days))
        ours = bnslrm.hedge(model, spot, strike, left / YEAR, variance=filtered[day], tol=1e-6)
        _, at_ewma = black_scholes(spot, strike, ewma[day] * left)
        price, at_garch = black_scholes(spot, strike, garch.total_variance(forecast[day], left))
        columns = zip(left, np.log(spot / strike).T, forecast[day].T, strict=True)
        least = np.transpose([look_up(tables[n - 1], x, h) for n, x, h in columns])
        shares = np.array([ours.lrm, ours.delta, at_ewma, at_garch, least])
        paid = (ours.price if premium == "model" else price)[:, 0]
        return paid + (shares * np.diff(path)).sum(-1) - np.maximum(path[:, -1] - strike[:, 0], 0)

    return np.array([held(*option) for option in OPTIONS])


def walk(close: Floats, family: str, premium: str) -> Floats:
    """Return `profits` through a whole history. A call keeps the fit that it was sold under."""
    starts = range(0, close.size - FITTED - LONGEST, KEPT)
    windows = [close[i : i + FITTED + KEPT + LONGEST] for i in starts]
    return np.concatenate([profits(window, family, premium) for window in windows], axis=-1)


def print_table(title: str, gains: Floats) -> None:
    """Print gains whose axes are option and rival."""
    print(f"\n{title}\n{'days, deviations':20}", *(f"{d:5},{z:3}" for d, z in OPTIONS))
    for rival, row in zip(RIVALS, gains.T, strict=True):
        print(f"{rival:20}", *(f"{gain:9.1%}" for gain in row))


def main() -> None:
    """Walk through each file."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--family", choices=["gamma", "ig"], default="gamma")
    parser.add_argument("--premium", choices=["model", "garch"], default="model")
    args = parser.parse_args()
    if not args.files:
        print("Name files of daily closes, as date,close, to hedge options through them.")
    gains = []
    for path in args.files:
        table = pd.read_csv(path, parse_dates=["date"]).dropna(subset="close").sort_values("date")
        if len(table) < FITTED + YEAR:
            parser.error(f"{path} has {len(table):,} closes; the walk needs {FITTED + YEAR:,}")
        profit = walk(table["close"].to_numpy(float), args.family, args.premium)
        variance = profit.var(axis=-1)
        gains.append(1 - variance[:, :1] / variance[:, 1:])
        print_table(f"{path.name}: {profit.shape[-1]:,} sales", gains[-1])
    if len(gains) > 1:
        print_table(f"median of {len(gains)} files", np.median(gains, axis=0))


if __name__ == "__main__":
    main()
