"""Keep an executor's workers supplied with tasks, a few at a time."""

import itertools
import os
import sys
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from linfrac.batch.call import Call
from linfrac.batch.executors import worker
from linfrac.batch.executors.partition import Partition, Span
from linfrac.batch.executors.worker import Missing, Shared, Task, solve_task
from linfrac.protocols import Backend
from linfrac.result import Result

_IN_FLIGHT = 2  # for each worker: one task being solved and one waiting
_GRACE = 1.0  # seconds of silence, once time is up, after which the executor is given up on


class Pool:
    """A Dask client or a `concurrent.futures` executor."""

    def __init__(self, executor: Any) -> None:
        if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
            given = f"the class {executor.__name__}" if isinstance(executor, type) else type(executor).__name__
            hint = "; pass Client(cluster)" if hasattr(executor, "get_client") else ""
            raise ValueError(f"executor must be a concurrent.futures executor or a Dask Client, not {given}{hint}")
        self._executor, self._client = executor, _dask_client(executor)
        if self._client is not None and self._client.asynchronous:
            raise ValueError("executor is an asynchronous Dask Client, but solve blocks; pass a synchronous one")
        if self._client is not None and self._client.status != "running":
            raise ValueError(f"executor is a Dask Client that is {self._client.status}")
        self.workers = self._count_workers()

    def check_start_method(self, backends: Iterable[Backend]) -> None:
        """A forked worker inherits the library's locks without its threads, and would wait for ever."""
        unsafe = next((backend.name for backend in backends if not backend.can.survives_fork), None)
        context = getattr(self._executor, "_mp_context", None)
        if unsafe is not None and context is not None and context.get_start_method() == "fork":
            raise ValueError(
                f"executor starts its workers by fork, which the {unsafe} backend does not survive. Use spawn: "
                'ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))'
            )

    def run(self, partition: Partition, call: Call) -> Iterator[tuple[list[Span], list[Result]]]:
        """Each task with its results, as they come back. Once time is up, the rest are left out.

        A task names the shared arrays and does not carry them. A worker that lacks them says so, and the task goes
        again with them: `submit` is all that executors have in common, and it cannot address a worker.
        """
        waiting, serials = deque(partition.spans), itertools.count()
        flying: dict[int, tuple[list[Span], Any]] = {}
        finished: SimpleQueue[int] = SimpleQueue()
        supplied: dict[str, int] = {}  # for each worker, the last task that carried the arrays for its sake

        def send(spans: list[Span], shared: Shared | None = None) -> int:
            serial = next(serials)
            future = self._submit(Task(serial, partition.pieces(spans), call, token, shared))
            flying[serial] = spans, future
            future.add_done_callback(lambda _: finished.put(serial))
            return serial

        with self._sharing(partition.shared) as token:
            try:
                while waiting or flying:
                    while waiting and len(flying) < _IN_FLIGHT * self.workers:
                        send(waiting.popleft())
                    try:
                        serial = finished.get(timeout=_patience(call.deadline))
                    except Empty:
                        break
                    spans, future = flying.pop(serial)
                    reply = future.result()
                    if call.deadline is not None and time.time() >= call.deadline:
                        waiting.clear()
                    if not isinstance(reply, Missing):
                        yield spans, reply
                    elif serial > supplied.get(reply.worker, -1):
                        supplied[reply.worker] = send(spans, partition.shared)
                    else:  # the arrays are already on their way to that worker
                        send(spans)
            finally:
                for _, future in flying.values():
                    with suppress(Exception):  # the executor may be why we are leaving
                        future.cancel()

    def _count_workers(self) -> int:
        if self._client is not None:
            return max(2, sum(self._client.nthreads().values()))  # an adaptive cluster grows if tasks are waiting
        counts = (getattr(self._executor, name, None) for name in ("_max_workers", "max_workers", "num_workers"))
        return next((count for count in counts if isinstance(count, int) and count > 0), os.cpu_count() or 1)

    def _submit(self, task: Task) -> Any:
        if self._client is None:
            return self._executor.submit(solve_task, task)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # one large problem, which is sent once
            return self._executor.submit(solve_task, task, pure=False)

    @contextmanager
    def _sharing(self, shared: Shared) -> Iterator[str | None]:
        """Yields the arrays' token. Threads find them in this process, and Dask can hand them to its workers."""
        if not shared:
            yield None
            return
        token = f"linfrac-{uuid.uuid4().hex}"
        with ExitStack() as stack:
            worker.held[token] = shared
            stack.callback(worker.held.pop, token, None)
            if self._client is not None:
                from linfrac.batch.executors.cluster import on_every_worker

                stack.enter_context(on_every_worker(self._client, token, shared))
            yield token


def _dask_client(executor: Any) -> Any:
    """The client that `executor` is, or that made it by `get_executor`."""
    distributed = sys.modules.get("distributed")
    candidates = (executor, getattr(executor, "_client", None)) if distributed else ()
    return next((each for each in candidates if isinstance(each, distributed.Client)), None)  # type: ignore[union-attr]


def _patience(deadline: float | None) -> float | None:
    return None if deadline is None else min(max(deadline - time.time(), 0.0) + _GRACE, threading.TIMEOUT_MAX)
