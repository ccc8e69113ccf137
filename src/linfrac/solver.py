"""`solve`: check the options, choose a backend, run the batch, and shape the result."""

import math
import time
from collections.abc import Iterable
from typing import Any, overload

import numpy as np

from linfrac import backend as backends
from linfrac import kernels
from linfrac.arrays import is_traced
from linfrac.batch.call import Call, MethodSettings, entries_of, has_sparse_matrix
from linfrac.batch.lists import solve_list
from linfrac.batch.progress import progress_bar
from linfrac.kernels import Kernel
from linfrac.problem import Problem
from linfrac.protocols import Backend
from linfrac.result import Result
from linfrac.validation import counted, one_of, optional_number

_SIDES = {"auto": 0.0, "positive": 1.0, "negative": -1.0}
_SMALL_ENOUGH_TO_FILL = 250_000  # entries of a sparse matrix that a backend with no sparse factor takes as dense


@overload
def solve(problem: Problem, backend: str = "auto", **options: Any) -> Result: ...
@overload
def solve(problem: Iterable[Problem], backend: str = "auto", **options: Any) -> list[Result]: ...
def solve(  # type: ignore[misc]
    problem: Problem | Iterable[Problem],
    backend: str = "auto",
    *,
    kernel: str | Kernel = "log",
    denominator_sign: str = "auto",
    fallback: bool = True,
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    executor: Any = None,
    verbose: bool = False,
    method: MethodSettings | None = None,
    record: bool = False,
    progress: bool | None = None,
    vertex: bool = False,
    start: Result | Iterable[Result] | None = None,
    compile: bool | str = "auto",
) -> Result | list[Result]:
    """Solve a problem, a batch, or a list of problems of any sizes, which gives a list of results in the same order.

    Args:
        backend: A name that `linfrac backends` lists, or "auto" for the library that the arrays belong to.
        kernel: A name from `linfrac.kernels.available()`, or a `Kernel`.
        denominator_sign: "positive" or "negative" optimises over that part of the feasible set only.
        fallback: Whether a backend that cannot run gives a warning and NumPy's result, or an error.
        tol: The most that the gap and residuals of OPTIMAL may be. A larger one ends the iteration sooner.
        max_iter: The most Newton steps that each member may take.
        time_limit: Seconds for the whole call, checked after each step or pivot, or each chunk of compiled code.
        executor: A `concurrent.futures` executor or a Dask client, to spread a batch or a list over.
        verbose: Print a line for each Newton step.
        method: A `linfrac.paper.Algorithm`, in place of the default.
        record: Keep each step in `result.history`.
        progress: Whether to show a progress bar. None shows one on a terminal.
        vertex: Whether to give a vertex where several points are optimal, in place of one between them.
        start: An earlier result of the same sizes to begin from, or for a list one for each problem.
        compile: Whether to generate machine code for this shape of problem. "auto" does when that repays its time.

    >>> solve(Problem([-2, 1], [1, 3], alpha=2, beta=4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14])).x
    array([7., 0.])
    """
    if method is not None and (isinstance(method, type) or not isinstance(method, MethodSettings)):
        raise ValueError(f"method must be None or a linfrac.paper.Algorithm(...), not {method!r}")
    if (tol := optional_number("tol", tol)) is not None and tol >= 1:
        raise ValueError(f"tol must be below 1, not {tol!r}")
    time_limit = optional_number("time_limit", time_limit, zero=True)
    if not isinstance(vertex, bool | np.bool_):
        raise ValueError(f"vertex must be True or False, not {vertex!r}")
    if not isinstance(compile, bool | np.bool_) and not (isinstance(compile, str) and compile == "auto"):
        raise ValueError(f"compile must be True, False or 'auto', not {compile!r}")
    problems = [problem] if isinstance(problem, Problem) else _listed(problem)
    side = _SIDES[one_of("denominator_sign", denominator_sign, _SIDES)]
    max_iter, kernel = optional_number("max_iter", max_iter, whole=True), kernels.get(kernel)
    starts = _starts_for(problems, start, is_list=not isinstance(problem, Problem))
    chosen = _backends_for(problems, backend, fallback=fallback)
    deadline = None if time_limit is None or math.isinf(time_limit) else time.time() + time_limit
    with progress_bar(sum(math.prod(each.batch_shape) for each in problems), not verbose and progress) as advance:
        compile = compile if isinstance(compile, str) else bool(compile)
        call = Call(kernel, method, side, tol, max_iter, deadline, bool(vertex), compile, verbose, record, advance)
        if executor is not None:
            from linfrac.batch.executors import solve_on

            results = solve_on(executor, problems, chosen, call)
        elif isinstance(problem, Problem):
            results = [call.solve(problem, chosen[0], starts[0])]
        else:
            results = solve_list(problems, chosen, call.solve, starts)
    return results[0] if isinstance(problem, Problem) else results


