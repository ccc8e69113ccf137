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
from linfrac.cvxpy.ratio import SUM_OF_RATIOS, ratio_of
from linfrac.cvxpy.refusals import check_constraints, refusal, refusal_of_cone
from linfrac.cvxpy.target import TARGET
from linfrac.problem import Problem
from linfrac.result import Result

_DENSE_UP_TO = 20_000  # entries
_DENSE_FROM = 0.1  # the share of entries that are not 0


class StandIn:
    """Kept between solves, so that new parameter values reuse CVXPY's compilation."""

    def __init__(self, problem: cp.Problem) -> None:
        ratio = ratio_of(problem.objective.expr)
        check_constraints(problem)
        parts = [cp.reshape(part, (1,), order="F") for part in (ratio.numerator, *ratio.denominators)]
        self.markers = cp.Variable(len(parts))
        self.definition = self.markers == cp.hstack(parts)
        cost = cp.Minimize(np.arange(1.0, len(parts) + 1) @ self.markers)
        distinct = {constraint.id: constraint for constraint in problem.constraints}  # a repeat would split its dual
        self.program = cp.Problem(cost, [self.definition, *distinct.values()])
        self.sense = "max" if isinstance(problem.objective, cp.Maximize) else "min"
        self.positive = ratio.positive


class Compiled:
    """The `linfrac.Problem` for the parameters' present values."""

    def __init__(self, original: cp.Problem, stand_in: StandIn, **options: Any) -> None:
        self._stand_in = stand_in
        if not options.get("enforce_dpp") and not stand_in.program.is_dpp():
            options["ignore_dpp"] = True  # no warning, since it may be the rewriting of the ratio that is not DPP
        try:
            data, self._chain, self._inverse = stand_in.program.get_problem_data(TARGET, **options)
        except cp.SolverError:
            raise refusal_of_cone(original) from None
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
        numerator, denominator, *others = terms / marked.data[:, None]
        if not all(np.array_equal(other, denominator) for other in others):
            raise refusal(SUM_OF_RATIOS)

        lb, ub = (
            np.full(cost.size, none) if data.get(key) is None else data[key]
            for key, none in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
        )
        inequalities = _tidy(data["G"], cost.size)[:, self._columns]
        limits = np.zeros(0) if data["h"] is None else data["h"]
        self._bounds = bounds = Bounds(inequalities, limits, lb[self._columns], ub[self._columns])
        A_ub, A_eq = _dense_if_better(inequalities[bounds.kept], equalities[self._equalities][:, self._columns])
        self.problem = Problem(
            numerator[:-1],
            denominator[:-1],
            numerator[-1],
            denominator[-1],
            A_ub=A_ub,
            b_ub=limits[bounds.kept],
            A_eq=A_eq,
            b_eq=data["b"][self._equalities],
            lb=bounds.lb,
            ub=bounds.ub,
            sense=stand_in.sense,
        )

    def solution(self, result: Result, status: str) -> Solution:
        """`result` in terms of the user's variables and constraints."""
        x, of_equalities = np.zeros(self._columns.size), np.zeros(self._equalities.size)
        x[self._columns], of_equalities[self._equalities] = to_numpy(result.x), to_numpy(result.eqlin.marginals)
        marginals = (to_numpy(block.marginals) for block in (result.ineqlin, result.lower, result.upper))
        sign = 1.0 if self._stand_in.sense == "min" else -1.0  # CVXPY's duals of a maximum are those of min -f
        ineqlin, eqlin = ({"marginals": sign * each} for each in (self._bounds.of_rows(*marginals), of_equalities))
        as_from_linprog = OptimizeResult(status=0, x=x, fun=0.0, ineqlin=ineqlin, eqlin=eqlin)
        found = self._chain.invert(as_from_linprog, self._inverse)
        found.primal_vars.pop(self._stand_in.markers.id)
        found.dual_vars.pop(self._stand_in.definition.id)
        return Solution(status, result.fun, found.primal_vars, found.dual_vars, {})


def _tidy(matrix: Any, columns: int) -> Any:
    """By rows, and without the stored zeros that parameters leave."""
    tidy = sparse.csr_array((0, columns)) if matrix is None else sparse.csr_array(matrix, copy=True)
    tidy.eliminate_zeros()
    return tidy


def _dense_if_better(*blocks: Any) -> list[Any]:
    entries, filled = sum(np.prod(block.shape) for block in blocks), sum(block.nnz for block in blocks)
    is_dense = entries <= _DENSE_UP_TO or filled >= _DENSE_FROM * entries
    return [block.toarray() if is_dense else block for block in blocks]
