"""Time linfrac on a backend's own device: wait for the device, and keep transfers out of the solve."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from workloads import Answers, Batch

import linfrac
from linfrac.arrays import to_numpy


class Timing(NamedTuple):
    solve: float  # from arrays on the device to results on the device
    transfers: float  # there and back
    on_gpu: bool
    answers: Answers


def time_solve(backend: str, batch: Batch, clock: Callable[[], float]) -> Timing:
    """A backend that cannot run raises `BackendUnavailableError`; NumPy never stands in for it."""
    linfrac.backend.select(backend, ())
    start = clock()
    arrays = {key: _to_device(backend, array) for key, array in batch.keywords().items()}
    _wait(backend, list(arrays.values()))
    arrived = clock()
    result = linfrac.solve(linfrac.Problem(**arrays), backend, fallback=False, progress=False)
    _wait(backend, result._arrays.solution)
    solved = clock()
    status, fun, x = map(to_numpy, (result.status, result.fun, result.x))
    returned = clock()
    rows = result._mapped(to_numpy).eqlin if batch.equalities else result._mapped(to_numpy).ineqlin
    answers = Answers(status == linfrac.Status.OPTIMAL, fun, x, rows.marginals)
    return Timing(solved - arrived, arrived - start + returned - solved, _is_on_gpu(result.x), answers)


def forget_compiled_code(backend: str) -> None:
    """So that a first call is timed whole, even where an earlier workload had the same shape."""
    if backend == "jax":
        import jax

        jax.clear_caches()
    elif backend == "llvm":
        from linfrac_backends import llvm

        llvm._compiled_glance.cache_clear()


def _to_device(backend: str, array: np.ndarray) -> Any:
    if backend == "cupy":
        import cupy

        return cupy.asarray(array)
    if backend == "jax":
        import jax

        with jax.enable_x64(True):
            return jax.device_put(array)
    return array


def _wait(backend: str, arrays: Any) -> None:
    """Both libraries return as soon as the work is queued."""
    if backend == "cupy":
        import cupy

        cupy.cuda.Device().synchronize()
    elif backend == "jax":
        import jax

        jax.block_until_ready(arrays)


def _is_on_gpu(array: Any) -> bool:
    """Judged by where the answer lies, not by what was asked for."""
    if hasattr(array, "devices"):
        return all(device.platform == "gpu" for device in array.devices())
    return hasattr(array, "__cuda_array_interface__")
