"""Kernels against each other, on the same problems."""

from collections.abc import Iterable, Sequence

import numpy as np

from linfrac.arrays import to_numpy
from linfrac.kernels import Kernel, available, get
from linfrac.paper.algorithm import Algorithm
from linfrac.problem import Problem
from linfrac.solver import solve
from linfrac.status import Status

#: The rows and columns of the standard problems, and how many there are of each size.
SIZES, COUNT = ((5, 10), (15, 30), (30, 60)), 30


def compare(
    kernels: Iterable[str | Kernel] | None = None,
    problems: Problem | Sequence[Problem] | None = None,
    *,
    method: Algorithm | None = None,
) -> dict[str, np.ndarray]:
    """For each kernel, the Newton steps that each problem takes; inf where no status is proved.

    The defaults are every built-in kernel, 90 seeded random problems, and the default method.
    """
    chosen = available() if kernels is None else [kernels] if isinstance(kernels, str | Kernel) else kernels
    named = {kernel if isinstance(kernel, str) else repr(kernel): get(kernel) for kernel in chosen}
    if problems is None:
        problems = [random_problems(rows, columns, COUNT) for rows, columns in SIZES]
    listed = [problems] if isinstance(problems, Problem) else list(problems)
    if not listed:
        raise ValueError("problems is empty")
    return {
        name: np.concatenate([_steps(problem, kernel, method) for problem in listed]) for name, kernel in named.items()
    }


def random_problems(rows: int, columns: int, count: int) -> Problem:
    """A seeded batch in the paper's standard form. Each is feasible, and bounded by its first row."""
    rng = np.random.default_rng([rows, columns])
    A = rng.normal(size=(count, rows, columns))
    A[:, 0] = rng.uniform(0.5, 1.5, size=(count, columns))
    inside = rng.lognormal(size=(count, columns))
    c, d = rng.normal(size=(count, columns)), rng.uniform(0.1, 1.0, size=(count, columns))
    return Problem(c, d, alpha=rng.normal(size=count), beta=1.0, A_eq=A, b_eq=np.matvec(A, inside))


def _steps(problem: Problem, kernel: Kernel, method: Algorithm | None) -> np.ndarray:
    result = solve(problem, kernel=kernel, method=method)
    return np.where(to_numpy(result.status) < Status.INACCURATE, to_numpy(result.nit), np.inf).ravel()
