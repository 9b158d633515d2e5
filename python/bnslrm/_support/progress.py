"""Progress of a long call."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from .extras import require

Progress: TypeAlias = Callable[[int], object] | bool | None


@contextmanager
def progress_bar(
    progress: Progress, total: int, unit: str
) -> Iterator[Callable[[int], object] | None]:
    """Give the function to advance: a bar's if `progress` is True, or the caller's own, or None."""
    if progress is not True:
        yield progress or None
        return
    require("tqdm", "the progress bar")
    from tqdm import tqdm

    with tqdm(total=total, unit=f" {unit}", unit_scale=total > 10**5, leave=False) as bar:
        yield bar.update
