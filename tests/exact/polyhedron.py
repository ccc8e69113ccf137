"""Linear programs in exact arithmetic: the simplex method with integer pivoting and Bland's rule.

An affine function is a list: its coefficients, then its constant.
"""

from copy import copy
from fractions import Fraction
from math import inf, lcm


def value(function, x):
    return sum((a * b for a, b in zip(function[:-1], x, strict=True) if a), function[-1])


def negated(function):
    return [-entry for entry in function]


def _integers(function):
    """The function times a positive number, which is returned too."""
    scale = lcm(*(entry.denominator for entry in function))
    return [entry.numerator * (scale // entry.denominator) for entry in function], scale


class Polyhedron:
    """The x in n dimensions at which every function of `nonnegative` is 0 or more, and every one of `zero` is 0.

    It is held as a dictionary: `rows[label]`, over `divisor`, gives a variable in terms of those in `columns`.
    Labels below n are the coordinates, which are free; the rest are slacks.
    """

    def __init__(self, n, nonnegative, zero=()):
        self.n, self.columns, self.divisor = n, list(range(n)), 1
        self.rows = {j: [int(j == k) for k in range(n + 1)] for j in range(n)}
        self.rows |= {n + i: _integers(function)[0] for i, function in enumerate([*zero, *nonnegative])}
        self.empty = not all(self._eliminate(n + i) for i in range(len(zero)))
        for column in range(len(self.columns)):
            label = next((label for label, row in self.rows.items() if label >= n and row[column]), None)
            if label is not None:
                self._pivot(label, column)
        self.empty = self.empty or not self._reach_feasibility()

    def point(self):
        """The current vertex (or a point of a least face, where there are lines)."""
        return [Fraction(self.rows[j][-1], self.divisor) for j in range(self.n)]

    def direction(self):
        """The unblocked edge that made the last `minimum` infinite."""
        column, sign = self._edge
        return [Fraction(sign * self.rows[j][column], self.divisor) for j in range(self.n)]

    def minimum(self, function):
        """The least value, or -inf. `point` is then where it is taken."""
        cost, scale = _integers(function)
        row = [sum(cost[j] * self.rows[j][k] for j in range(self.n) if cost[j]) for k in range(len(self.columns) + 1)]
        row[-1] += cost[-1] * self.divisor
        return Fraction(self._costs[-1], self.divisor * scale) if self._is_bounded(row) else -inf

    def maximum(self, function):
        return -self.minimum(negated(function))

    def optimal_face(self):
        """The points that tie in the last `minimum`, which was finite."""
        face = copy(self)
        face._keep([k for k in range(len(self.columns)) if not self._costs[k]])
        return face

    def is_point(self):
        if any(label < self.n for label in self.columns):
            return False
        return self._is_bounded([-self.divisor] * len(self.columns) + [0]) and not self._costs[-1]

    def _is_bounded(self, costs):
        """Pivot to the least value of this row, leaving the reduced costs in `_costs`."""
        while True:
            improving = [k for k, label in enumerate(self.columns) if costs[k] < 0 or (costs[k] and label < self.n)]
            if not improving:
                self._costs = costs
                return True
            column = min(improving, key=self.columns.__getitem__)
            blocking = [
                (Fraction(row[-1], -row[column]), label)
                for label, row in self.rows.items()
                if label >= self.n and row[column] < 0
            ]
            if not blocking:
                self._edge = column, 1 if costs[column] < 0 else -1
                return False
            self.rows[-1] = costs
            self._pivot(min(blocking)[1], column)
            costs = self.rows.pop(-1)

    def _reach_feasibility(self):
        """The dual simplex method with no costs."""
        while broken := [label for label, row in self.rows.items() if label >= self.n and row[-1] < 0]:
            label = min(broken)
            helping = [k for k in range(len(self.columns)) if self.rows[label][k] > 0]
            if not helping:
                return False
            self._pivot(label, min(helping, key=self.columns.__getitem__))
        return True

    def _eliminate(self, label):
        """Hold a slack at 0, or return False if it cannot be."""
        column = next((k for k in range(len(self.columns)) if self.rows[label][k]), None)
        if column is None:
            return not self.rows.pop(label)[-1]
        self._pivot(label, column)
        self._keep([k for k in range(len(self.columns)) if k != column])
        return True

    def _keep(self, kept):
        self.columns = [self.columns[k] for k in kept]
        self.rows = {label: [row[k] for k in (*kept, -1)] for label, row in self.rows.items()}

    def _pivot(self, label, column):
        """Entries stay minors of the data, so each division is exact (Edmonds, Bareiss)."""
        leaving, old = self.rows.pop(label), self.divisor
        sign, new = (1 if leaving[column] > 0 else -1), abs(leaving[column])
        for other, row in self.rows.items():
            factor = sign * row[column]
            changed = [(a * new - factor * b) // old for a, b in zip(row, leaving, strict=True)]
            changed[column] = factor
            self.rows[other] = changed
        if self.columns[column] >= self.n:  # a coordinate has its row from the start
            self.rows[self.columns[column]] = [sign * (old if k == column else -b) for k, b in enumerate(leaving)]
        self.columns[column], self.divisor = label, new
