"""Evaluate the characteristic function as the paper prints it, beside the corrected one.

Section 6 of arXiv:1503.08589 omits a factor 1/lam from the second terms of f1 and f2. This script
inverts both versions by plain quadrature, with NumPy alone, and compares them with bnslrm.
"""

import numpy as np

import bnslrm

MODEL = bnslrm.presets["gamma-schoutens"]
SPOT, STRIKE, TAU, RATE, DIVIDEND = 1124.47, 1124.47, 1.0, 0.019, 0.012


def call(factor: float) -> tuple[float, float, float]:
    """Return price, delta and lrm, with the second terms of f1 and f2 multiplied by ``factor``."""
    rho, lam, a, b, v = MODEL.rho, MODEL.lam, MODEL.a, MODEL.b, MODEL.v0
    decay = -np.expm1(-lam * TAU) / lam  # the paper's B(T - t)
    mu = RATE - DIVIDEND - a * lam * rho / (b - rho)

    # Midpoints on the paper's line z = i zeta, Re z = 1.75. For these parameters the step and
    # the cut-off each leave an error far below the digits printed.
    step = 0.05
    z = 1.75 + 1j * np.arange(step / 2, 150, step)
    c = (z * z - z) / 2

    f1 = rho * z + factor * c * lam * decay
    f2 = rho * z + factor * c
    jumps = a / (b - f2) * (b * np.log((b - f1) / (b - rho * z)) + f2 * lam * TAU)
    phi = np.exp(z * (np.log(SPOT) + mu * TAU) + c * decay * v + jumps)
    terms = np.exp(-RATE * TAU) * step / np.pi * STRIKE ** (1 - z) * phi / (z * (z - 1))

    eta = rho * z + c * decay
    kernel = a * b * lam * (1 / (b - eta - rho) - 1 / (b - eta) - 1 / (b - rho) + 1 / b)
    price, i1, i2 = (float(np.sum(terms * weight).real) for weight in (1, z, kernel))
    return price, i1 / SPOT, (v * i1 + i2) / (SPOT * (v + MODEL.c_rho))


def main() -> None:
    """Print the paper's call at the money, three ways."""
    ours = bnslrm.hedge(MODEL, SPOT, STRIKE, TAU, rate=RATE, dividend=DIVIDEND)
    rows = {
        "as printed": call(1.0),
        "with 1/lam": call(1 / MODEL.lam),
        "bnslrm": (ours.price, ours.delta, ours.lrm),
    }
    print(f"{'':10}{'price':>10}{'delta':>10}{'lrm':>10}")
    for name, (price, delta, lrm) in rows.items():
        print(f"{name:10}{price:10.5f}{delta:10.6f}{lrm:10.6f}")


if __name__ == "__main__":
    main()
