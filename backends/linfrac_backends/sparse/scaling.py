"""Units in which HiGHS's absolute tolerances make sense. They are powers of 2, so nothing is rounded."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from linfrac.arrays import Array
from linfrac_backends.sparse.polyhedron import Basis, Polyhedron

_SWEEPS = 4
_NEGLIGIBLE = 27.0  # bits below the largest entry, both of its row and of its column
_USUAL_LIMITS = 0.0, 12.0  # the logarithms between which a typical limit is to lie


class Scales(NamedTuple):
    """Each row is multiplied by its scale, and each x_j is measured in its own."""

    rows: Array
    columns: Array

    @classmethod
    def none(cls, polyhedron: Polyhedron) -> "Scales":
        return cls(np.ones_like(polyhedron.b), np.ones_like(polyhedron.lb))

    @classmethod
    def of(cls, polyhedron: Polyhedron) -> "Scales":
        """The geometric mean of every row and column is brought near 1. Noise and the tails of a curve do not count."""
        (A, b, lb, ub, _), (m, n) = polyhedron, polyhedron.A.shape
        row, column, logs = np.repeat(np.arange(m), np.diff(A.indptr)), A.indices.astype(np.intp), np.log2(abs(A.data))
        is_counted = logs > np.minimum(_greatest(logs, row, m), _greatest(logs, column, n)) - _NEGLIGIBLE
        row, column, logs = row[is_counted], column[is_counted], logs[is_counted]
        in_row = np.maximum(np.bincount(row, minlength=m), 1)
        in_column = np.maximum(np.bincount(column, minlength=n), 1)
        across = np.zeros(n)
        for _ in range(_SWEEPS):
            down = -np.bincount(row, logs + across[column], m) / in_row
            across = -np.bincount(column, logs + down[row], n) / in_column

        # That leaves one factor free, for the limits to set. A bound that allows 0 often stands for infinity.
        for limits, shifts in (((b, np.clip(0.0, lb, ub)), (down, -across)), ((lb, ub), (-across, -across))):
            sizes = np.log2(abs(np.concatenate(limits))) + np.concatenate(shifts)
            if (sizes := sizes[np.isfinite(sizes)]).size:
                sizes.sort()
                typical = 0.5 * (sizes[sizes.size // 2] + sizes[(sizes.size - 1) // 2])
                excess = typical - min(max(typical, _USUAL_LIMITS[0]), _USUAL_LIMITS[1])
                down, across = down - excess, across + excess
                break
        return cls(np.exp2(np.round(down)), np.exp2(np.round(across)))

    def apply(self, polyhedron: Polyhedron) -> Polyhedron:
        A, b, lb, ub, inequalities = polyhedron
        values = A.data * np.repeat(self.rows, np.diff(A.indptr)) * self.columns[A.indices]
        A = sparse.csr_array((values, A.indices, A.indptr), shape=A.shape)
        return Polyhedron(A, b * self.rows, lb / self.columns, ub / self.columns, inequalities)

    def undo(self, basis: Basis) -> Basis:
        return basis._replace(x=basis.x * self.columns, multipliers=basis.multipliers * self.rows)


def _greatest(logs: Array, lines: Array, count: int) -> Array:
    """For each entry, that of its row or of its column."""
    greatest = np.full(count, -np.inf)
    np.maximum.at(greatest, lines, logs)
    return greatest[lines]
