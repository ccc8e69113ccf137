"""The simplex method in fractions, for data on which the tolerances of HiGHS decide the answer."""

from fractions import Fraction

import numpy as np


def minimum(*program):
    return float(least(*program))


def least(c, A_ub, b_ub, A_eq, b_eq):
    """The least c'x over x >= 0, as a fraction: NaN if there is no x, and -inf if there is no least."""
    slacks = np.eye(len(b_ub) + len(b_eq), len(b_ub))
    rows = np.column_stack([np.vstack([*A_ub, *A_eq]), slacks, [*b_ub, *b_eq]])
    rows[rows[:, -1] < 0] *= -1
    table = np.vectorize(Fraction)(np.vstack([rows, np.append(c, np.zeros(len(b_ub) + 1))]))
    table = np.vstack([table, -table[:-1].sum(axis=0)])  # the cost of an artificial variable in every row
    basis = [-1 - row for row in range(len(rows))]
    _descend(table, basis)
    if table[-1, -1]:
        return np.nan
    for row in np.flatnonzero(np.array(basis) < 0):
        for column in np.flatnonzero(table[row, :-1])[:1]:
            _pivot(table, basis, row, column)
    return -table[-2, -1] if _descend(table[:-1], basis) else -np.inf


def _descend(table, basis):
    """Bland's rule on the last row's costs. Returns whether they have a minimum."""
    while (columns := np.flatnonzero(table[-1, :-1] < 0)).size:
        ratios = [(table[i, -1] / a, basis[i], i) for i, a in enumerate(table[: len(basis), columns[0]]) if a > 0]
        if not ratios:
            return False
        _pivot(table, basis, min(ratios)[2], columns[0])
    return True


def _pivot(table, basis, row, column):
    unit = table[row] / table[row, column]
    rows, columns = np.flatnonzero(table[:, column]), np.flatnonzero(unit)  # even a product with 0 is slow
    table[np.ix_(rows, columns)] -= np.outer(table[rows, column], unit[columns])
    table[row], basis[row] = unit, column
