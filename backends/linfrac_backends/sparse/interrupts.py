"""Stopping foreign code by its callback. An exception that passed through HiGHS would be lost, or crash it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class Interrupts:
    """Ctrl-C, and whatever `is_late` raises, wait until the foreign code has stopped."""

    def __init__(self, is_late: Callable[[], Any]) -> None:
        self._is_late = is_late
        self._raised: list[BaseException] = []

    def should_stop(self) -> bool:
        try:
            return bool(self._is_late() or self._raised)
        except BaseException as error:
            self._raised.append(error)
            return True

    @contextmanager
    def held(self) -> Iterator[None]:
        handler = signal.getsignal(signal.SIGINT)

        def holding(*arguments: Any) -> None:
            try:
                handler(*arguments)  # type: ignore[operator, misc]
            except BaseException as error:
                self._raised.append(error)

        is_ours = callable(handler) and threading.current_thread() is threading.main_thread()
        try:
            if is_ours:
                signal.signal(signal.SIGINT, holding)
            yield
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, handler)
        if self._raised:
            raise self._raised.pop()
