"""Gaussian elimination on rational numbers. Any pivot but 0 is stable, so it is chosen to keep the factor sparse.

What is left once no pivot can do that is factored as a dense matrix.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.exact.allowance import ALLOWANCE
from linfrac_backends.exact.lifting import DenseFactor
from linfrac_backends.exact.matrix import ExactMatrix
from linfrac_backends.exact.rationals import ZERO, Rational, sum_of_products
from linfrac_backends.generic.factored import FactoredInverse

_Line = dict[int, Rational]
_DENSE_FROM = 12  # entries in every column


class _Step(NamedTuple):
    """The factor is the sum over the steps of (a column through the pivot) (a row through the pivot) / pivot."""

    row: int
    column: int
    pivot: Rational
    down: _Line  # the rest of its column
    across: _Line

    @property
    def T(self) -> "_Step":
        return _Step(self.column, self.row, self.pivot, self.across, self.down)


def invert(matrix: ExactMatrix, rows: Array, columns: Array) -> FactoredInverse:
    """For a largest nonsingular part within those rows and columns."""
    is_inside = rows[matrix.rows] & columns[matrix.columns]
    found = FactoredInverse(np.zeros_like(rows), np.zeros_like(columns), np.empty(rows.shape[1], object))
    for member, at in enumerate(is_inside.T):
        entries = zip(matrix.rows[at].tolist(), matrix.columns[at].tolist(), matrix.entries[at, member], strict=True)
        found.factors[member] = factor = _Factor(*_eliminated(entries))
        found.rows[[step.row for step in factor.steps] + factor.dense_rows, member] = True
        found.columns[[step.column for step in factor.steps] + factor.dense_columns, member] = True
    return found


class _Factor:
    def __init__(self, steps: list[_Step], rest: dict[int, _Line]) -> None:
        self.steps = steps
        self.dense_rows, self.dense_columns = list[int](), list[int]()
        if rest:
            rows, columns = list(rest), sorted(set().union(*rest.values()))
            ALLOWANCE.spend(len(rows) * len(columns))
            self.dense = DenseFactor(np.array([[rest[i].get(j, ZERO) for j in columns] for i in rows]))
            self.dense_rows = [rows[place] for place in self.dense.rows]
            self.dense_columns = [columns[place] for place in self.dense.columns]

    def solve(self, given: Array, x: Array, *, transposed: bool) -> None:
        steps, left = [step.T for step in self.steps] if transposed else self.steps, given.tolist()
        for row, _, pivot, down, _ in steps:
            if left[row]:
                share = left[row] / pivot
                for other, entry in down.items():
                    left[other] -= entry * share
        x[:] = ZERO
        if self.dense_rows:
            places = self.dense_rows, self.dense_columns
            rows, columns = places[::-1] if transposed else places
            x[columns] = self.dense.solve(np.array([ZERO + left[row] for row in rows]), transposed=transposed)
        for row, column, pivot, _, across in reversed(steps):
            x[column] = (left[row] - sum_of_products((entry, x[other]) for other, entry in across.items())) / pivot


def _eliminated(entries: Iterable[tuple[int, int, Rational]]) -> tuple[list[_Step], dict[int, _Line]]:
    """The steps, and the rows that they leave."""
    by_row, by_column = defaultdict[int, _Line](dict), defaultdict[int, set[int]](set)
    for i, j, entry in entries:
        if entry:
            by_row[i][j] = entry
            by_column[j].add(i)
    steps, shortest = [], sorted((len(rows), j) for j, rows in by_column.items())
    while shortest:
        length, column = heapq.heappop(shortest)
        if not length or length != len(by_column[column]):  # it depends on those before it, or its length has changed
            continue
        if length >= _DENSE_FROM:
            break
        rows = by_column.pop(column)
        row = min(rows, key=lambda i: len(by_row[i]))
        across = by_row.pop(row)
        pivot, down = across.pop(column), {i: by_row[i].pop(column) for i in rows - {row}}
        for i, entry in down.items():
            line, share = by_row[i], entry / pivot
            for j, above in across.items():
                if value := line.pop(j, ZERO) - share * above:
                    line[j] = value
                (by_column[j].add if value else by_column[j].discard)(i)
        for j in across:
            by_column[j].remove(row)
            heapq.heappush(shortest, (len(by_column[j]), j))
        steps.append(_Step(row, column, pivot, down, across))
    return steps, {i: line for i, line in by_row.items() if line}
