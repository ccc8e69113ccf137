"""The record of each kind of reduction, which carries a cost forward and a basis back. Indices are the user's."""

from typing import NamedTuple

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.sparse.polyhedron import BASIC, LOWER, SUSPECT, UPPER


class Solution(NamedTuple):
    """What `undo` fills in. A SUSPECT column counts as lying at the bound that its reduced cost points to."""

    columns: Array
    rows: Array
    x: Array
    multipliers: Array
    reduced_costs: Array
    cost: Array  # of each column at the time of its removal


class Entries(NamedTuple):
    """Some rows or columns of the matrix as it then was."""

    owner: Array  # which of them the entry is in, counted from 0
    index: Array
    value: Array

    def times(self, vector: Array, count: int) -> Array:
        return np.bincount(self.owner, self.value * vector[self.index], count)


class Tightening(NamedTuple):
    """Bounds that columns took over from constraints which are gone."""

    columns: Array
    gave_lower: Array
    gave_upper: Array

    def hand_back(self, to: Solution) -> tuple[Array, Array, Array, Array]:
        """Where such a bound binds, its column turns basic, and the constraint that gave it binds instead.

        Returns which those are, and their columns' former places, reduced costs and sides (True for the lower bound).
        """
        places, reduced = to.columns[self.columns], to.reduced_costs[self.columns]
        is_lower = np.where(places == SUSPECT, reduced > 0, places == LOWER)
        is_upper = np.where(places == SUSPECT, reduced < 0, places == UPPER)
        (binds,) = ((is_lower & self.gave_lower) | (is_upper & self.gave_upper)).nonzero()
        to.columns[self.columns[binds]], to.reduced_costs[self.columns[binds]] = BASIC, 0.0
        return binds, places[binds], reduced[binds], is_lower[binds]


class FixedColumns(NamedTuple):
    columns: Array
    values: Array
    entries: Entries

    def carry(self, form: Array) -> None:
        form[-1] += form[self.columns] @ self.values

    def undo(self, to: Solution) -> None:
        reduced = to.cost[self.columns] + self.entries.times(to.multipliers, self.columns.size)
        to.x[self.columns], to.reduced_costs[self.columns] = self.values, reduced
        to.columns[self.columns] = np.where(reduced < 0, UPPER, LOWER)


class SingletonRows(NamedTuple):
    """Rows with one entry, which became bounds."""

    rows: Array
    values: Array
    bounds: Tightening

    def carry(self, form: Array) -> None:
        pass

    def undo(self, to: Solution) -> None:
        binds, places, reduced, _ = self.bounds.hand_back(to)
        to.rows[self.rows[binds]] = np.where(places == SUSPECT, SUSPECT, LOWER)
        to.multipliers[self.rows[binds]] = -reduced / self.values[binds]


class ForcingRows(NamedTuple):
    """Rows that hold only with each of their columns at a bound. No two share a column."""

    rows: Array
    signs: Array  # -1 where an equality's greatest activity is its limit
    entries: Entries  # times the signs, row by row

    def carry(self, form: Array) -> None:
        pass

    def undo(self, to: Solution) -> None:
        """A dual ratio test finds the least multiplier with which every reduced cost points to its bound."""
        owner, columns, values = self.entries
        needed = -to.reduced_costs[columns] / values
        least = np.zeros(self.rows.size)
        np.maximum.at(least, owner, needed)
        to.columns[columns] = np.where(values > 0, LOWER, UPPER)
        to.reduced_costs[columns] += values * least[owner]
        (ties,) = ((needed > 0) & (needed == least[owner])).nonzero()
        binds, first = np.unique(owner[ties], return_index=True)
        to.columns[columns[ties[first]]], to.reduced_costs[columns[ties[first]]] = BASIC, 0.0
        to.rows[self.rows[binds]], to.multipliers[self.rows] = LOWER, self.signs * least


class DoubletonEquations(NamedTuple):
    """Equalities with two entries, by which x[columns] = shifts + ratios x[bounds.columns] was substituted."""

    rows: Array
    columns: Array
    pivots: Array
    shifts: Array
    ratios: Array
    entries: Entries  # of the columns
    bounds: Tightening

    def carry(self, form: Array) -> None:
        form[-1] += form[self.columns] @ self.shifts
        np.add.at(form, self.bounds.columns, self.ratios * form[self.columns])

    def undo(self, to: Solution) -> None:
        to.x[self.columns] = self.shifts + self.ratios * to.x[self.bounds.columns]
        to.columns[self.columns], to.rows[self.rows] = BASIC, LOWER
        binds, places, reduced, is_lower = self.bounds.hand_back(to)
        ratios, columns = self.ratios[binds], self.columns[binds]
        to.columns[columns] = np.where(places == SUSPECT, SUSPECT, np.where(is_lower == (ratios > 0), LOWER, UPPER))
        to.reduced_costs[columns] = reduced / ratios
        without = to.cost[self.columns] + self.entries.times(to.multipliers, self.columns.size)
        to.multipliers[self.rows] = (to.reduced_costs[self.columns] - without) / self.pivots


Reduction = FixedColumns | SingletonRows | ForcingRows | DoubletonEquations
