"""Timing for comparisons on a machine whose speed drifts."""

import gc
import itertools
import math
import time
from collections.abc import Callable, Sequence

# Shorter than a time slice, so that some batches run undisturbed on a busy machine.
_BATCH_SECONDS = 0.002


def best_seconds(contenders: Sequence[Callable[[float], object]], seconds: float) -> list[float]:
    """Return each contender's time per call in its fastest batch, after about ``seconds``.

    Contenders take turns, so a slow spell hits them all. Each call gets a factor just above 1 that
    no other call gets. Scaling an input by it keeps any cache of results from helping.
    """
    serial = itertools.count(1)

    def per_call(contender: Callable[[float], object], calls: int) -> float:
        factors = [1 + 1e-10 * next(serial) for _ in range(calls)]
        start = time.perf_counter()
        for factor in factors:
            contender(factor)
        return (time.perf_counter() - start) / calls

    def batch_size(contender: Callable[[float], object]) -> int:
        # The first call pays for imports and plans.
        return math.ceil(_BATCH_SECONDS / min(per_call(contender, 1) for _ in range(3)))

    sizes = [batch_size(contender) for contender in contenders]
    rounds: list[list[float]] = []
    deadline = time.perf_counter() + seconds
    gc.disable()
    try:
        while len(rounds) < 3 or time.perf_counter() < deadline:
            rounds.append(list(map(per_call, contenders, sizes)))
    finally:
        gc.enable()
    return [min(times) for times in zip(*rounds, strict=True)]
