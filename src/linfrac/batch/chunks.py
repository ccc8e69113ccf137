"""Run a batch chunk by chunk."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from linfrac import backend as backends
from linfrac.arrays import Array, is_traced, to_numpy, tree_map
from linfrac.batch.members import Members, Source
from linfrac.batch.outcomes import Collector, Outcome, not_started, replaced
from linfrac.batch.pilot import after_pilot, pilot_size
from linfrac.protocols import Backend, Workload
from linfrac.status import Status
from linfrac.verdict.decide import decide
from linfrac.verdict.settings import Settings


def solve_members(backend: Backend, work: Workload, members: Members, advance: Callable[[int], Any]) -> Outcome:
    """The results, with the batch axis first. `advance` hears of members as they are settled."""
    settings, collector = work.settings, Collector(members.count)
    size = backend.chunk_size(members.count, members.rows, members.columns, shared=members.share("A_ub", "A_eq"))

    def solve_part(places: np.ndarray) -> Outcome:
        if members.sparse and places[0] and work.watcher is not None and work.watcher.is_late():
            outcome: Outcome = not_started((places.size,), members.rows, members.columns, "float64"), None
        else:
            outcome = _solved(backend, settings, members, places, size if backend.can.fixed_chunks else places.size)
        collector.add(int(places[0]), outcome)
        advance(places.size)
        return outcome

    def solve_chunk(places: np.ndarray) -> None:
        """Where memory runs out, this chunk and the later ones go in halves."""
        nonlocal size
        while (part := places[:size]).size:
            try:
                solve_part(part)
                places = places[part.size :]
            except backend.can.memory_errors:
                if part.size == 1:
                    raise
                size = (part.size + 1) // 2
                if work.watcher is not None:
                    work.watcher.forget(members.numbered(part))

    if first := pilot_size(backend, work, members):
        members = after_pilot(backend, work, members, solve_part(np.arange(first))[0])
    chunks = [np.arange(start, min(start + size, members.count)) for start in range(first, members.count, size)]
    backend.each(solve_chunk, chunks)
    outcome = collector.outcome()
    return outcome if backend.can.on_host else _taken_up(backend, work, members, outcome)


def _solved(backend: Backend, settings: Settings, members: Members, places: np.ndarray, size: int) -> Outcome:
    padded = places if size == places.size else np.pad(places, (0, size - places.size), mode="edge")
    outcome = backend.solve(decide, settings, members.chunk(backend, padded), members.start(backend, padded))

    def batch_first(array: Array) -> Array:
        array = array.T if array.ndim == 2 else array
        return array if size == places.size else array[: places.size, ...]

    return tree_map(batch_first, outcome)


def _taken_up(backend: Backend, work: Workload, members: Members, outcome: Outcome) -> Outcome:
    """Members left INACCURATE go to the backend's successor, and at last to the host, which has exact arithmetic."""
    if is_traced(outcome[0].status) or not work.settings.has_default_method:
        return outcome
    places = np.flatnonzero(to_numpy(outcome[0].status) == Status.INACCURATE)
    if not places.size:
        return outcome
    following = backend.successor(places.size / members.count) or backends.host()
    arrays = {key: following.asarray(each.of(places, following), work.dtype) for key, each in members.sources.items()}
    sources, numbers = {key: Source(array) for key, array in arrays.items()}, members.numbered(places)
    few = replace(members, count=places.size, sources=sources, numbers=numbers)
    if work.watcher is not None:
        work.watcher.forget(numbers)
    work = work._replace(members=few.count, matrices=few.matrices, compile=False)
    with following.session():
        settled = solve_members(following.fitted(work), work, few, lambda count: None)
    return replaced(outcome, places, tree_map(lambda array: backend.asarray(array, array.dtype.name), settled))
