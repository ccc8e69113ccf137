"""Solving arrays whose values are known. On a CPU, NumPy cuts the chunks, since JAX would compile every cut."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec

from linfrac.arrays import Array, is_traced, to_numpy
from linfrac.backend import Matrix
from linfrac.batch.padding import Size, trimmed
from linfrac.job import Chunk, Job
from linfrac_backends.generic import GenericBackend
from linfrac_backends.jax import drafts, sizes
from linfrac_backends.jax.compiling import Terms, compiled, constants_of, standard_arithmetic
from linfrac_backends.jax.matrices import Entries
from linfrac_backends.jax.watching import ticket_for
from linfrac_backends.numpy import cores


@dataclass(frozen=True)
class JaxBackend(GenericBackend):
    devices: tuple[Any, ...] = ()  # a batch is spread over them
    home: Any = None  # the device or sharding that the problem is committed to, if any

    name = "jax"
    compiles = True
    drafts = True

    @classmethod
    def beside(cls, arrays: Sequence[Array]) -> "JaxBackend":
        """On the devices that the arrays were put on; otherwise on JAX's default device, or on all if none is set."""
        placed = [each for each in arrays if isinstance(each, jax.Array) and not is_traced(each) and each.committed]
        if placed:
            widest = max(placed, key=lambda array: (len(array.devices()), not array.sharding.is_fully_replicated))
            devices, home = sorted(widest.devices(), key=lambda device: device.id), widest.device
        else:
            default = jax.config.jax_default_device  # type: ignore[attr-defined]
            devices, home = [default] if isinstance(default, jax.Device) else jax.local_devices(backend=default), None
        return cls(np if devices[0].platform == "cpu" else jnp, devices[0], tuple(devices), home)

    def describe(self) -> str:
        count = len(self.devices)
        return f"JAX {jax.__version__}, on {count} {self.device.device_kind} device{'s' * (count > 1)}"

    @contextmanager
    def session(self) -> Iterator[None]:
        with (
            jax.core.eval_context(),  # a problem of known values is solved at once, even inside the caller's jit
            jax.enable_x64(True),
            jax.debug_nans(False),  # results hold NaN and inf by design
            jax.debug_infs(False),
            standard_arithmetic(),
        ):
            yield

    def asarray(self, array: Array, dtype: str) -> Array:
        if self.xp is np:
            return np.asarray(to_numpy(array), dtype=dtype)
        return jax.device_put(array if isinstance(array, jax.Array) else to_numpy(array), self.device).astype(dtype)

    def deliver(self, array: Array) -> Array:
        if not isinstance(self.home, NamedSharding):
            return jax.device_put(array, self.home)
        mesh = self.home.mesh
        divides = array.ndim and array.shape[0] % mesh.size == 0
        return jax.device_put(array, NamedSharding(mesh, PartitionSpec(*self.home.spec[:1] if divides else ())))

    def matrix(self, entries: Array, members: int) -> Matrix:
        return Entries(entries)  # type: ignore[return-value]

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        devices = len(self.devices)
        if members == 1 and (devices > 1 or self.xp is not np):
            return 1
        if self.xp is not np:
            return devices * sizes.accelerator_length_for(math.ceil(members / devices), rows, columns)
        return devices * (sizes.draft_length if sizes.is_draft(members, rows, columns) else sizes.cpu_length)(
            rows, columns
        )

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        threads = min(len(chunks) - 1, cores() // len(self.devices)) if self.xp is np else 1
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
        draft = self.xp is np and sizes.is_draft(chunk.member.size, size.rows, size.variables)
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
        return jax.tree.map(np.asarray, results) if self.xp is np else jax.device_put(results, self.device)
