"""HiGHS's crossover and pivots, from a point or a basis of ours. Nothing that it says is taken as proved."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np

from linfrac.arrays import Array
from linfrac_backends.sparse.interrupts import Interrupts
from linfrac_backends.sparse.polyhedron import BASIC, BETWEEN, LOWER, SUSPECT, UPPER, Basis, Polyhedron
from linfrac_backends.sparse.products import product_with

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 0,  # primal from a feasible basis, and otherwise dual
    "simplex_dual_edge_weight_strategy": 1,  # Devex, since steepest edge would begin with a solve for every row
    "simplex_scale_strategy": 0,  # it is scaled already, and HiGHS's scales on top lead its pivots astray on networks
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "large_matrix_value": np.inf,
    "infinite_bound": np.inf,
}
_LARGEST_COST = 1e2, 1e6  # the latter where a few dwarf the rest
_BRIEF_CROSSOVER = 1e6  # rows times columns; up to there, calling back at every push would be much of its time
_CANCELLED = 1e-14  # a cost this small beside its terms is 0
_STILL = 1e-3  # a rate along a ray, beside the largest
_Status, _Model, _Callback = highspy.HighsBasisStatus, highspy.HighsModelStatus, highspy.cb.HighsCallbackType
_PIVOTS_A_VARIABLE = 20
_STATUSES = np.array([_Status.kBasic, _Status.kLower, _Status.kUpper, _Status.kZero, _Status.kBasic])  # by `Place`


class Highs:
    """One polyhedron and its current basis. Between pivots `is_late` is asked, which lets Python see Ctrl-C too."""

    def __init__(self, polyhedron: Polyhedron, is_late: Callable[[], Any]) -> None:
        self.polyhedron, self.pivots, self.has_basis = polyhedron, 0, False
        highs: Any = highspy.Highs()  # its stubs lack half of its methods
        self._highs = highs
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        A, (m, n) = polyhedron.A, polyhedron.A.shape
        self.priced = product_with(A, transposed=True)
        self._columns, self._scale = np.arange(n, dtype=np.int32), 1.0
        sizes = n, m, A.nnz, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
        limits = np.zeros(n), polyhedron.lb, polyhedron.ub, _lower_limits(polyhedron), polyhedron.b
        status = highs.passModel(*sizes, *limits, A.indptr, A.indices, A.data, np.zeros(n, np.int32))
        self._is_empty = not highs.getNumNz()  # then HiGHS needs no basis to begin from
        self._is_loaded = status != highspy.HighsStatus.kError

        self._interrupts = interrupts = Interrupts(is_late)

        def interrupt(kind: int, message: str, progress: Any, reply: Any, data: None) -> None:
            reply.user_interrupt = interrupts.should_stop()

        highs.setCallback(interrupt, None)
        highs.startCallback(_Callback.kCallbackSimplexInterrupt)
        if m * n > _BRIEF_CROSSOVER:
            highs.startCallback(_Callback.kCallbackIpmInterrupt)

    def move_to(self, polyhedron: Polyhedron) -> None:
        """Take other limits for the same matrix, and keep the basis."""
        old, self.polyhedron = self.polyhedron, polyhedron
        columns = np.flatnonzero((old.lb != polyhedron.lb) | (old.ub != polyhedron.ub)).astype(np.int32)
        self._highs.changeColsBounds(columns.size, columns, polyhedron.lb[columns], polyhedron.ub[columns])
        rows = np.flatnonzero(old.b != polyhedron.b).astype(np.int32)
        self._highs.changeRowsBounds(rows.size, rows, _lower_limits(polyhedron)[rows], polyhedron.b[rows])

    def set_cost(self, first: Array, second: Array) -> None:
        """To first - second, in units that suit HiGHS's absolute tolerances."""
        cost = first - second
        cost[np.abs(cost) <= _CANCELLED * np.abs(first)] = 0.0
        largest, terms = np.abs(cost).max(initial=0.0) or 1.0, (np.abs(first) + np.abs(second))[cost != 0]
        typical = np.sort(terms)[terms.size // 2] if terms.size else 1.0
        self._scale = min(max(largest / typical, _LARGEST_COST[0]), _LARGEST_COST[1]) / largest
        self._cost = self._scale * cost
        self._highs.changeColsCost(cost.size, self._columns, self._cost)

    def cross_over(self, point: Basis) -> None:
        """From an interior point, each of whose pairs is made complementary as its place says."""
        _, _, lb, ub, split = self.polyhedron
        multipliers = np.where(point.rows == BASIC, 0.0, self._scale * point.multipliers)
        multipliers[:split] = np.maximum(multipliers[:split], 0.0)
        reduced = self._cost + self.priced(multipliers)
        at_lower, at_upper = point.columns == LOWER, point.columns == UPPER
        solution = highspy.HighsSolution()
        solution.col_value = np.where(at_lower, lb, np.where(at_upper, ub, point.x))
        solution.col_dual = np.where((at_lower & (reduced > 0)) | (at_upper & (reduced < 0)), reduced, 0.0)
        solution.row_dual, solution.value_valid, solution.dual_valid = -multipliers, True, True
        self.has_basis = self._is_loaded and self._is_empty
        if self._is_loaded and not self._is_empty and np.isfinite(point.x.sum() + reduced.sum()):
            with self._on_this_thread():
                self._highs.crossover(solution)
            self.has_basis = self._highs.getBasis().valid
            self.pivots += max(self._highs.getInfo().crossover_iteration_count, 0)

    def reach_feasibility(self, most: int) -> bool:
        """By dual pivots, for the nearest cost at which the basis is optimal. False if they meet a conflict.

        The crossover's basis is a little infeasible on both sides. HiGHS would mend that by its phase 1, which
        leaves the optimum far behind.
        """
        if self._is_empty:
            return True
        (_, _, lb, ub, split), solution, true = self.polyhedron, self._highs.getSolution(), self._cost
        x, reduced, multipliers = (
            np.array(each) for each in (solution.col_value, solution.col_dual, solution.row_dual)
        )
        multipliers = -multipliers
        multipliers[:split] = np.abs(multipliers[:split])
        is_wrong = ((reduced < 0) & (x < ub)) | ((reduced > 0) & (x > lb))
        reduced = np.where(is_wrong, np.where((x == lb) | (x == ub), -reduced, 0.0), reduced)
        self._highs.changeColsCost(true.size, self._columns, reduced - self.priced(multipliers))
        return self.pivot(min(most, self.most_pivots)) != _Model.kInfeasible

    def set_basis(self, columns: Array, rows: Array) -> None:
        """HiGHS completes one that is singular or of the wrong size."""
        basis = highspy.HighsBasis()
        basis.col_status = _STATUSES[columns].tolist()
        basis.row_status = _STATUSES[np.where(rows == LOWER, UPPER, BASIC)].tolist()
        basis.valid = basis.alien = True
        self.has_basis = self._is_loaded and self._highs.setBasis(basis) != highspy.HighsStatus.kError

    @property
    def most_pivots(self) -> int:
        """For one search. HiGHS can cycle for ever where rounding is above its tolerance, as at bounds of 1e9."""
        return _PIVOTS_A_VARIABLE * (self.polyhedron.b.size + self._columns.size)

    def pivot(self, most: int) -> Any:
        """Go on from the basis, and return the `HighsModelStatus`."""
        self._highs.setOptionValue("simplex_iteration_limit", max(most, 0))
        with self._on_this_thread():
            self._highs.run()
        self.pivots += max(self._highs.getInfo().simplex_iteration_count, 0)
        return self._highs.getModelStatus()

    def point(self) -> Array:
        return np.array(self._highs.getSolution().col_value)

    def ray(self) -> Array | None:
        return self._highs.getPrimalRay()[2] if self._highs.getPrimalRayExist()[1] else None

    @property
    def has_factor(self) -> bool:
        """HiGHS makes none of a matrix without entries, and crashes if it is asked for the order of one it lacks."""
        size = self.polyhedron.b.size
        return size > 0 and self._highs.getBasisSolve(np.zeros(size))[0] != highspy.HighsStatus.kError

    def basics(self) -> Array:
        """The basic variables, with the slacks numbered after the columns, in the order of `solve` if that can run."""
        if self.has_factor:
            basics = self._highs.getBasicVariables()[1]
            return np.where(basics < 0, self._columns.size - 1 - basics, basics)
        basis = self._highs.getBasis()
        return np.flatnonzero([status == _Status.kBasic for status in basis.col_status + basis.row_status])

    def solve(self, right_side: Array, *, transposed: bool = False) -> Array:
        """With the basic columns of [A I]."""
        if not right_side.size:
            return right_side
        return (self._highs.getBasisTransposeSolve if transposed else self._highs.getBasisSolve)(right_side)[1]

    def basis(self, ray: Array | None = None) -> Basis | None:
        (_, b, lb, ub, _), highs = self.polyhedron, self._highs
        solution = highs.getSolution()
        if not (self.has_basis and solution.value_valid):
            return None
        x, multipliers = np.array(solution.col_value), np.array(solution.row_dual) / -self._scale
        is_conflict = highs.getModelStatus() == _Model.kInfeasible and highs.getDualRayExist()[1]
        if is_conflict:
            multipliers = -highs.getDualRay()[2]
        reduced = self.priced(multipliers)
        points_up = reduced + (0.0 if is_conflict else self._cost / self._scale) < 0
        columns = np.where(x - lb <= ub - x, np.where(lb > -np.inf, LOWER, BETWEEN), UPPER)
        places = np.append(np.where((lb == ub) & points_up, UPPER, columns), np.full(b.size, LOWER))
        basics = self.basics()
        places[basics] = BASIC
        if is_conflict:  # the ray is one basic variable's row of the tableau, which is 0 for all the others
            places[basics[np.argmax(np.abs(np.append(reduced, multipliers)[basics]))]] = SUSPECT
        if ray is not None and ray.any():
            # A step along the ray frees the variables that enter, which shows the finish its edge.
            rates = np.abs(np.append(ray, self.polyhedron.A @ ray))
            moving = np.where(places == BASIC, 0.0, rates)
            places[moving > _STILL * moving.max()] = BASIC
            x = x + ray * (1.0 + np.abs(x).max()) / np.abs(ray).max()
        return Basis(places[: lb.size], places[lb.size :], x, multipliers)

    def stuck_basis(self) -> Basis | None:
        """Where no pivot mends a broken bound, but HiGHS could not confirm the conflict: with the worst as suspect."""
        if self._highs.getModelStatus() != _Model.kUnknown or (basis := self.basis()) is None:
            return None
        (A, b, lb, ub, _), places = self.polyhedron, np.append(basis.columns, basis.rows)
        v, lower = np.append(basis.x, A @ basis.x), np.append(lb, _lower_limits(self.polyhedron))
        breaks = np.where(places == BASIC, np.maximum(lower - v, v - np.append(ub, b)), 0.0)
        places[np.argmax(breaks)] = SUSPECT
        return basis._replace(columns=places[: lb.size], rows=places[lb.size :]) if breaks.max() > 0 else None

    @contextmanager
    def _on_this_thread(self) -> Iterator[None]:
        """HiGHS refuses a number of threads other than its last user's. So we join a pool, and leave none behind."""
        is_first = not self._highs.getThreadSchedulerNumThreads()
        self._highs.setOptionValue("threads", int(is_first))
        try:
            with self._interrupts.held():
                yield
        finally:
            if is_first:
                self._highs.resetThreadScheduler(True)


def independent_part(A: Any) -> tuple[Array, Array]:
    """Masks of the rows and columns of a largest nonsingular part, as HiGHS's factorisation finds one."""
    m, n = A.shape
    highs = Highs(Polyhedron(A, np.zeros(m), np.zeros(n), np.ones(n), 0), lambda: False)
    highs.set_basis(np.full(n, BASIC), np.full(m, LOWER))
    is_basic = np.zeros(n + m, bool)
    is_basic[highs.basics() if highs.has_basis else slice(n, None)] = True
    return ~is_basic[n:], is_basic[:n]


def _lower_limits(polyhedron: Polyhedron) -> Array:
    return np.where(np.arange(polyhedron.b.size) < polyhedron.inequalities, -np.inf, polyhedron.b)
