"""How many digits of an answer mean something.

An interior-point method returns 6.9999999991 for 7 and 3e-10 for 0, so a report must round. But 3e-10 is an answer in
a model whose units are small, so what counts as small comes from the data.
"""

import math

import numpy as np

from linfrac.arrays import Array, is_sparse
from linfrac.problem import Problem

_PROMISED = 1e-6
_FINEST, _COARSEST = 1e-15, 0.1
_LARGEST = 1e300  # above this, rounding up could overflow


def accuracy(tol: float | None) -> float:
    """The relative accuracy to show. A tight tolerance keeps two digits in hand, as the default one does."""
    return _PROMISED if tol is None else max(tol, min(_PROMISED, 100 * tol), _FINEST)


def rounded(value: float, unit: float, accuracy: float) -> str:
    """`value`, to within `accuracy` times the larger of itself and `unit`."""
    if not abs(value) < _LARGEST:
        return f"{value:g}"
    if step := min(accuracy, _COARSEST) * max(abs(value), unit):
        value = round(value, round(-math.log10(step)))
    return f"{value + 0.0:.15g}"  # adding 0.0 drops the sign of -0.0


def ratio_units(problem: Problem) -> np.ndarray:
    """For each member, the size beside which a ratio is small: 1, or less if the coefficients' own ratio is."""
    above, below = (
        np.maximum(np.abs(vector).max(axis=-1), np.abs(constant))
        for vector, constant in ((problem.c, problem.alpha), (problem.d, problem.beta))
    )
    with np.errstate(all="ignore"):
        return np.broadcast_to(np.fmin(1.0, above / below), problem.batch_shape)


def variable_units(problem: Problem, x: np.ndarray) -> np.ndarray:
    """The size beside which each variable of one problem is small.

    That is 1, unless all the limits are smaller, or the variable would then outweigh the other terms of some row.
    """
    limits = np.abs(np.concatenate([problem.b_ub, problem.b_eq, problem.lb, problem.ub]))
    unit = min(1.0, limits[np.isfinite(limits)].max(initial=0.0) or 1.0)
    ratio = np.stack([problem.c, problem.d])
    with np.errstate(all="ignore"):
        weights = [_weights(matrix, np.abs(x), unit) for matrix in (ratio, problem.A_ub, problem.A_eq)]
        return np.fmin(unit, 1 / np.max(weights, axis=0))


def _weights(matrix: Array, sizes: np.ndarray, unit: float) -> np.ndarray:
    """Each column's largest coefficient, relative to the size of the terms in its row."""
    if not matrix.shape[0]:
        return np.zeros(matrix.shape[1])
    magnitudes = abs(matrix)
    largest = (magnitudes * (1 / (unit + magnitudes @ sizes))[:, None]).max(axis=0)
    return largest.toarray().ravel() if is_sparse(largest) else largest
