"""The backend for a solve that becomes part of the caller's own compiled program."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from linfrac.arrays import Array, Namespace
from linfrac.backend import Matrix
from linfrac.job import Chunk, Job
from linfrac_backends.generic import GenericBackend
from linfrac_backends.jax import sizes
from linfrac_backends.jax.compiling import Terms, constants_of, standard_arithmetic, traced
from linfrac_backends.jax.matrices import Entries


@dataclass(frozen=True)
class InlineBackend(GenericBackend):
    xp: Namespace = jnp
    on_cpu: bool = True
    plain: bool = False  # as in `Job`; found before the arrays were all made tracers

    name = "jax"

    def session(self) -> AbstractContextManager[Any]:  # type: ignore[override]
        return standard_arithmetic()

    def asarray(self, array: Array, dtype: str) -> Array:
        return jnp.asarray(array, dtype)

    def matrix(self, entries: Array, members: int) -> Matrix:
        return Entries(entries)  # type: ignore[return-value]

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        return members  # `run` cuts them, in a loop that is compiled once

    def run(self, stage: Callable[..., Any], job: Job, *arrays: Any) -> Any:
        chunk, *records = arrays
        terms, job = Terms.of(job, chunk.b.dtype), constants_of(replace(job, plain=self.plain))
        members, shape = chunk.member.size, (chunk.b.shape[0], chunk.lb.shape[0])
        count = -(-members // (sizes.cpu_length if self.on_cpu else sizes.accelerator_length)(*shape))
        if count == 1:
            return traced(stage, job, terms, chunk, *records)

        def solve_part(places: Array) -> Any:
            return traced(stage, job, terms, *_cut(places, chunk, *records))

        def joined(parts: Array) -> Array:
            return jnp.moveaxis(parts, 0, -2).reshape(*parts.shape[1:-1], places.size)[..., :members]

        places = np.minimum(np.arange(count * -(-members // count), dtype=np.int32), members - 1).reshape(count, -1)
        return jax.tree.map(joined, jax.lax.map(solve_part, places))


def _cut(places: Array, chunk: Chunk, *records: Any) -> tuple[Any, ...]:
    matrices = chunk.A.values  # type: ignore[attr-defined]
    chunk, *others = jax.tree.map(lambda array: array[..., places], (chunk._replace(A=None), *records))  # type: ignore[arg-type]
    return chunk._replace(A=Entries(matrices if matrices.shape[0] == 1 else matrices[places])), *others
