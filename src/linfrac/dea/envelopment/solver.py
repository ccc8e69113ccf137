"""The one place where programs meet `linfrac.solve`."""

from typing import Any, NamedTuple

import numpy as np

import linfrac
from linfrac import backend as backends
from linfrac.arrays import to_numpy
from linfrac.dea.envelopment import crossover, optimality

_WORTH_SENDING = 16  # programs; fewer are sooner solved than sent to an executor


class Batch(NamedTuple):
    """Minimise c'x subject to A x = b and x >= lower, for each entry of the leading axis. `lower` is shared."""

    c: np.ndarray
    A: np.ndarray
    b: np.ndarray
    lower: np.ndarray


class BatchSolver:
    """`linfrac.solve` with the caller's choices. The backend is settled once, so a fallback warns once."""

    def __init__(self, backend: str, fallback: bool, executor: Any = None, like: Any = None) -> None:
        if executor is not None:
            linfrac.solve([], executor=executor)  # refuses a wrong one, though no batch may be large enough to send
        self.executor = executor
        try:
            self.backend = backends.select(backend, [like] if hasattr(like, "__dlpack__") else []).name
        except backends.BackendUnavailableError as error:
            backends.fall_back(str(error), fallback=fallback)
            self.backend = "numpy"

    def __call__(self, batch: Batch) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The status, x and y of each program. Where it is INFEASIBLE, y proves that: A'y <= 0 < b'y."""
        free = np.flatnonzero(batch.lower < 0)
        A, c = (np.concatenate([part, -part[..., free]], axis=-1) for part in (batch.A, batch.c))
        sizes = np.where(A.any(axis=1), np.abs(A).max(axis=1), 1.0)
        A, c = A / sizes[:, None], c / sizes
        problem = linfrac.Problem(c, np.zeros(c.shape[1]), beta=1.0, A_eq=A, b_eq=batch.b)
        executor = self.executor if len(c) >= _WORTH_SENDING else None
        result = linfrac.solve(problem, self.backend, fallback=False, tol=1e-5, executor=executor, progress=False)
        x, y = (np.nan_to_num(to_numpy(part), posinf=0, neginf=0) for part in (result.x, result.eqlin.marginals))
        found = crossover.cross_over(optimality.Batch(A, batch.b, c), np.maximum(x, 0.0), y)
        x, negative = np.split(found.x / sizes, [len(batch.lower)], axis=1)
        x[:, free] -= negative
        return found.status, x, found.y
