"""Chunks on threads, which all stop within an iteration when one fails or the caller presses Ctrl-C."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any

_this_thread = threading.local()


class _AbandonedError(Exception):
    """Nobody waits for this chunk any more."""


def cores() -> int:
    """The cores that this process may use, or LINFRAC_THREADS."""
    if (asked := os.environ.get("LINFRAC_THREADS")) is not None:
        if not asked.isdecimal() or int(asked) < 1:
            raise ValueError(f"LINFRAC_THREADS must be a whole number above 0, not {asked!r}")
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
    from concurrent.futures import ThreadPoolExecutor

    abandoned = threading.Event()

    def run(chunk: Any) -> Any:
        _this_thread.abandoned = abandoned
        return function(chunk)

    pool = ThreadPoolExecutor(cores())
    try:
        return list(pool.map(run, chunks))
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def stop_if_abandoned() -> None:
    if hasattr(_this_thread, "abandoned") and _this_thread.abandoned.is_set():
        raise _AbandonedError
