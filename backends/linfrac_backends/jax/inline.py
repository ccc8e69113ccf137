"""The backend for a solve that becomes part of the caller's own compiled program."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from linfrac.job import Job

from linfrac.arrays import Array, Namespace
from linfrac.backend import Matrix
from linfrac_backends.generic import GenericBackend
from linfrac_backends.jax import sizes
from linfrac_backends.jax.compiling import Terms, constants_of, traced
from linfrac_backends.jax.settings import standard_arithmetic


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
        return entries  # compiled code chooses the layout

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        return members  # `run` cuts them, in a loop that is compiled once

    def run(self, stage: Callable[..., Any], job: Job, *arrays: Any) -> Any:
        chunk, *records = arrays
        terms, job = Terms.of(job, chunk.b.dtype), constants_of(replace(job, plain=self.plain))
        longest = sizes.cpu_length if self.on_cpu else sizes.accelerator_length
        members = chunk.member.size
        parts = math.ceil(members / longest(len(chunk.b), len(chunk.lb)))
        if parts == 1:
            return traced(stage, job, terms, chunk, *records)

        def solve_part(places: Array) -> Any:
            return traced(stage, job, terms, *_cut(places, chunk, *records))

        def joined(results: Array) -> Array:
            return jnp.moveaxis(results, 0, -2).reshape(*results.shape[1:-1], places.size)[..., :members]

        places = np.arange(parts * math.ceil(members / parts), dtype=np.int32).reshape(parts, -1)
        places = np.minimum(places, members - 1)  # the last member fills the last part
        return jax.tree.map(joined, jax.lax.map(solve_part, places))


def _cut(places: Array, chunk: Any, *records: Any) -> tuple[Any, ...]:
    """The members at `places`. They lie along the first axis of the matrix, and the last of all else."""
    matrix = chunk.A if len(chunk.A) == 1 else chunk.A[places]
    chunk, *others = jax.tree.map(lambda array: array[..., places], (chunk._replace(A=None), *records))
    return chunk._replace(A=matrix), *others
