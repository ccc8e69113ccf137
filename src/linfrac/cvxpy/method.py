"""The solve method that CVXPY calls: options in, and a status that claims no more than linfrac's out."""

import math
import time
import warnings
from typing import Any
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution

from linfrac import solver
from linfrac.arrays import to_numpy
from linfrac.cvxpy import signs
from linfrac.cvxpy.compiled import Compiled, ConeError, StandIn
from linfrac.cvxpy.ratio import SUM_OF_RATIOS, Ratio, ratio_of
from linfrac.cvxpy.refusals import check_constraints, refusal, refusal_of_cone
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.status import Status
from linfrac.validation import one_of, optional_number

_FOR_THE_COMPILER = ("canon_backend", "enforce_dpp", "ignore_dpp")
_WITHOUT_EFFECT = ("qcp", "warm_start", "bibtex")
_NOT_OFFERED = ("solver", "gp", "nlp", "requires_grad")
_NEARLY_OPTIMAL = 1e-5  # the gap and residuals up to which INACCURATE is CVXPY's "optimal_inaccurate"

# Kept between solves, so that new parameter values reuse CVXPY's compilation.
_stand_ins: "WeakKeyDictionary[cp.Problem, tuple[Ratio, StandIn]]" = WeakKeyDictionary()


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
    ratio, compiled = _compile(problem, {name: options.pop(name) for name in _FOR_THE_COMPILER if name in options})
    relaxed, shifted = _problems(ratio, compiled, "max" if isinstance(problem.objective, cp.Maximize) else "min")
    sign, ready = _sign_asked(ratio, options.pop("denominator_sign", "auto")), time.perf_counter()
    limit = optional_number("time_limit", options.pop("time_limit", None), zero=True)

    def in_time(program: Problem, **settings: Any) -> Result:
        left = {} if limit is None else {"time_limit": max(0.0, ready + limit - time.perf_counter())}
        return solver.solve(program, **settings, **left)

    _clear(problem)  # so that an error leaves no values of an earlier solve
    denominator = ratio.denominators[0]
    if not (ratio.numerator.is_affine() and denominator.is_affine()):
        sign = signs.denominator_sign(ratio, relaxed.sense, sign, problem.constraints, in_time)
    result = in_time(shifted, **options, **({} if sign == "auto" else {"denominator_sign": sign}))
    times = {cp.settings.SOLVE_TIME: time.perf_counter() - ready, cp.settings.SETUP_TIME: ready - started}
    compiled.record(problem, times | {cp.settings.NUM_ITERS: result.nit, cp.settings.EXTRA_STATS: result})
    _clear(problem)

    side = -1 if sign == "negative" else 1
    if result.status == signs.status_if_unpressed(side * denominator):
        signs.check_numerator(ratio, relaxed, side, in_time)
    with np.errstate(divide="ignore", invalid="ignore"):  # CVXPY evaluates the objective
        problem.unpack(_solution(problem, compiled, result))
    # The relaxation's optimum is a bound, so an objective that reaches it at x proves x optimal.
    value, is_claim = problem.value, problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    if is_claim and not abs(value - result.fun) <= _NEARLY_OPTIMAL * (1 + abs(result.fun)):
        _clear(problem)
        if not (side * denominator).is_concave():
            signs.check_numerator(ratio, relaxed, side, in_time)
        raise cp.SolverError(
            f"linfrac found an optimum of {result.fun:.10g}, but the objective as written is {value:.10g} there. "
            "Look for a division by 0, or for large terms that cancel."
        )
    return value


def _clear(problem: cp.Problem) -> None:
    problem._clear_solution()  # no public method takes a status away


def _compile(problem: cp.Problem, options: dict[str, Any]) -> tuple[Ratio, Compiled]:
    if problem not in _stand_ins:
        ratio = ratio_of(problem.objective.expr)
        check_constraints(problem)
        denominators = {id(each): each for each in ratio.denominators}.values()
        _stand_ins[problem] = ratio, StandIn([ratio.numerator, *denominators], problem.constraints)
    ratio, stand_in = _stand_ins[problem]
    for parameter in (*problem.parameters(), *stand_in.program.parameters()):
        if parameter.value is None:
            raise cp.error.ParameterError(f"the parameter {parameter.name()} has no value")
    try:
        return ratio, Compiled(stand_in, **options)
    except ConeError:
        raise refusal_of_cone(problem, ratio.numerator, ratio.denominators[0]) from None


def _problems(ratio: Ratio, compiled: Compiled, sense: str) -> tuple[Problem, Problem]:
    """The ratio without its offset, and with it."""
    above, below, *others = compiled.terms
    if not all(np.array_equal(other, below) for other in others):
        raise refusal(SUM_OF_RATIOS)
    problem = Problem(above[:-1], below[:-1], above[-1], below[-1], **compiled.constraints, sense=sense)
    if ratio.offset is None:
        return problem, problem
    above = above + to_numpy(ratio.offset.value).item() * below
    return problem, problem.replace(c=above[:-1], alpha=above[-1])


def _sign_asked(ratio: Ratio, given: Any) -> str:
    sign = one_of("denominator_sign", given, ("auto", "positive", "negative"))
    if ratio.positive and sign == "negative":
        raise ValueError("denominator_sign is 'negative', but inv_pos and ** -1 are defined only for positive values")
    return "positive" if ratio.positive else sign


def _solution(problem: cp.Problem, compiled: Compiled, result: Result) -> Solution:
    status = result.status
    if status == Status.OPTIMAL:
        return compiled.solution(problem, result, cp.OPTIMAL)
    if status == Status.UNBOUNDED:
        return Solution(cp.UNBOUNDED, result.fun, {}, {}, {})
    if status == Status.INFEASIBLE:
        return Solution(
            cp.INFEASIBLE, -math.inf if isinstance(problem.objective, cp.Maximize) else math.inf, {}, {}, {}
        )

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
        return compiled.solution(problem, result, cp.USER_LIMIT if is_limit else cp.OPTIMAL_INACCURATE)
    raise cp.SolverError(account)  # each of CVXPY's statuses would say something false
