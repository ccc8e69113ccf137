"""What runs on a worker: hold the shared arrays, and solve a task on one thread."""

import os
import threading
import uuid
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple

from linfrac.arrays import Array, to_numpy
from linfrac.batch.blas import one_blas_thread
from linfrac.batch.call import Call
from linfrac.batch.executors.partition import Piece
from linfrac.batch.lists import solve_list
from linfrac.result import Result

Shared = dict[Hashable, Array]

#: The shared arrays of the calls in progress, by token. Whoever adds an entry removes it.
held: dict[str, Shared] = {}
#: Those that came with a task. A plain executor cannot tell its workers that a call is over, so the latest few stay.
_received: dict[str, Shared] = {}
_MOST_RECEIVED = 2


class Missing(NamedTuple):
    """The reply of a worker that does not have the shared arrays."""

    worker: str


@dataclass(frozen=True, eq=False, repr=False)
class Task:
    serial: int  # no two tasks are alike, so an executor that caches cannot repeat an old `Missing`
    pieces: list[Piece]
    call: Call
    token: str | None  # names the shared arrays, if there are any
    shared: Shared | None


def solve_task(task: Task) -> list[Result] | Missing:
    """A result for each piece, on the host."""
    shared = _shared_for(task)
    if shared is None:
        return Missing(_process.name)
    problems = [piece.problem(shared) for piece in task.pieces]
    loaded = {sent: sent.received() for sent in {piece.backend for piece in task.pieces}}
    chosen = [loaded[piece.backend] for piece in task.pieces]
    with one_blas_thread():
        if task.pieces[0].method is None:
            results = solve_list(problems, chosen, task.call.solve)
        else:
            calls = [replace(task.call, method=piece.method) for piece in task.pieces]
            results = [call.solve(*each) for call, *each in zip(calls, problems, chosen, strict=True)]  # type: ignore[arg-type]
    return [result._mapped(to_numpy) for result in results]


def _shared_for(task: Task) -> Shared | None:
    if task.token is None:
        return {}
    with _process.lock:
        if task.shared is not None:
            _received[task.token] = task.shared
            for token in list(_received)[:-_MOST_RECEIVED]:
                del _received[token]
        return held.get(task.token) or _received.get(task.token)


class _Process:
    """What the threads of one worker have in common."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.name, self.lock = uuid.uuid4().hex, threading.Lock()


_process = _Process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_process.reset)