def _listed(problems: Any) -> list[Problem]:
    if isinstance(problems, str | bytes | dict) or not isinstance(problems, Iterable):
        raise ValueError(f"problem must be a linfrac.Problem or a list of them, not {type(problems).__name__}")
    listed = list(problems)
    for index, each in enumerate(listed):
        if not isinstance(each, Problem):
            raise ValueError(f"problem[{index}] must be a linfrac.Problem, not {type(each).__name__}")
    return listed


def _backends_for(problems: list[Problem], name: str, *, fallback: bool) -> list[Backend]:
    """Each problem's backend. Each reason to fall back is given once."""
    reasons: dict[str, None] = {}
    chosen = []
    for problem in problems:
        try:
            backend = backends.select(name, list(problem._arrays().values()))
            _check_sparse(problem, backend)
        except backends.BackendUnavailableError as error:
            reasons[str(error)] = None
            backend = backends.host()
        chosen.append(backend)
    for reason in reasons:
        backends.fall_back(reason, fallback=fallback)
    return chosen


def _check_sparse(problem: Problem, backend: Backend) -> None:
    is_large = has_sparse_matrix(problem) and entries_of(problem) > _SMALL_ENOUGH_TO_FILL
    if is_large and backend.can.sparse_above is None and not any(map(is_traced, problem._arrays().values())):
        raise backends.BackendUnavailableError(
            f"the {backend.name} backend has no sparse factorisation, and a matrix of more than "
            f"{_SMALL_ENOUGH_TO_FILL:,} entries is not made dense unasked. Pass dense arrays, or "
            f"backend={backends.host().name!r}"
        )


def _starts_for(problems: list[Problem], start: Any, *, is_list: bool) -> list[Result | None]:
    if start is None:
        return [None] * len(problems)
    is_many = is_list and isinstance(start, list | tuple)
    starts = list(start) if is_many else [start] * len(problems)
    if len(starts) != len(problems):
        raise ValueError(f"start has {counted(len(starts), 'result', 'results')}, but the list has {len(problems)}")
    for index, (problem, each) in enumerate(zip(problems, starts, strict=True)):
        _check_start(f"start[{index}]" if is_many else "start", each, problem)
    return starts


def _check_start(name: str, start: Any, problem: Problem) -> None:
    if not isinstance(start, Result):
        raise ValueError(f"{name} must be the linfrac.Result of an earlier solve, not {type(start).__name__}")
    solution, shape = start._arrays.solution, problem.batch_shape
    sizes = solution.x.shape[-1], start._inequalities, solution.slack.shape[-1] - start._inequalities
    wanted = problem.c.shape[-1], problem.b_ub.shape[-1], problem.b_eq.shape[-1]
    if sizes != wanted:
        theirs, ours = ("{} variables, {} inequalities and {} equalities".format(*each) for each in (sizes, wanted))
        raise ValueError(f"{name} is the result of a problem with {theirs}, but this one has {ours}")
    leading = start.batch_shape
    if len(leading) > len(shape) or any(n not in (1, of) for n, of in zip(leading[::-1], shape[::-1], strict=False)):
        raise ValueError(f"{name} has batch shape {leading}, but the problem's is {shape}")
