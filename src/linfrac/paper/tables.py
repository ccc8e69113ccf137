"""The paper's Tables 1 to 3, computed afresh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from linfrac.kernels import Kernel
from linfrac.paper.algorithm import Algorithm
from linfrac.paper.family import instance, start
from linfrac.result import Result
from linfrac.solver import solve
from linfrac.status import Status

IPCS = (1, 2, 3)
#: For each m, the outer count and each start's total as the paper prints them. They are only ever displayed.
PUBLISHED = {
    5: (19, (665, 663, 676)),
    25: (21, (1730, 1734, 1867)),
    50: (22, (2789, 2810, 3103)),
    75: (22, (3648, 3681, 4122)),
    100: (23, (4655, 4695, 5307)),
}


class Row(NamedTuple):
    """One run, beside the paper's counts and the default method's."""

    m: int
    ipc: int
    outer: int
    total: int
    fun: float
    finished: bool  # whether the run ended within eps of the optimum
    published_outer: int | None
    published_total: int | None
    default_total: int


def rows_for(m: int, algorithm: Algorithm, kernel: Kernel, backend: str = "auto") -> list[Row]:
    """Solve (LFP)_m from its three starts, as one batch."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    problem = instance(m)
    starts = [np.stack(parts) for parts in zip(*(start(m, ipc) for ipc in IPCS), strict=True)]
    thrice = problem.replace(beta=np.full(len(IPCS), problem.beta))
    # On thousands of small factorisations, NumPy's and SciPy's threads spend their time waiting for each other.
    with threadpool_limits(1, user_api="blas"):
        runs = solve(thrice, method=replace(algorithm, start=starts), kernel=kernel, backend=backend)
    default = solve(problem, kernel=kernel, backend=runs.backend)
    outer, totals = PUBLISHED.get(m, (None, (None,) * len(IPCS)))
    return [
        Row(m, ipc, run.outer_nit, run.nit, run.fun, _is_finished(run, algorithm, m), outer, total, default.nit)
        for ipc, run, total in zip(IPCS, runs, totals, strict=True)
    ]


def _is_finished(run: Result, algorithm: Algorithm, m: int) -> bool:
    within_eps = abs(run.fun - 4 * m**2 / (2 * m + 1)) < (algorithm.eps or 0.0)
    return run.status == Status.OPTIMAL or (run.status == Status.INACCURATE and within_eps)
