"""Refuse a dense problem that cannot fit, before anything is allocated for it."""

import math

from linfrac.memory import memory_size
from linfrac.problem import Problem

_COPIES = 6  # the matrix, bordered, in magnitude, in logarithms, as a pattern, and weighted


def dense_bytes(problem: Problem) -> int:
    """Working memory for one member held dense, and the results of all."""
    rows, columns = problem.b_ub.shape[-1] + problem.b_eq.shape[-1] + 1, problem.c.shape[-1] + 1
    results = 2 * math.prod(problem.batch_shape) * (2 * rows + 3 * columns)
    return 8 * (_COPIES * rows * columns + 3 * min(rows, columns) ** 2 + results)


def check_fits(problem: Problem) -> None:
    needed = dense_bytes(problem)
    if needed > 2**28 and needed > (installed := memory_size() or math.inf):
        raise MemoryError(
            f"{problem!r} needs about {needed / 2**30:,.0f} GiB as dense arrays, and this machine has "
            f"{installed / 2**30:,.0f} GiB. Pass the matrices as SciPy sparse matrices, or solve the batch in parts."
        )
