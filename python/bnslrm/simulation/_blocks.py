"""Runs numbered blocks of work on threads or on an executor, a bounded number at a time."""

import os
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from threading import Event
from typing import TypeVar

_T = TypeVar("_T")

# An executor does not tell how many workers it has. This keeps a large cluster busy.
_MOST_PENDING = 512


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_executor(
    work: Callable[[int], _T], blocks: int, executor: Executor, most_pending: int = _MOST_PENDING
) -> Generator[_T, None, None]:
    """Yields `work(0)`, `work(1)` and so on. An error, or closing, cancels what has not begun."""
    pending: deque[Future[_T]] = deque()
    try:
        for block in range(blocks):
            while len(pending) < most_pending and block + len(pending) < blocks:
                pending.append(executor.submit(work, block + len(pending)))
            yield pending[0].result()
            pending.popleft()
    finally:
        for future in reversed(pending):
            future.cancel()


def on_threads(
    work: Callable[[int, Event], _T], blocks: int, threads: int
) -> Generator[_T, None, None]:
    """Like `on_executor`. Signals reach no worker thread, so `work` gets an event to stop at."""
    stop = Event()
    if threads == 1:
        yield from (work(block, stop) for block in range(blocks))
        return
    pool = ThreadPoolExecutor(threads, thread_name_prefix="bnslrm")
    try:
        yield from on_executor(lambda block: work(block, stop), blocks, pool, 2 * threads)
        pool.shutdown()
    finally:
        stop.set()
        # After Ctrl-C the caller must not wait for a thread that is deep in the core.
        pool.shutdown(wait=False)
