"""The solve method that CVXPY calls: options in, and a status that claims no more than linfrac's out."""

import math
import time
import warnings
from typing import Any
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from linfrac import solver
from linfrac.arrays import to_numpy
from linfrac.cvxpy.compiled import Compiled, StandIn
from linfrac.result import Result
from linfrac.status import Status

_FOR_THE_COMPILER = ("canon_backend", "enforce_dpp", "ignore_dpp")
_WITHOUT_EFFECT = ("qcp", "warm_start", "bibtex")
_NOT_OFFERED = ("solver", "gp", "nlp", "requires_grad")
_NEARLY_OPTIMAL = 1e-5  # the gap and residuals up to which INACCURATE is CVXPY's "optimal_inaccurate"

_stand_ins: "WeakKeyDictionary[cp.Problem, StandIn]" = WeakKeyDictionary()


def solve(problem: cp.Problem, **options: Any) -> Any:
    """Fill in `problem` and return its value. Options that are not CVXPY's go to `linfrac.solve`."""
    for name in _NOT_OFFERED:
        if options.pop(name, None):
            raise ValueError(f"{name} cannot be combined with method='linfrac'")
    for name in _WITHOUT_EFFECT:
        options.pop(name, None)
    if not problem.variables():
        return problem.solve()  # CVXPY evaluates constants with no solver
    started = time.perf_counter()
    if problem not in _stand_ins:
        _stand_ins[problem] = StandIn(problem)
    stand_in = _stand_ins[problem]
    for parameter in stand_in.program.parameters():
        if parameter.value is None:
            raise cp.error.ParameterError(f"the parameter {parameter.name()} has no value")
    if stand_in.positive:
        if options.get("denominator_sign") == "negative":
            raise ValueError(
                "denominator_sign is 'negative', but inv_pos and ** -1 are defined only for positive values"
            )
        if options.get("denominator_sign", "auto") == "auto":
            options["denominator_sign"] = "positive"

    compiled = Compiled(problem, stand_in, **{name: options.pop(name) for name in _FOR_THE_COMPILER if name in options})
    ready = time.perf_counter()
    result = solver.solve(compiled.problem, **options)
    problem._solver_stats = SolverStats("LINFRAC", time.perf_counter() - ready, ready - started, result.nit, result)  # type: ignore[arg-type]
    problem._clear_solution()  # so that an error below leaves no values of an earlier solve
    problem.unpack(_solution(compiled, result))
    if problem.status == cp.OPTIMAL:
        _check_value(problem, result.fun)
    return problem.value


def _check_value(problem: cp.Problem, optimum: float) -> None:
    """The objective as written must have the value of the ratio as compiled, which a division by 0 would break."""
    value = problem.value
    if not abs(value - optimum) <= _NEARLY_OPTIMAL * (1 + abs(optimum)):
        problem._clear_solution()
        raise cp.SolverError(
            f"linfrac found an optimum of {optimum:.10g}, but the objective as written is {value:.10g} there. "
            "Look for a division by 0, or for large terms that cancel."
        )


def _solution(compiled: Compiled, result: Result) -> Solution:
    status = result.status
    if status == Status.OPTIMAL:
        return compiled.solution(result, cp.OPTIMAL)
    if status == Status.UNBOUNDED:
        return Solution(cp.UNBOUNDED, result.fun, {}, {}, {})
    if status == Status.INFEASIBLE:
        return Solution(cp.INFEASIBLE, math.inf if compiled.problem.sense == "min" else -math.inf, {}, {}, {})

    account = f"linfrac ended with {status.name}. {result.message}"
    if status == Status.NOT_ATTAINED:
        account = (
            f"linfrac ended with {status.name}. The ratio approaches {result.fun:.10g} as the variables grow without "
            "limit, but no point attains it. Bound the variables to get an optimum."
        )
    is_near = all(error <= _NEARLY_OPTIMAL for error in (result.gap, result.primal_residual, result.dual_residual))
    is_limit = status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT)
    if np.isfinite(to_numpy(result.x)).all() and (is_limit or (status == Status.INACCURATE and is_near)):
        warnings.warn(f"Solution may be inaccurate: {account}", stacklevel=4)
        return compiled.solution(result, cp.USER_LIMIT if is_limit else cp.OPTIMAL_INACCURATE)
    raise cp.SolverError(account)  # each of CVXPY's statuses would say something false
