"""Put a call's shared arrays on every worker of a Dask cluster.

A plugin does it, because the scheduler gives one to workers that join or restart too. Scattered data would die with
the workers that hold it, and would draw the tasks to them.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from distributed import WorkerPlugin

from linfrac.batch.executors.worker import Shared, held


class _SharedArrays(WorkerPlugin):
    def __init__(self, token: str, shared: Shared) -> None:
        self.token, self.shared = token, shared

    def setup(self, worker: Any) -> None:
        held.setdefault(self.token, self.shared)

    def teardown(self, worker: Any) -> None:
        if held.get(self.token) is self.shared:  # a worker may live in the caller's process, whose entry must stay
            del held[self.token]


@contextmanager
def on_every_worker(client: Any, token: str, shared: Shared) -> Iterator[None]:
    try:
        with suppress(OSError):  # a worker died just now; any that missed the arrays will ask for them
            client.register_plugin(_SharedArrays(token, shared), name=token)
        yield
    finally:
        with suppress(Exception):  # a worker or the client has gone, which must not cost the results or hide an error
            client.unregister_worker_plugin(token)
