"""A progress bar, shown on a terminal once a solve has run for a moment."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[int], Any]]:
    """Yields the function that advances it. `wanted=None` leaves the choice to whether stderr is a terminal."""
    if wanted is None:
        wanted = total > 1 and sys.stderr is not None and sys.stderr.isatty()
    if not wanted:
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=" problems", unit_scale=total >= 10_000, delay=0.5, leave=False) as bar:
        yield bar.update
