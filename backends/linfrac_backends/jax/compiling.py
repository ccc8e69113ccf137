"""A stage as one XLA program, in which the tolerance and the limits are data and not constants."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from linfrac.arrays import Array, choose
from linfrac.job import Chunk, Job
from linfrac_backends.generic import GenericBackend
from linfrac_backends.jax.matrices import Entries
from linfrac_backends.jax.watching import watcher_of

_AXIS = "members"
_NO_LIMIT = 2**30

# A stage has hundreds of small kernels, and these options cut what each costs to compile on a CPU.
_CPU_OPTIONS = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "tree_reduction_rewriter",  # it splits a long sum, and stores all the terms
}
_DRAFT_OPTIONS = {"xla_backend_optimization_level": 0, "xla_cpu_opt_preset": "CPU_OPT_PRESET_FAST_COMPILE"}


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


@contextmanager
def standard_arithmetic() -> Iterator[None]:
    """What the method takes for granted, whatever the user has set. A GPU would multiply float32 in fewer digits."""
    with (
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.default_matmul_precision("highest"),
    ):
        yield


def traced(
    stage: Callable[..., Any], job: Job, terms: Terms, chunk: Chunk, *records: Any, may_unroll: bool = False
) -> Any:
    """`stage` as JAX operations. `job` is from `constants_of`, and the chunk's matrix is `Entries`."""
    watch = None if terms.ticket is None else watcher_of(terms.ticket)
    job = _JobWithTerms(**vars(replace(job, max_iter=terms.max_iter, watch=watch)), terms=terms)
    matrix = chunk.A.laid_out(chunk.member.size, may_unroll=may_unroll)  # type: ignore[attr-defined]
    return stage(job, chunk._replace(A=matrix), *records)


@lru_cache(maxsize=256)
def compiled(stage: Callable[..., Any], job: Job, devices: tuple[Any, ...], *, draft: bool) -> Callable[..., Any]:
    """`traced`, with each device solving an equal part of the chunk in a loop of its own."""
    mesh = Mesh(np.array(devices), (_AXIS,))

    def part(*arguments: Any) -> Any:
        return traced(stage, job, *arguments, may_unroll=devices[0].platform == "cpu" and not draft)

    def whole(*arguments: Any) -> Any:
        if len(devices) == 1:
            return part(*arguments)
        results = jax.tree.map(_by_member, jax.eval_shape(part, *arguments))
        return jax.shard_map(part, mesh=mesh, in_specs=_splits(*arguments), out_specs=results, check_vma=False)(
            *arguments
        )

    whole.__name__ = f"linfrac_{stage.__name__}"
    program = jax.jit(whole, compiler_options=options_for(devices[0], draft=draft))

    def run(*arguments: Any) -> Any:
        if len(devices) > 1:
            shardings = jax.tree.map(lambda split: NamedSharding(mesh, split), _splits(*arguments))
            return program(*jax.device_put(arguments, shardings))
        with jax.default_device(devices[0]):
            return program(*arguments)

    return run


def options_for(device: Any, *, draft: bool) -> dict[str, Any]:
    options = (_CPU_OPTIONS | _DRAFT_OPTIONS if draft else _CPU_OPTIONS) if device.platform == "cpu" else {}
    return {name: value for name, value in options.items() if _is_known(name, value, device)}


def _splits(terms: Terms, chunk: Chunk, *records: Any) -> tuple[Any, ...]:
    is_shared = chunk.A.values.shape[0] == 1  # type: ignore[attr-defined]
    chunk, *others = jax.tree.map(_by_member, (chunk, *records))
    matrix: Any = Entries(PartitionSpec() if is_shared else PartitionSpec(_AXIS))
    return jax.tree.map(lambda _: PartitionSpec(), terms), chunk._replace(A=matrix), *others


def _by_member(array: Array) -> PartitionSpec:
    return PartitionSpec(*[None] * (array.ndim - 1), _AXIS)


@cache
def _is_known(option: str, value: Any, device: Any) -> bool:
    """XLA's options come and go between versions, and it refuses one that it does not know."""
    try:
        with jax.default_device(device):
            jax.jit(lambda: ()).lower().compile({option: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True
