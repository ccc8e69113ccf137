"""A problem's arrays with their batch axes made one, from which any members can be cut."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from linfrac.arrays import (
    Array,
    device_of,
    filled,
    is_jax,
    is_sparse,
    is_traced,
    namespace,
    on_device_of,
    reshaped,
    to_numpy,
    without_repeats,
)
from linfrac.problem import CORE_AXES, Problem
from linfrac.protocols import Backend
from linfrac.records import Chunk, Guess, Solution, Start, Stop
from linfrac.verdict.guess import FEW_BASES

_START_AXES = {"x": 1, "row_places": 1, "column_places": 1}
_WORTH_A_RANK = 16  # members


class Source(NamedTuple):
    """One argument, stored once however it broadcasts."""

    values: Array  # one entry along the first axis for each distinct value
    places: np.ndarray | None = None  # which of them each member has, where it is neither the only one nor its own
    upload_as: str | None = None  # the type, if the values wait in host memory and go to the device a chunk at a time

    def of(self, members: np.ndarray, backend: Backend) -> Array:
        """The values of `members`, or the single one that they share."""
        if self.values.shape[0] == 1:
            return self.values
        values = take(self.values, members if self.places is None else self.places[members])
        return values if self.upload_as is None else backend.asarray(values, self.upload_as)


class Terms(NamedTuple):
    """The parts of a `Chunk` that are the same for every member."""

    sense: float
    side: float
    tol: float
    steps: int
    vertex: bool


def take(array: Array, places: np.ndarray) -> Array:
    """Along the first axis; a view where the places are consecutive."""
    if places.size and places[-1] - places[0] + 1 == places.size and (places[1:] > places[:-1]).all():
        return array[int(places[0]) : int(places[-1]) + 1, ...]
    xp = namespace(array)
    return xp.take(array, xp.asarray(places.astype(np.int32), device=device_of(array)), axis=0)


@dataclass(frozen=True)
class Members:
    count: int
    sources: dict[str, Source]  # the dense arrays by keyword, and those of a start
    sparse: tuple[Array, Array] | None  # A_ub and A_eq, if they stay sparse
    terms: Terms
    is_start_given: bool = True
    numbers: np.ndarray | None = None  # their places in the whole batch, if they are only some of it

    @classmethod
    def of(cls, problem: Problem, backend: Backend, dtype: str, terms: Terms, *, sparse: bool) -> "Members":
        shape, arrays = problem.batch_shape, problem._arrays()
        matrices = (arrays.pop("A_ub"), arrays.pop("A_eq")) if sparse else None
        sources = {key: _source(backend, array, CORE_AXES[key], shape, dtype) for key, array in arrays.items()}
        return cls(math.prod(shape), sources, matrices, terms)

    def starting_from(self, start: Solution, backend: Backend, shape: tuple[int, ...], dtype: str) -> "Members":
        more = {key: _source(backend, getattr(start, key), axes, shape, dtype) for key, axes in _START_AXES.items()}
        return replace(self, sources=self.sources | more)

    @property
    def inequalities(self) -> int:
        return self.sources["b_ub"].values.shape[-1]

    @property
    def rows(self) -> int:
        return self.inequalities + self.sources["b_eq"].values.shape[-1]

    @property
    def columns(self) -> int:
        return self.sources["c"].values.shape[-1]

    @property
    def matrices(self) -> tuple[Array, Array]:
        return self.sparse or (self.sources["A_ub"].values, self.sources["A_eq"].values)

    @property
    def has_start(self) -> bool:
        return "x" in self.sources

    def share(self, *keys: str) -> bool:
        return all(key not in self.sources or self.sources[key].values.shape[0] == 1 for key in keys)

    def numbered(self, members: np.ndarray) -> np.ndarray:
        return members if self.numbers is None else self.numbers[members]

    def chunk(self, backend: Backend, members: np.ndarray) -> Chunk:
        """Its vectors are views, where they can be."""
        xp = backend.xp
        b = self._joined(backend, ("b_ub", "b_eq"), members)
        b = _batch_last(xp, b, members.size)
        own = (self._of(backend, key, members) for key in ("lb", "ub", "c", "d", "alpha", "beta"))
        (sense, side, tol, steps, vertex), never = self.terms, filled(b, False, dtype=xp.bool)
        terms = *(filled(b, each) for each in (sense, side, tol)), filled(b, steps, dtype=xp.int32), never | vertex
        A = backend.matrix(None if self.sparse else self._joined(backend, ("A_ub", "A_eq"), members), members.size)
        numbers = xp.asarray(self.numbered(members).astype(np.int32), device=device_of(b))
        return Chunk._make((A, b, *own, *terms, numbers, never))

    def start(self, backend: Backend, members: np.ndarray) -> Start | None:
        if not self.has_start:
            return None
        xp = backend.xp
        x, rows, columns = (self._of(backend, key, members) for key in _START_AXES)
        count, unknown = filled(x, 0, dtype=xp.int32), xp.broadcast_to(filled(x, math.nan), rows.shape)
        counts = count, count, count, count + FEW_BASES
        guess = Guess(count + int(Stop.IDENTIFIED), rows, columns, x, unknown, filled(x, math.inf), unknown, *counts)
        return Start(guess, self.is_start_given)

    def _of(self, backend: Backend, key: str, members: np.ndarray) -> Array:
        return _batch_last(backend.xp, self.sources[key].of(members, backend), members.size)

    def _joined(self, backend: Backend, keys: tuple[str, str], members: np.ndarray) -> Array:
        """The inequalities' block, then the equalities'."""
        blocks = [self.sources[key].of(members, backend) for key in keys if self.sources[key].values.shape[1]]
        if len(blocks) < 2:
            return blocks[0] if blocks else self.sources[keys[0]].of(members, backend)
        xp, count = backend.xp, max(block.shape[0] for block in blocks)
        return xp.concat([xp.broadcast_to(block, (count, *block.shape[1:])) for block in blocks], axis=1)


def _batch_last(xp: Any, array: Array, count: int) -> Array:
    array = array if array.shape[0] == count else xp.broadcast_to(array, (count, *array.shape[1:]))
    return array.T if array.ndim == 2 else array


def _source(backend: Backend, array: Array, core_axes: int, batch_shape: tuple[int, ...], dtype: str) -> Source:
    array = array.toarray() if is_sparse(array) else array
    axes = array.ndim - core_axes
    array = without_repeats(array, axes) if axes else array
    leading, core = tuple(array.shape[:axes]), tuple(array.shape[axes:])
    distinct = math.prod(leading)
    if distinct > 1 and backend.xp is not np and isinstance(array, np.ndarray):
        source = Source(np.reshape(array, (distinct, *core)), upload_as=dtype)
    else:
        source = Source(reshaped(backend.asarray(array, dtype), (distinct, *core)))
    if distinct in (1, math.prod(batch_shape)):
        return source
    return source._replace(places=np.broadcast_to(np.arange(distinct).reshape(leading), batch_shape).ravel())


def is_plain(problem: Problem) -> bool:
    """Whether the bounds are known to be x >= 0 alone, and b to be finite."""

    def always(array: Array, holds: Any) -> bool:
        if is_traced(array):
            return False
        array = to_numpy(array) if is_jax(array) else without_repeats(array, array.ndim)
        if isinstance(array, np.ndarray):
            return bool(holds(math, array.item()) if array.size == 1 else holds(np, array).all())
        xp = namespace(array)
        with on_device_of(array):
            return bool(xp.all(holds(xp, array)))

    return (
        always(problem.lb, lambda xp, lb: lb == 0)
        and always(problem.ub, lambda xp, ub: ub == math.inf)
        and always(problem.b_ub, lambda xp, b: xp.isfinite(b))
    )


def redundancy(problem: Problem) -> int:
    """How many equalities follow from the others, as one does in any network of flows, by the first and last member."""
    A = problem.A_eq
    if not (isinstance(A, np.ndarray) or is_sparse(A)) or math.prod(problem.batch_shape) < _WORTH_A_RANK:
        return 0
    A = A.toarray() if is_sparse(A) else A
    first, last = (A[(end,) * (A.ndim - 2)] for end in (0, -1))
    count = _dependent_rows(first)
    return min(count, _dependent_rows(last)) if count and A.ndim > 2 else count


def _dependent_rows(matrix: np.ndarray) -> int:
    rows = np.asarray(matrix, np.float64)
    sizes = np.abs(rows).max(axis=1, initial=0.0)
    rows = rows[sizes > 0] / sizes[sizes > 0, None]
    return len(rows) - int(np.linalg.matrix_rank(rows)) if len(rows) > 1 else 0
