"""Equalities that follow from the others but for rounding, as one balance of a Markov chain does.

Exact arithmetic would take the 1e-16 that is left of their sum for one more constraint.
"""

from typing import Any

import numpy as np
from scipy.linalg import qr

from linfrac.arrays import Array, or_one
from linfrac.vertex.arithmetic import Arithmetic, is_whole

_NOISE = 1e-14  # a singular value, beside the largest
_CANCELLED = 1e-12  # a weight beside its row's, and what is left of a column beside its terms
_SMALL = 1e-9  # a row, beside the largest; any less, and the weights' noise could choose among such rows
_MOST_ENTRIES = 4_000_000  # they take seconds


def dependent_rows(chunk: Any, inequalities: int, x: Array) -> Array:
    """A mask. Of rows that depend on each other it has the largest at x, which can best bear their rounding."""
    mask, count, n = np.zeros(chunk.b.shape, bool), len(chunk.b) - inequalities, len(x)
    if count < 2 or count * max(count, n) > _MOST_ENTRIES:
        return mask
    rows, columns, entries = chunk.A.nonzeros()
    is_equality = rows >= inequalities
    entries = np.broadcast_to(entries, (rows.size, chunk.side.size))[is_equality]
    for member in range(chunk.side.size):
        equations = np.zeros((count, n + 1))
        equations[rows[is_equality] - inequalities, columns[is_equality]] = entries[:, member]
        equations[:, -1] = chunk.b[inequalities:, member]
        terms = abs(equations) @ np.append(abs(x[:, member]), 1.0)
        mask[inequalities + _largest_dependent(equations, terms), member] = True
    return mask


def _largest_dependent(equations: Array, terms: Array) -> Array:
    """Whole numbers hold no rounding, so rows that are made of them alone stay."""
    operands = Arithmetic.of("pairs", "float64").operands(abs(equations))
    columns = or_one(operands.max(axis=0))
    units = or_one((operands / columns).max(axis=1))
    scaled, operands = (each / columns / units[:, None] for each in (equations, operands))
    _, values, sums = np.linalg.svd(np.linalg.qr(scaled.T, mode="r"))
    sums = sums[np.count_nonzero(values > _NOISE * max(values[0], 1.0)) :]  # each weighs the rows so that they cancel
    if not len(sums):
        return np.zeros(0, int)
    sizes = np.nan_to_num(terms / units)
    chosen = qr(sums * (sizes / or_one(sizes.max()) + _SMALL), mode="r", pivoting=True)[1][: len(sums)]
    sums = np.linalg.solve(sums[:, chosen], sums)
    sums[abs(sums) < _CANCELLED] = 0.0
    cancels = (abs(sums @ scaled) <= _CANCELLED * (abs(sums) @ operands)).all(axis=1)
    return chosen[cancels & ((sums != 0) @ ~is_whole(equations[:, :-1]).all(axis=1))]
