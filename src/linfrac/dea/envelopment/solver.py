"""The one place where programs meet `linfrac.solve`."""

from typing import Any, NamedTuple

import numpy as np

from linfrac import backend as backends
from linfrac.arrays import to_numpy
from linfrac.problem import Problem
from linfrac.solver import solve
from linfrac.status import Status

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
        self.executor = executor
        try:
            self.backend = backends.select(backend, [like] if hasattr(like, "__dlpack__") else []).name
        except backends.BackendUnavailableError as error:
            backends.fall_back(str(error), fallback=fallback)
            self.backend = "numpy"
        if executor is not None:  # refuses a wrong one, though no batch may be large enough to send
            solve(Problem(np.zeros((0, 1)), [1.0]), self.backend, executor=executor, progress=False)

    def __call__(self, batch: Batch) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The status, x and y of each program. Where it is INFEASIBLE, y proves that: A'y <= 0 < b'y."""
        problem = Problem(batch.c, np.zeros(len(batch.lower)), beta=1.0, A_eq=batch.A, b_eq=batch.b, lb=batch.lower)
        executor = self.executor if len(batch.c) >= _WORTH_SENDING else None
        result = solve(problem, self.backend, fallback=False, vertex=True, executor=executor, progress=False)
        status, x, y = (to_numpy(part) for part in (result.status, result.x, result.eqlin.marginals))
        if not status.any():
            return status, x, y
        is_infeasible, certificate = status == Status.INFEASIBLE, result.certificate
        if certificate is not None and certificate.infeasible is not None:
            y = np.where(is_infeasible[:, None], -to_numpy(certificate.infeasible.eqlin), y)
        is_claim = is_infeasible | (status == Status.OPTIMAL) | (status == Status.UNBOUNDED)
        x, y = (np.nan_to_num(part, posinf=0, neginf=0) for part in (x, y))
        return np.where(is_claim, status, Status.INACCURATE), x, y
