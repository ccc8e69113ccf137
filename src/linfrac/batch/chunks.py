"""Run a batch chunk by chunk: a glance at every member, then an inquiry into those that it leaves open."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from linfrac.arrays import Array, device_of, is_traced, namespace, to_numpy, tree_map
from linfrac.backend import Backend, drafts
from linfrac.batch.members import Members, take, transposed
from linfrac.job import Job
from linfrac.problem import Problem
from linfrac.status import Status
from linfrac.verdict.records import Evidence, Proof, Solution
from linfrac.verdict.stages import glance, inquire
from linfrac.watch import Watcher

Outcome = tuple[Solution, Evidence | None]

_INQUIRY_DISCOUNT = 8  # an inquiry is dear to optimise, so it stays a draft for this many times the members


def solve_members(job: Job, members: Members, advance: Callable[[int], Any]) -> Outcome:
    """The results, with the batch axis first. `advance` hears of members as they are settled."""
    everyone = np.arange(members.count)
    if job.method is not None:
        return _inquiry(job, members, everyone, None, advance)

    quick = replace(job, backend=_fitted(job.backend, members))

    def glance_at(places: np.ndarray) -> Solution:
        if job.sparse and places[0] and isinstance(job.watch, Watcher) and job.watch.is_late():
            return not_started((1,), members.rows, members.columns, "float64")  # even one step each would add up
        solution = quick.backend.run(glance, quick, members.chunk(quick.backend, places))
        return tree_map(transposed, solution)

    size = _chunk_size(quick, members, members.count)
    solution = _in_chunks(quick, everyone, size, glance_at, lambda part: advance(_settled(part)))
    if is_traced(solution.status):
        return _inquiry(job, members, everyone, solution, advance)
    left = np.flatnonzero(to_numpy(solution.status) < 0)
    if not left.size:
        return solution, None
    settled, evidence = _inquiry(job, members, left, solution, advance)
    is_optimal = to_numpy(settled.status) == 0
    solution = tree_map(lambda every, some: _put(every, left, some), solution, settled)
    return solution, None if is_optimal.all() else tree_map(
        lambda some: _among_nan(some, left, members.count), evidence
    )


def outcome_like(problem: Problem, make: Callable[[tuple[int, ...], str], Any]) -> tuple[Solution, Evidence]:
    """The problem's outcome, with `make(shape, dtype)` for each array."""
    rows = problem.b_ub.shape[-1] + problem.b_eq.shape[-1]
    return _outcome(problem.batch_shape, rows, problem.c.shape[-1], problem._precision, make)


def not_started(shape: tuple[int, ...], rows: int, columns: int, dtype: str) -> Solution:
    """Members that the deadline left with no point and no steps."""
    solution, _ = _outcome(shape, rows, columns, dtype, _nothing)
    return tree_map(np.array, solution._replace(status=solution.status + int(Status.TIME_LIMIT)))


def _outcome(shape: tuple[int, ...], m: int, n: int, dtype: str, make: Callable[..., Any]) -> tuple[Solution, Evidence]:
    count, number = make(shape, "int32"), make(shape, dtype)
    rows, columns = make((*shape, m), dtype), make((*shape, n), dtype)
    solution = Solution(count, number, columns, count, count, number, number, number, rows, rows, columns, columns)
    proof = Proof(rows, columns, columns)
    return solution, Evidence(columns, columns, columns, columns, proof, proof, proof)


def _nothing(shape: tuple[int, ...], dtype: str) -> np.ndarray:
    return np.full(shape, np.nan if dtype.startswith("float") else 0, dtype)


def _inquiry(
    job: Job, members: Members, chosen: np.ndarray, earlier: Solution | None, advance: Callable[[int], Any]
) -> tuple[Solution, Evidence]:
    def inquire_into(places: np.ndarray) -> tuple[Solution, Evidence]:
        known = tree_map(lambda array: transposed(take(array, places)), earlier)
        return tree_map(transposed, job.backend.run(inquire, job, members.chunk(job.backend, places), known))

    size = _chunk_size(job, members, math.ceil(chosen.size / _INQUIRY_DISCOUNT) if drafts(job.backend) else chosen.size)
    return _in_chunks(job, chosen, size, inquire_into, lambda part: advance(part[0].status.shape[0]))


def _fitted(backend: Backend, members: Members) -> Backend:
    """A backend may offer a form of itself that spares the glance the zeros which all members have."""
    if members.sparse is not None or not hasattr(backend, "fitted_to"):
        return backend
    return backend.fitted_to([members.sources[key].values for key in ("A_ub", "A_eq")], members.count)


def _chunk_size(job: Job, members: Members, count: int) -> int:
    if members.sparse is not None:
        return 1
    return job.backend.chunk_size(count, members.rows, members.columns, shared=members.shares_matrix)


def _in_chunks(
    job: Job, chosen: np.ndarray, size: int, solve: Callable[[np.ndarray], Any], done: Callable[[Any], Any]
) -> Any:
    backend = job.backend

    def solve_chunk(places: np.ndarray) -> Any:
        if backend.compiles and places.size < size:
            padded = solve(np.pad(places, (0, size - places.size), mode="edge"))
            part = tree_map(lambda array: array[: places.size, ...], padded)
        else:
            part = solve(places)
        done(part)
        return part

    parts = backend.each(solve_chunk, [chosen[start : start + size] for start in range(0, chosen.size, size)])
    return parts[0] if len(parts) == 1 else tree_map(lambda *pieces: backend.xp.concat(pieces, axis=0), *parts)


def _settled(part: Solution) -> int:
    return 0 if is_traced(part.status) else int(np.count_nonzero(to_numpy(part.status) >= 0))


def _put(every: Array, places: np.ndarray, some: Array) -> Array:
    """`every`, which may be overwritten, with `some` at `places`."""
    if places.size == every.shape[0]:
        return some
    if isinstance(every, np.ndarray) and every.flags.owndata:
        every[places] = some
        return every
    order = np.arange(every.shape[0])
    order[places] = every.shape[0] + np.arange(places.size)
    return take(namespace(every).concat([every, some], axis=0), order)


def _among_nan(some: Array, places: np.ndarray, count: int) -> Array:
    """`some` at `places`. A kind of evidence that no member has takes no memory."""
    xp = namespace(some)
    blank = xp.full((1, *some.shape[1:]), math.nan, dtype=some.dtype, device=device_of(some))
    if xp.all(xp.isnan(some)):
        return xp.broadcast_to(blank, (count, *some.shape[1:]))
    order = np.zeros(count, dtype=np.int64)
    order[places] = 1 + np.arange(places.size)
    return take(xp.concat([blank, some], axis=0), order)
