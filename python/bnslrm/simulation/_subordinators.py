"""The jumps of the variance, J(t) = H(lam t), as a compound Poisson process plus a drift."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..models import GammaOU, Model

Array = NDArray[np.float64]

MOST_JUMPS = 20_000
"""The largest expected number of jumps on one path. Time grows in proportion to it."""


class Jumps(ABC):
    """A sampler of J, with nu its Levy measure. Rates are per year."""

    intensity: float
    activity: float
    """The order of the rate of the large jumps, which make most of the mean."""
    drift: float
    """The mean of the jumps that are too small to draw."""
    compensator: float
    """lam kappa(rho), the integral of exp(rho x) - 1 against nu."""

    @abstractmethod
    def sizes(self, rng: np.random.Generator, count: int) -> Array:
        """The sizes of jumps that arrive at `intensity`. Some may be zero."""

    @abstractmethod
    def size_biased(self, rng: np.random.Generator, count: int) -> Array:
        """Draws from x nu(dx), which has the finite mass lam a / b even where nu has not."""


class _Gamma(Jumps):
    """Finitely many exponential jumps, all of them drawn."""

    def __init__(self, model: Model) -> None:
        self.b = model.b
        self.intensity = self.activity = model.lam * model.a
        self.drift = 0.0
        self.compensator = self.intensity * model.rho / (model.b - model.rho)

    def sizes(self, rng: np.random.Generator, count: int) -> Array:
        return rng.standard_exponential(count) / self.b

    def size_biased(self, rng: np.random.Generator, count: int) -> Array:
        return rng.standard_gamma(2.0, count) / self.b


class _InverseGaussian(Jumps):
    """An IG(a / 2, b) process, cut off below, plus jumps (normal / b)^2 at the rate a b / 2.

    In y = b^2 x, the first has the Levy density a b y^(-3/2) exp(-y / 2) / sqrt(8 pi). Its jumps
    below `cutoff` carry at most cutoff^(3/2) / 15 of the variance of J.
    """

    _LARGEST_CUTOFF = 1e-3
    # Over a short time all jumps are small, so the cutoff falls until this many lie above it.
    _FEWEST_JUMPS = 32

    def __init__(self, model: Model, tau: float) -> None:
        self.b = model.b
        self.activity = model.lam * model.a * model.b
        scale = self.activity / math.sqrt(2 * math.pi)
        root = max(min(math.sqrt(self._LARGEST_CUTOFF), scale * tau / self._FEWEST_JUMPS), 1e-100)
        self.cutoff = root * root
        self.intensity = scale / root + self.activity / 2
        self.poisson_share = root / (root + math.sqrt(2 / math.pi))
        self.drift = model.lam * model.a / (2 * model.b) * math.erf(root / math.sqrt(2))
        self.compensator = model.lam * model.a * model.rho / math.sqrt(model.b**2 - 2 * model.rho)

    def sizes(self, rng: np.random.Generator, count: int) -> Array:
        # A Pareto tail, thinned by the density's exponential factor.
        y = self.cutoff / np.square(1.0 - rng.random(count))
        y *= y < 2 * rng.standard_exponential(count)
        poisson = np.flatnonzero(rng.random(count) < self.poisson_share)
        y[poisson] = np.square(rng.standard_normal(poisson.size))
        return y / self.b**2

    def size_biased(self, rng: np.random.Generator, count: int) -> Array:
        # Each of the two parts holds half of the mean.
        return rng.chisquare(np.where(rng.random(count) < 0.5, 1.0, 3.0)) / self.b**2


class Piece(NamedTuple):
    """A stretch of a path under one jump law, which is that of the plain `model`."""

    start: float
    span: float
    model: Model
    jumps: Jumps

    @property
    def mean(self) -> float:
        """The expected sum of its jumps."""
        return self.model.lam * self.span * self.model.a / self.model.b


def jumps_of(model: Model, tau: float) -> Jumps:
    """The sampler for `tau` years of a plain model."""
    return _Gamma(model) if isinstance(model, GammaOU) else _InverseGaussian(model, tau)


def pieces_of(model: Model, tau: float) -> list[Piece]:
    """The pieces of paths of `tau` years, at least one, unless they would hold too many jumps."""
    laws = [(start, plain) for start, plain in model._pieces() if start < tau or start == 0]
    ends = [*(start for start, _ in laws[1:]), tau]
    pieces, count, longest = [], 0.0, math.inf
    for (start, plain), end in zip(laws, ends, strict=True):
        jumps = jumps_of(plain, end - start)
        pieces.append(Piece(start, end - start, plain, jumps))
        before, count = count, count + jumps.intensity * (end - start)
        if before <= MOST_JUMPS < count:
            longest = start + (MOST_JUMPS - before) / jumps.intensity
    if count > MOST_JUMPS:
        raise ValueError(
            f"tau must be at most {longest:.4g} to simulate this model, got {tau:g}: "
            f"a path would have about {count:.3g} jumps, and the limit is {MOST_JUMPS}"
        )
    return pieces
