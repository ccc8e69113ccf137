"""JAX: each stage compiled whole, once for each shape."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from linfrac.arrays import Array, choose, to_numpy
from linfrac.backend import BackendUnavailableError
from linfrac.job import Job
from linfrac_backends.dense import Cholesky, Shared, Stack
from linfrac_backends.generic import GenericBackend


class JaxStack(Stack):
    @staticmethod
    def decompose(matrices: Array) -> Cholesky:
        import jax

        factors = jax.lax.linalg.cholesky(matrices, symmetrize_input=False)
        return lambda right_side: jax.scipy.linalg.cho_solve((factors, True), right_side.T[:, :, None])[:, :, 0].T


class JaxShared(Shared):
    stack = JaxStack


@dataclass(frozen=True)
class JaxBackend(GenericBackend):
    name = "jax"
    compiles = True
    stack, shared = JaxStack, JaxShared

    @contextmanager
    def session(self) -> Iterator[None]:
        import jax

        with jax.enable_x64(True):
            yield

    def asarray(self, array: Array, dtype: str) -> Array:
        return np.asarray(to_numpy(array), dtype=dtype)

    def deliver(self, array: Array) -> Array:
        import jax

        return jax.device_put(array)

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        return min(1 << (members - 1).bit_length(), 256)

    def run(self, stage: Callable[..., Any], job: Job, *arrays: Any) -> Any:
        import jax

        return jax.tree.map(np.asarray, _compiled(stage)(replace(job, watch=None), *arrays))

    def loop(self, body: Callable[[Any, Any], Any], fixed: Any, state: Any) -> Any:
        import jax

        return jax.lax.while_loop(lambda at: at.active.any(), lambda at: choose(at.active, body(fixed, at), at), state)


@cache
def _compiled(stage: Callable[..., Any]) -> Any:
    import jax

    return jax.jit(stage, static_argnums=0)


def load(arrays: Sequence[Array]) -> JaxBackend:
    try:
        import jax  # noqa: F401
    except ImportError:
        raise BackendUnavailableError("JAX is not installed; install linfrac's jax extra") from None
    return JaxBackend()
