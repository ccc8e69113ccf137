"""Solving arrays whose values are known. On a CPU, NumPy cuts the chunks, since JAX would compile every cut."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec
from linfrac.job import Chunk, Job

from linfrac.arrays import Array, is_traced, to_numpy
from linfrac.backend import Matrix
from linfrac.batch.padding import Size, trimmed
from linfrac_backends.generic import GenericBackend
from linfrac_backends.jax import drafts, sizes
from linfrac_backends.jax.compiling import Terms, compiled, constants_of
from linfrac_backends.jax.settings import apart_from_the_caller
from linfrac_backends.jax.watching import ticket_for
from linfrac_backends.numpy.threads import cores


@dataclass(frozen=True)
class JaxBackend(GenericBackend):
    devices: tuple[Any, ...] = ()  # a batch is spread over them
    home: Any = None  # the device or sharding that the problem is committed to, if any
    split_length: int | None = None  # of the first axis, if `home` splits it; a result's of that length is split alike

    name = "jax"
    compiles = True
    drafts = True

    @classmethod
    def beside(cls, arrays: Sequence[Array]) -> "JaxBackend":
        """On the devices that the arrays were put on; otherwise on JAX's default device, or on all if none is set."""
        placed = [each for each in arrays if isinstance(each, jax.Array) and not is_traced(each) and each.committed]
        if not placed:
            default = jax.config.jax_default_device  # type: ignore[attr-defined]
            return cls._on([default] if isinstance(default, jax.Device) else jax.local_devices(backend=default))
        widest = max(placed, key=lambda array: (len(array.devices()), not array.sharding.is_fully_replicated))
        backend = cls._on(sorted(widest.devices(), key=lambda device: device.id))
        is_split = not widest.sharding.is_fully_replicated
        return replace(backend, home=widest.device, split_length=len(widest) if is_split else None)

    @classmethod
    def _on(cls, devices: Sequence[Any]) -> "JaxBackend":
        return cls(np if devices[0].platform == "cpu" else jnp, devices[0], tuple(devices))

    def describe(self) -> str:
        count = len(self.devices)
        return f"JAX {jax.__version__}, on {count} {self.device.device_kind} device{'s' * (count > 1)}"

    @property
    def on_cpu(self) -> bool:
        return self.xp is np

    def session(self) -> AbstractContextManager[Any]:  # type: ignore[override]
        return apart_from_the_caller(on_host=self.on_cpu)

    def asarray(self, array: Array, dtype: str) -> Array:
        if self.on_cpu:
            return np.asarray(to_numpy(array), dtype=dtype)
        return jax.device_put(array if isinstance(array, jax.Array) else to_numpy(array), self.device).astype(dtype)

    def deliver(self, array: Array) -> Array:
        if not isinstance(self.home, NamedSharding):
            return jax.device_put(array, self.home)
        split = self.home.spec[:1] if array.ndim and array.shape[0] == self.split_length else ()
        return jax.device_put(array, NamedSharding(self.home.mesh, PartitionSpec(*split)))

    def matrix(self, entries: Array, members: int) -> Matrix:
        return entries  # compiled code chooses the layout

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        devices = len(self.devices)
        if members == 1 and not (self.on_cpu and devices == 1):  # otherwise it shares the code of a small batch
            return 1
        if not self.on_cpu:
            return devices * sizes.accelerator_length_for(math.ceil(members / devices), rows, columns)
        length = sizes.draft_length if sizes.is_draft(members, rows, columns) else sizes.cpu_length
        return devices * length(rows, columns)

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        threads = min(len(chunks) - 1, cores() // len(self.devices)) if self.on_cpu else 1
        if threads < 2:
            return super().each(function, chunks)

        def in_session(chunk: Any) -> Any:
            with self.session():
                return function(chunk)

        first = function(chunks[0])  # alone, as it may compile
        with ThreadPoolExecutor(threads) as pool:
            return [first, *pool.map(in_session, chunks[1:])]

    def run(self, stage: Callable[..., Any], job: Job, *arrays: Any) -> Any:
        chunk, *records = arrays
        size = Size(chunk.lb.shape[0], job.inequalities, chunk.b.shape[0] - job.inequalities)
        draft = self.on_cpu and sizes.is_draft(chunk.member.size, size.rows, size.variables)
        if not draft or job.method is not None:  # a method may hold a starting point of the problem's own size
            return self._execute(stage, job, chunk, records, draft=draft)

        common, watch = drafts.common_size(size), job.watch
        unpadded_watch = watch and (lambda seen: watch(seen._replace(x=seen.x[: size.variables])))
        job = replace(job, inequalities=common.inequalities, plain=False, watch=unpadded_watch)
        padded = drafts.padded_chunk(chunk, size, common), drafts.padded_records(tuple(records), size, common)
        return trimmed(self._execute(stage, job, *padded, draft=True), size, common)

    def _execute(self, stage: Callable[..., Any], job: Job, chunk: Chunk, records: Any, *, draft: bool) -> Any:
        spreads = job.watch is None and chunk.member.size > 1  # a watcher expects one loop
        program = compiled(stage, constants_of(job), self.devices if spreads else self.devices[:1], draft=draft)
        with ticket_for(job.watch) as ticket:
            results = jax.block_until_ready(program(Terms.of(job, chunk.b.dtype, ticket), chunk, *records))
        return jax.tree.map(np.asarray, results) if self.on_cpu else jax.device_put(results, self.device)
