"""Hold BLAS to one thread while chunks or tasks already keep every core busy."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_held = threading.Lock()


@contextmanager
def one_blas_thread(*, of_scipy: bool = True) -> Iterator[None]:
    """BLAS has one limit for the process, which only the thread that set it may restore. Later threads leave it."""
    if not _held.acquire(blocking=False):
        yield
        return
    try:
        with _libraries(of_scipy).limit(limits=1, user_api="blas"):
            yield
    finally:
        _held.release()


@cache
def _libraries(of_scipy: bool) -> Any:
    if of_scipy:  # its BLAS must be loaded to be found, which takes longer than many a batch
        import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
