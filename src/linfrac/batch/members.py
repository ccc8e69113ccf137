"""A problem's arrays with their batch axes made one, from which any members can be cut."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from linfrac.arrays import (
    Array,
    device_of,
    is_jax,
    is_sparse,
    is_traced,
    namespace,
    on_device_of,
    to_numpy,
    without_repeats,
)
from linfrac.backend import Backend, Matrix
from linfrac.job import Chunk
from linfrac.problem import CORE_AXES, Problem


class Source(NamedTuple):
    """One argument, stored once however it broadcasts."""

    values: Array  # one entry along the first axis for each distinct value
    places: np.ndarray | None = None  # which of them each member has, where it is neither the only one nor its own

    def of(self, members: np.ndarray) -> Array:
        """The values of `members`, or the single one that they share."""
        if self.values.shape[0] == 1:
            return self.values
        return take(self.values, members if self.places is None else self.places[members])


def take(array: Array, places: np.ndarray) -> Array:
    """Along the first axis; a view where the places are consecutive."""
    if places.size and places[-1] - places[0] + 1 == places.size and (np.diff(places) == 1).all():
        return array[int(places[0]) : int(places[-1]) + 1, ...]
    xp = namespace(array)
    return xp.take(array, xp.asarray(places.astype(np.int32), device=device_of(array)), axis=0)


def transposed(array: Array) -> Array:
    """The batch axis moved from one end to the other, in memory too."""
    if array.ndim < 2:
        return array
    if 1 in array.shape:
        return array.T
    xp = namespace(array)
    return xp.reshape(xp.reshape(array.T, (math.prod(array.shape),)), array.shape[::-1])


@dataclass(frozen=True)
class Members:
    count: int
    sources: dict[str, Source]  # the dense arrays by keyword, with "sense" and "side"
    sparse: Matrix | None  # A_ub above A_eq, if they are sparse
    plain: bool

    @classmethod
    def of(cls, problem: Problem, backend: Backend, side: float, *, sparse: bool) -> "Members":
        shape, dtype = problem.batch_shape, "float64" if sparse else problem._precision
        arrays = problem._arrays()
        matrix = None
        if sparse:
            from linfrac_backends.sparse import SparseMatrix

            matrix = SparseMatrix.stacked(arrays.pop("A_ub"), arrays.pop("A_eq"))
        sources = {key: _source(backend, array, CORE_AXES[key], shape, dtype) for key, array in arrays.items()}
        for key, value in (("sense", 1.0 if problem.sense == "min" else -1.0), ("side", side)):
            sources[key] = Source(backend.asarray(np.array([value]), dtype))
        return cls(math.prod(shape), sources, matrix, is_plain(problem))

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
    def shares_matrix(self) -> bool:
        return self.sparse is not None or all(self.sources[key].values.shape[0] == 1 for key in ("A_ub", "A_eq"))

    def chunk(self, backend: Backend, members: np.ndarray) -> Chunk:
        xp, count = backend.xp, members.size

        def vectors(*keys: str) -> Array:
            parts = [self.sources[key].of(members) for key in keys]
            parts = [part[:, None] if part.ndim == 1 else part for part in parts]
            parts = [xp.broadcast_to(part, (count, part.shape[1])) for part in parts] if count > 1 else parts
            return transposed(xp.concat(parts, axis=1))

        signs = vectors("sense", "side")
        return Chunk(
            A=self.sparse or backend.matrix(self._entries(xp, members), count),
            b=vectors("b_ub", "b_eq"),
            lb=vectors("lb"),
            ub=vectors("ub"),
            numerator=vectors("c", "alpha"),
            denominator=vectors("d", "beta"),
            sense=signs[0, :],
            side=signs[1, :],
            member=xp.asarray(members.astype(np.int32), device=device_of(signs)),
        )

    def _entries(self, xp: Any, members: np.ndarray) -> Array:
        blocks = [self.sources[key].of(members) for key in ("A_ub", "A_eq")]
        blocks = [block for block in blocks if block.shape[1]] or blocks[:1]
        if len(blocks) == 1:
            return blocks[0]
        count = max(block.shape[0] for block in blocks)
        return xp.concat([xp.broadcast_to(block, (count, *block.shape[1:])) for block in blocks], axis=1)


def _source(backend: Backend, array: Array, core_axes: int, batch_shape: tuple[int, ...], dtype: str) -> Source:
    array = array.toarray() if is_sparse(array) else array
    array = backend.asarray(without_repeats(array, array.ndim - core_axes), dtype)
    leading, core = tuple(array.shape[: array.ndim - core_axes]), tuple(array.shape[array.ndim - core_axes :])
    distinct = math.prod(leading)
    values = backend.xp.reshape(array, (distinct, *core))
    if distinct in (1, math.prod(batch_shape)):
        return Source(values)
    return Source(values, np.broadcast_to(np.arange(distinct).reshape(leading), batch_shape).ravel())


def is_plain(problem: Problem) -> bool:
    """Whether the bounds are known to be x >= 0 alone, and b to be finite."""

    def always(array: Array, holds: Any) -> bool:
        if is_traced(array):
            return False
        array = to_numpy(array) if is_jax(array) else without_repeats(array, array.ndim)
        xp = namespace(array)
        with on_device_of(array):
            return bool(xp.all(holds(xp, array)))

    return (
        always(problem.lb, lambda xp, lb: lb == 0)
        and always(problem.ub, lambda xp, ub: xp.isinf(ub) & (ub > 0))
        and always(problem.b_ub, lambda xp, b: xp.isfinite(b))
    )
