"""Run a batch chunk by chunk."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from linfrac import backend as backends
from linfrac.arrays import Array, is_traced, to_numpy, tree_map
from linfrac.batch.members import Members, Source
from linfrac.batch.outcomes import Collector, Outcome, not_started, replaced
from linfrac.protocols import Backend, Workload
from linfrac.status import Status
from linfrac.verdict.decide import decide
from linfrac.verdict.question import Settings
from linfrac.verdict.sign import first_side

_CONSTRAINTS = "A_ub", "A_eq", "b_ub", "b_eq", "lb", "ub"


def solve_members(backend: Backend, work: Workload, members: Members, advance: Callable[[int], Any]) -> Outcome:
    """The results, with the batch axis first. `advance` hears of members as they are settled."""
    settings, collector, first = work.settings, Collector(members.count), 0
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
                    work.watcher.forget(part)

    if _shares_unproved_sign(backend, settings, members):
        first, members = 1, _with_side(members, solve_part(np.arange(1))[0])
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


def _shares_unproved_sign(backend: Backend, settings: Settings, members: Members) -> bool:
    """Whether every member would solve the same linear program for the denominator's sign."""
    if members.count == 1 or members.terms.side or not backend.can.eager:
        return False
    if not members.share("d", "beta", *_CONSTRAINTS):
        return False

    def is_settled(engine: Any, settings: Settings, chunk: Any, _: None) -> Array:
        return engine.run(first_side, settings.form, chunk)[1]

    return not to_numpy(backend.solve(is_settled, settings, members.chunk(backend, np.arange(1)), None))[0]


def _with_side(members: Members, first: Any) -> Members:
    """A claim of a value for the first member has proved the sign for all."""
    status, x = to_numpy(first.status)[0], to_numpy(first.x)[0]
    d, beta = (to_numpy(members.sources[key].values)[0] for key in ("d", "beta"))
    value, terms = d @ x + beta, np.abs(d) @ np.abs(x) + abs(beta)
    is_proved = status <= Status.UNBOUNDED and abs(value) > x.size * np.finfo(x.dtype).eps * terms
    return replace(members, terms=members.terms._replace(side=float(np.sign(value)))) if is_proved else members


def _taken_up(backend: Backend, work: Workload, members: Members, outcome: Outcome) -> Outcome:
    """Members left INACCURATE go to the backend's successor, and at last to the host, which has exact arithmetic."""
    if is_traced(outcome[0].status) or not work.settings.has_default_method or work.watcher is not None:
        return outcome
    places = np.flatnonzero(to_numpy(outcome[0].status) == Status.INACCURATE)
    if not places.size:
        return outcome
    following = backend.successor(places.size / members.count) or backends.host()
    arrays = {key: following.asarray(each.of(places, following), work.dtype) for key, each in members.sources.items()}
    few = replace(members, count=places.size, sources={key: Source(array) for key, array in arrays.items()})
    work = work._replace(members=few.count, matrices=few.matrices, compile=False)
    with following.session():
        settled = solve_members(following.fitted(work), work, few, lambda count: None)
    return replaced(outcome, places, tree_map(lambda array: backend.asarray(array, array.dtype.name), settled))
