"""Draw the hedges of three one-year calls against the asset's excess return."""

import argparse
from dataclasses import replace

import numpy as np

import bnslrm
from bnslrm import plots

MODEL = bnslrm.presets["gamma-schoutens"]
SPOT, TAU, RATE, DIVIDEND = 1124.47, 1.0, 0.019, 0.012
STRIKES = (900, 1124.47, 1300)
# The minimal martingale measure ceases to exist a little below the first of these.
EXCESS_RETURNS = np.linspace(-0.02, 0.3, 17)


def main() -> None:
    """Solve once for each excess return, and save the figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", default="excess_return.png", help="the file to write")
    out = parser.parse_args().out

    models = (replace(MODEL, excess_return=alpha) for alpha in EXCESS_RETURNS)
    hedges = [bnslrm.hedge(m, SPOT, STRIKES, TAU, rate=RATE, dividend=DIVIDEND) for m in models]
    panels = {
        f"K = {strike}": bnslrm.Hedge(*fields)
        for strike, fields in zip(STRIKES, np.transpose(hedges), strict=True)
    }
    figure = plots.lrm_against_delta(EXCESS_RETURNS, panels, xlabel="excess return, per year")
    plots.save(figure, out, dpi=75)


if __name__ == "__main__":
    main()
