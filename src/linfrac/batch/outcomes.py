"""The outcomes of chunks, with the batch axis first, and how they are put together."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from linfrac.arrays import Array, device_of, namespace, tree_map, without_repeats
from linfrac.batch.members import take
from linfrac.problem import Problem
from linfrac.records import Evidence, Proof, Solution
from linfrac.status import Status

Outcome = tuple[Solution, Evidence | None]


class Collector:
    """NumPy's solutions go straight to their places, so that memory never holds them twice."""

    def __init__(self, count: int) -> None:
        self._count, self._lock = count, threading.Lock()
        self._whole: Solution | None = None
        self._parts: dict[int, tuple[int, Solution | None, Evidence | None]] = {}

    def add(self, first: int, outcome: Outcome) -> None:
        solution, evidence = outcome
        size = solution.status.shape[0]
        if size == self._count or not isinstance(solution.status, np.ndarray):
            self._parts[first] = size, solution, evidence
            return
        with self._lock:
            if self._whole is None:
                self._whole = tree_map(lambda part: np.empty((self._count, *part.shape[1:]), part.dtype), solution)
        for whole, part in zip(self._whole, solution, strict=True):
            whole[first : first + size] = part
        self._parts[first] = size, None, evidence

    def outcome(self) -> Outcome:
        sizes, solutions, evidence = zip(*(self._parts[first] for first in sorted(self._parts)), strict=True)
        return self._whole or tree_map(_joined, *solutions), joined_evidence(list(zip(sizes, evidence, strict=True)))


def joined_evidence(parts: Sequence[tuple[int, Evidence | None]]) -> Evidence | None:
    """From the count of members and the evidence of each part. A kind that no member has takes no memory."""
    example = next((evidence for _, evidence in parts if evidence is not None), None)
    if example is None or len(parts) == 1:
        return example

    def of_kind(*pieces: Array) -> Array:
        is_blank = all(isinstance(each, np.ndarray) and np.isnan(without_repeats(each, 2)).all() for each in pieces)
        return _blank(pieces[0], sum(count for count, _ in parts)) if is_blank else _joined(*pieces)

    filled = (evidence or tree_map(lambda like, count=count: _blank(like, count), example) for count, evidence in parts)
    return tree_map(of_kind, *filled)


def replaced(outcome: Outcome, places: np.ndarray, others: Outcome) -> Outcome:
    """`outcome`, with `others` for the members at `places`."""
    count = outcome[0].status.shape[0]
    order = np.arange(count)
    order[places] = count + np.arange(places.size)
    both = tree_map(_joined, outcome[0], others[0]), joined_evidence([(count, outcome[1]), (places.size, others[1])])
    return tree_map(lambda array: take(array, order), both)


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
    errors, places = (number,) * 3, (make((*shape, m), "int8"), make((*shape, n), "int8"))
    solution = Solution(count, number, columns, count, count, *errors, rows, rows, columns, columns, count, *places)
    proof = Proof(rows, columns, columns)
    return solution, Evidence(columns, columns, columns, columns, proof, proof, proof)


def _nothing(shape: tuple[int, ...], dtype: str) -> np.ndarray:
    return np.full(shape, np.nan if dtype.startswith("float") else 0, dtype)


def _blank(like: Array, count: int) -> Array:
    xp = namespace(like)
    return xp.broadcast_to(xp.full((), math.nan, dtype=like.dtype, device=device_of(like)), (count, *like.shape[1:]))


def _joined(*pieces: Array) -> Array:
    """In C's order, which a transposed chunk does not have."""
    if len(pieces) > 1:
        return namespace(pieces[0]).concat(pieces, axis=0)
    return np.ascontiguousarray(pieces[0]) if isinstance(pieces[0], np.ndarray) else pieces[0]
