"""A stage as one XLA program, in which the tolerance and the limits are data and not constants."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from linfrac.job import Chunk, Job

from linfrac.arrays import Array, choose
from linfrac_backends.generic import GenericBackend
from linfrac_backends.jax.matrices import laid_out
from linfrac_backends.jax.settings import options_for
from linfrac_backends.jax.watching import watcher_of

Stage = Callable[..., Any]

_AXIS = "members"
_NO_LIMIT = 2**30


class Terms(NamedTuple):
    """The parts of a job that may change with no new compilation."""

    aim: Array
    accept: Array
    max_iter: Array | None
    ticket: Array | None  # of the watcher

    @classmethod
    def of(cls, job: Job, dtype: Any, ticket: Array | None = None) -> "Terms":
        has_own_limit = job.max_iter is None and job.method is not None
        max_iter = None if has_own_limit else np.int32(min(job.max_iter or _NO_LIMIT, _NO_LIMIT))
        return cls(np.asarray(job.aim, dtype), np.asarray(job.accept, dtype), max_iter, ticket)


class _Inside(GenericBackend):
    """The backend that a stage sees while it is traced."""

    def loop(self, body: Callable[[Any, Any], Any], fixed: Any, state: Any) -> Any:
        return jax.lax.while_loop(lambda at: at.active.any(), lambda at: choose(at.active, body(fixed, at), at), state)


@dataclass(frozen=True)
class _JobWithTerms(Job):
    terms: Any = None

    @property
    def aim(self) -> float:
        return self.terms.aim

    @property
    def accept(self) -> float:
        return self.terms.accept


def constants_of(job: Job) -> Job:
    """The job without its `Terms`."""
    return replace(job, backend=_Inside(), tol=None, max_iter=None, watch=None)


def traced(stage: Stage, job: Job, terms: Terms, chunk: Chunk, *records: Any, may_unroll: bool = False) -> Any:
    """`stage` as JAX operations. `job` is from `constants_of`, and `chunk.A` is still a plain array."""
    watch = None if terms.ticket is None else watcher_of(terms.ticket)
    job = _JobWithTerms(**vars(replace(job, max_iter=terms.max_iter, watch=watch)), terms=terms)
    return stage(job, chunk._replace(A=laid_out(chunk.A, chunk.member.size, may_unroll=may_unroll)), *records)


@lru_cache(maxsize=256)
def compiled(stage: Stage, job: Job, devices: tuple[Any, ...], *, draft: bool) -> Stage:
    """`traced`, as a function of the terms, the chunk and the records that runs on `devices`."""
    function = partial(traced, stage, job, may_unroll=devices[0].platform == "cpu" and not draft)
    function.__name__ = f"linfrac_{stage.__name__}"  # type: ignore[attr-defined]  # for JAX's logs and profiles
    jit = partial(jax.jit, compiler_options=options_for(devices[0], draft=draft))
    if len(devices) > 1:
        return _spread(function, jit, devices)
    program = jit(function)

    def run(*arguments: Any) -> Any:
        with jax.default_device(devices[0]):
            return program(*arguments)

    return run


def _spread(function: Stage, jit: Callable[[Stage], Stage], devices: tuple[Any, ...]) -> Stage:
    """Each device solves an equal part of the chunk, in a loop of its own."""
    mesh = Mesh(np.array(devices), (_AXIS,))

    @jit
    def linfrac_on_each_device(*arguments: Any) -> Any:
        inputs, results = _splits(*arguments), jax.tree.map(_by_member, jax.eval_shape(function, *arguments))
        return jax.shard_map(function, mesh=mesh, in_specs=inputs, out_specs=results, check_vma=False)(*arguments)

    def run(*arguments: Any) -> Any:
        shardings = jax.tree.map(partial(NamedSharding, mesh), _splits(*arguments))
        return linfrac_on_each_device(*jax.device_put(arguments, shardings))

    return run


def _splits(terms: Terms, chunk: Any, *records: Any) -> tuple[Any, ...]:
    """Every device gets the terms and a shared matrix whole."""
    matrix = PartitionSpec() if len(chunk.A) == 1 else PartitionSpec(_AXIS)
    chunk, *others = jax.tree.map(_by_member, (chunk, *records))
    return jax.tree.map(lambda _: PartitionSpec(), terms), chunk._replace(A=matrix), *others


def _by_member(array: Array) -> PartitionSpec:
    return PartitionSpec(*[None] * (array.ndim - 1), _AXIS)
