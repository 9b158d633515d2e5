"""Time a Gamma-OU calibration beside fourier-option-pricer's, on one thread, in one run.

bnslrm runs all its starts. The peer needs a guess, and descends from that one alone. Both minimize
errors in price. The quotes are made up, 75 calls of 7 expiries, unless a file of them is named.
"""

import argparse
import os
import time
from importlib.metadata import version

# BLAS reads these as it loads. They hold the peer to one thread too.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import foureng
import numpy as np
from foureng.surface import model_calibration

import bnslrm
from bnslrm.cli import _inputs
from bnslrm.market._replaying.baselines import vega
from timing import best_seconds

GUESS = bnslrm.presets["gamma-schoutens"]
PEER_BOUNDS = {
    "v0": (1e-4, 2),
    "lam": (0.01, 30),
    "a": (0.006, 750),
    "b": (2, 500),
    "rho": (-15, 0),
}


def made_up_chain() -> bnslrm.Chain:
    """Return calls priced by a preset, with seeded noise of 1.5% of their time value."""
    spot, rate, dividend = 1100.0, 0.02, 0.01
    counts = {30: 6, 65: 11, 155: 13, 245: 13, 340: 11, 430: 11, 610: 10}
    tau = np.repeat(list(counts), list(counts.values())) / 365
    spread = np.concatenate([np.linspace(-0.6, 1.1, count) for count in counts.values()])
    strike = spot * np.exp(0.2 * np.sqrt(tau) * spread)
    model = bnslrm.presets["gamma-schoutens-converted"]
    price = bnslrm.hedge(model, spot, strike, tau, rate=rate, dividend=dividend).price
    time_value = price - np.maximum(spot - strike, 0)
    price += 0.015 * time_value * np.random.default_rng(0).normal(size=tau.size)
    return bnslrm.Chain(spot, strike, tau, "call", price, rate, dividend)


def peer_model(fit: bnslrm.Fit, factor: float = 1.0) -> bnslrm.GammaOU:
    """Fit the quotes that ``fit`` used with the peer, which takes one rate: restate them at 0."""
    chain, used = fit.chain, fit.used
    tau = chain.tau[used]
    unit = np.exp(-chain.dividend[used] * tau)
    strike = chain.strike[used] * np.exp(-chain.rate[used] * tau) / (unit * chain.spot)
    # The peer divides each error in price by vega, and these weights undo that.
    weights = (unit * vega(strike, tau, fit.market_vol)) ** 2
    quotes = model_calibration.MarketQuotes(
        factor, 0.0, 0.0, tau, strike, ivs=fit.market_vol, weights=weights
    )
    guess = foureng.BNSParams(GUESS.v0, GUESS.lam, GUESS.a, GUESS.b, GUESS.rho)
    return bnslrm.GammaOU(
        **model_calibration.calibrate("bns", quotes, guess, bounds=PEER_BOUNDS).values
    )


def rmse(model: bnslrm.Model, fit: bnslrm.Fit) -> float:
    """Return the error in price of ``model`` on the quotes that ``fit`` used."""
    c = fit.chain
    hedge = bnslrm.hedge(
        model, c.spot, c.strike, c.tau, rate=c.rate, dividend=c.dividend, kind=c.kind
    )
    return float(np.sqrt(np.mean((hedge.price - c.price)[fit.used] ** 2)))


def main() -> None:
    """Time both fits and print a table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3.0, help="time spent on the comparison")
    parser.add_argument("--no-peer", action="store_true", help="time bnslrm alone")
    _inputs.add_quote_options(parser)
    parser.add_argument("file", nargs="?", help="option quotes")
    args = parser.parse_args()

    def read() -> bnslrm.Chain:
        return bnslrm.read_chain(args.file, **_inputs.quote_keywords(args))

    c = made_up_chain() if args.file is None else read()

    def ours(factor: float) -> bnslrm.Fit:
        chain = bnslrm.Chain(c.spot * factor, c.strike, c.tau, c.kind, c.price, c.rate, c.dividend)
        return bnslrm.calibrate(chain, objective="price")

    fit = ours(1.0)
    contenders = {"bnslrm, all starts": (ours, fit.model)}
    if not args.no_peer:
        name = f"fourier-option-pricer {version('fourier-option-pricer')}"
        contenders[name] = (lambda factor: peer_model(fit, factor), peer_model(fit))
    seconds = best_seconds([call for call, _ in contenders.values()], args.seconds)

    print(f"Gamma-OU on {fit.used.size:,} quotes of {args.file or 'a made-up chain'}, one thread")
    print(f"{'':32}{'ms':>9}{'ratio':>8}{'price RMSE':>12}")
    for (name, (_, model)), taken in zip(contenders.items(), seconds, strict=True):
        print(f"{name:32}{taken * 1e3:9.1f}{taken / seconds[0]:7.1f}x{rmse(model, fit):12.4f}")
    if args.file is not None:
        start = time.perf_counter()
        bnslrm.calibrate(read())
        print(f"read and fitted with the defaults in {time.perf_counter() - start:.3f} s")


if __name__ == "__main__":
    main()
