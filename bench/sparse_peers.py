"""What users do today: Charnes-Cooper by hand, then an LP solver with its default settings, whose word is taken."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

import linfrac
from linfrac import Problem, Status

TIME_LIMIT = 10.0

Answer = tuple[Status, float, np.ndarray | None]


class Program(NamedTuple):
    """Minimise q'y with A_ub y <= 0, A_eq y = (0, ..., 0, 1) and y >= lower. The last entry of y is t."""

    q: np.ndarray
    A_ub: Any
    A_eq: Any
    lower: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> "Program":
        def homogeneous(matrix: Any, limits: np.ndarray) -> Any:
            return sparse.hstack([sparse.csr_array(matrix), -limits[:, None]], format="csr")

        identity = sparse.eye_array(problem.c.size, format="csr")
        below, above = np.isfinite(problem.lb) & (problem.lb != 0), np.isfinite(problem.ub)
        inequalities = [
            homogeneous(problem.A_ub, problem.b_ub),
            homogeneous(-identity[below], -problem.lb[below]),
            homogeneous(identity[above], problem.ub[above]),
        ]
        equalities = [homogeneous(problem.A_eq, problem.b_eq), np.r_[problem.d, problem.beta][None]]
        q = np.r_[problem.c, problem.alpha] * (1 if problem.sense == "min" else -1)
        lower = np.r_[np.where(problem.lb >= 0, 0.0, -np.inf), 0.0]
        return cls(q, sparse.vstack(inequalities), sparse.vstack(equalities), lower)

    @property
    def b_eq(self) -> np.ndarray:
        return np.r_[np.zeros(self.A_eq.shape[0] - 1), 1.0]


def _recovered(problem: Problem, status: Status, y: Any) -> Answer:
    if status != Status.OPTIMAL:
        return status, np.nan, None
    y = np.asarray(y)
    with np.errstate(all="ignore"):
        return status, problem.c @ y[:-1] + problem.alpha * y[-1], y[:-1] / y[-1]


def _loaded(program: Program, solver: str) -> Any:
    bounds = program.lower, np.full(program.q.size, np.inf)
    return _engine(
        solver, program.q, program.A_ub, np.zeros(program.A_ub.shape[0]), program.A_eq, program.b_eq, *bounds
    )


def _engine(solver: str, cost: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, lb: Any, ub: Any) -> Any:
    matrix = sparse.vstack([sparse.csr_array(A_ub), sparse.csr_array(A_eq)], format="csc")
    highspy.Highs.resetGlobalScheduler(True)  # HiGHS refuses to run if an earlier user chose other threads
    engine = highspy.Highs()
    for option, value in {"output_flag": False, "solver": solver, "threads": 1, "time_limit": TIME_LIMIT}.items():
        engine.setOptionValue(option, value)
    sizes = *matrix.shape[::-1], matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    limits = lb, ub, np.r_[np.full(b_ub.size, -np.inf), b_eq], np.r_[b_ub, b_eq]
    continuous = np.zeros(cost.size, np.int32)
    engine.passModel(*sizes, 0.0, cost, *limits, matrix.indptr, matrix.indices, matrix.data, continuous)
    return engine


def highs_ready(problem: Problem) -> Any:
    """HiGHS's interior-point method, about to run. A linear program is given to it as it is."""
    if problem.d.any():
        return _loaded(Program.of(problem), "ipm")
    cost = problem.c * (1 if problem.sense == "min" else -1)
    return _engine("ipm", cost, problem.A_ub, problem.b_ub, problem.A_eq, problem.b_eq, problem.lb, problem.ub)


def highs(problem: Problem, solver: str) -> Answer:
    engine = _loaded(Program.of(problem), solver)
    engine.run()
    claims = {"kOptimal": Status.OPTIMAL, "kInfeasible": Status.INFEASIBLE, "kUnbounded": Status.UNBOUNDED}
    status = claims.get(engine.getModelStatus().name, Status.INACCURATE)
    return _recovered(problem, status, engine.getSolution().col_value)


def highs_warm(batch: Problem, *, primal: bool = False) -> np.ndarray:
    """The optima of members that differ only in c, from one model whose cost is changed, and whose basis stays."""
    costs, sign = batch.c, 1 if batch.sense == "min" else -1
    engine, values = _loaded(Program.of(batch.replace(c=costs[0])), "simplex"), []
    engine.setOptionValue("time_limit", np.inf)  # it counts all the runs together
    if primal:
        engine.setOptionValue("simplex_strategy", 4)
    for cost in costs:
        engine.changeColsCost(cost.size, np.arange(cost.size, dtype=np.int32), sign * cost)
        engine.run()
        is_optimal = engine.getModelStatus() == highspy.HighsModelStatus.kOptimal
        values.append(sign * engine.getInfo().objective_function_value if is_optimal else np.nan)
    return np.array(values)


def clarabel(problem: Problem) -> Answer:
    import clarabel

    program = Program.of(problem)
    size, equalities = program.q.size, program.A_eq.shape[0]
    signs = -sparse.eye_array(size, format="csr")[program.lower == 0]
    matrix = sparse.csc_matrix(sparse.vstack([program.A_eq, program.A_ub, signs]))
    inequalities = matrix.shape[0] - equalities
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, TIME_LIMIT
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(inequalities)]
    b = np.r_[program.b_eq, np.zeros(inequalities)]
    found = clarabel.DefaultSolver(sparse.csc_matrix((size, size)), program.q, matrix, b, cones, settings).solve()
    claims = {"Solved": Status.OPTIMAL, "PrimalInfeasible": Status.INFEASIBLE, "DualInfeasible": Status.UNBOUNDED}
    return _recovered(problem, claims.get(str(found.status), Status.INACCURATE), found.x)


def ours(problem: Problem) -> Answer:
    result = linfrac.solve(problem, time_limit=TIME_LIMIT)
    return result.status, result.fun, result.x


SOLVERS = {
    "linfrac": ours,
    "HiGHS simplex": lambda problem: highs(problem, "simplex"),
    "HiGHS interior point": lambda problem: highs(problem, "ipm"),
    "Clarabel": clarabel,
}
