"""CVXPY's own reduction of the constraints to matrices, and its way back to values and duals.

CVXPY compiles a stand-in linear program, in which extra variables equal the numerator and the denominators and cost
1, 2, 3... The costs find their columns, and those columns find the rows that hold the ratio's coefficients.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution
from scipy import sparse
from scipy.optimize import OptimizeResult

from linfrac.arrays import to_numpy
from linfrac.cvxpy.bounds import Bounds
from linfrac.cvxpy.refusals import refusal
from linfrac.cvxpy.target import TARGET
from linfrac.result import Result

_DENSE_UP_TO = 20_000  # entries
_DENSE_FROM = 0.1  # the share of entries that are not 0


class ConeError(cp.SolverError):
    """CVXPY could not reduce the stand-in to linear constraints."""


class StandIn:
    """A linear program that marks each entry of `parts`.

    A part that is convex or concave, and so a scalar, is marked by a variable that lies above or below it.
    """

    def __init__(self, parts: list[Any], constraints: list[Any]) -> None:
        distinct = {constraint.id: constraint for constraint in constraints}  # a repeat would split its dual
        entries, epigraphs = [cp.vec(part, order="F") for part in parts], []
        for place, part in enumerate(entries):
            if not part.is_affine():
                entries[place] = cp.Variable(1)
                epigraphs.append(part <= entries[place] if part.is_convex() else entries[place] <= part)
        self.markers = cp.Variable(sum(part.size for part in parts))
        cost = cp.Minimize(np.arange(1.0, self.markers.size + 1) @ self.markers)
        self.program = cp.Problem(cost, [self.markers == cp.hstack(entries), *epigraphs, *distinct.values()])


class Compiled:
    """A stand-in's numbers at the parameters' present values.

    `terms` has a row for each marked entry: its coefficients, then its constant. `constraints` is for `Problem`.
    """

    def __init__(self, stand_in: StandIn, **options: Any) -> None:
        if not options.get("enforce_dpp") and not stand_in.program.is_dpp():
            options["ignore_dpp"] = True  # no warning, since it may be the rewriting of the ratio that is not DPP
        try:
            with np.errstate(invalid="ignore"):  # CVXPY multiplies infinite bounds by 0, and drops the result
                data, self._chain, self._inverse = stand_in.program.get_problem_data(TARGET, **options)
        except cp.SolverError:
            raise ConeError from None
        if data["bool_vars_idx"] or data["int_vars_idx"]:
            raise refusal("CVXPY reduces it to one with integer variables, which are not supported")

        cost = data["c"]
        self._columns, markers = cost == 0, np.argsort(cost)[-stand_in.markers.size :]
        equalities = _tidy(data["A"], cost.size)
        marked = equalities[:, markers].tocsc()
        self._equalities = np.ones(equalities.shape[0], dtype=bool)
        self._equalities[marked.indices] = False
        # A marked row is a'x + s v = b, so v = (b - a'x) / s.
        terms = np.c_[-equalities[marked.indices].toarray()[:, self._columns], data["b"][marked.indices]]
        self.terms = terms / marked.data[:, None]

        lb, ub = (
            np.full(cost.size, none) if data.get(key) is None else data[key]
            for key, none in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
        )
        inequalities = _tidy(data["G"], cost.size)[:, self._columns]
        limits = np.zeros(0) if data["h"] is None else data["h"]
        self._bounds = bounds = Bounds(inequalities, limits, lb[self._columns], ub[self._columns])
        A_ub, A_eq = _dense_if_better(inequalities[bounds.kept], equalities[self._equalities][:, self._columns])
        rows = {"A_ub": A_ub, "b_ub": limits[bounds.kept], "A_eq": A_eq, "b_eq": data["b"][self._equalities]}
        self.constraints: dict[str, Any] = rows | {"lb": bounds.lb, "ub": bounds.ub}

    def record(self, original: cp.Problem, statistics: dict[str, Any]) -> None:
        """Set `solver_stats`. CVXPY takes them only with a solution, so this one has no point and is to be replaced."""
        original.unpack_results(OptimizeResult(status=2, statistics=statistics), self._chain, self._inverse)

    def solution(self, original: cp.Problem, result: Result, status: str) -> Solution:
        """`result` in terms of the user's variables and constraints."""
        x, of_equalities = np.zeros(self._columns.size), np.zeros(self._equalities.size)
        x[self._columns], of_equalities[self._equalities] = to_numpy(result.x), to_numpy(result.eqlin.marginals)
        marginals = (to_numpy(block.marginals) for block in (result.ineqlin, result.lower, result.upper))
        sign = -1.0 if isinstance(original.objective, cp.Maximize) else 1.0  # CVXPY's duals are those of min -f
        ineqlin, eqlin = ({"marginals": sign * each} for each in (self._bounds.of_rows(*marginals), of_equalities))
        as_from_linprog = OptimizeResult(status=0, x=x, fun=0.0, ineqlin=ineqlin, eqlin=eqlin)
        found = self._chain.invert(as_from_linprog, self._inverse)
        values = {each.id: found.primal_vars[each.id] for each in original.variables()}
        duals = {each.id: found.dual_vars[each.id] for each in original.constraints if each.id in found.dual_vars}
        return Solution(status, result.fun, values, duals, {})


def _tidy(matrix: Any, columns: int) -> Any:
    """By rows, and without the stored zeros that parameters leave."""
    tidy = sparse.csr_array((0, columns)) if matrix is None else sparse.csr_array(matrix, copy=True)
    tidy.eliminate_zeros()
    return tidy


def _dense_if_better(*blocks: Any) -> list[Any]:
    entries, filled = sum(np.prod(block.shape) for block in blocks), sum(block.nnz for block in blocks)
    is_dense = entries <= _DENSE_UP_TO or filled >= _DENSE_FROM * entries
    return [block.toarray() if is_dense else block for block in blocks]
