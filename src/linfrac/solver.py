"""`solve`: check the options, choose a backend, run the batch, and shape the result."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np

from linfrac import backend as backends
from linfrac import kernels
from linfrac.arrays import Array, is_sparse, is_traced, namespace, on_device_of, tree_map, without_repeats
from linfrac.backend import Backend
from linfrac.batch import memory
from linfrac.batch.chunks import outcome_like, solve_members
from linfrac.batch.lists import solve_list
from linfrac.batch.members import Members
from linfrac.batch.progress import progress_bar
from linfrac.ipm.method import MethodSettings
from linfrac.job import PRECISIONS, Job
from linfrac.kernels import Kernel
from linfrac.problem import Problem
from linfrac.result import Arrays, Result
from linfrac.validation import one_of, optional_number
from linfrac.watch import Watcher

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
) -> Result | list[Result]:
    """Solve a problem, a batch, or a list of problems of any sizes, which gives a list of results in the same order.

    Args:
        backend: A name that `linfrac backends` lists, or "auto" for the library that the arrays belong to.
        kernel: A name from `linfrac.kernels.available()`, or a `Kernel`.
        denominator_sign: "positive" or "negative" optimises over that part of the feasible set only.
        fallback: Whether a backend that cannot run gives a warning and NumPy's result, or an error.
        tol: The gap and residuals that OPTIMAL must meet. None aims for 5e-9 and accepts 3e-7 in float64.
        max_iter: The most Newton steps that each member may take.
        time_limit: Seconds for the whole call, checked after each Newton step.
        executor: A `concurrent.futures` executor or a Dask client, to spread a batch or a list over.
        verbose: Print a line for each Newton step.
        method: A `linfrac.paper.Algorithm`, in place of the default.
        record: Keep each step in `result.history`.
        progress: Whether to show a progress bar. None shows one on a terminal.

    >>> solve(Problem([-2, 1], [1, 3], alpha=2, beta=4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14])).x.round(6)
    array([7., 0.])
    """
    if method is not None and (isinstance(method, type) or not isinstance(method, MethodSettings)):
        raise ValueError(f"method must be None or a linfrac.paper.Algorithm(...), not {method!r}")
    if (tol := optional_number("tol", tol)) is not None and tol >= 1:
        raise ValueError(f"tol must be below 1, not {tol!r}")
    time_limit = optional_number("time_limit", time_limit, zero=True)
    problems = [problem] if isinstance(problem, Problem) else _listed(problem)
    side = _SIDES[one_of("denominator_sign", denominator_sign, _SIDES)]
    max_iter, kernel = optional_number("max_iter", max_iter, whole=True), kernels.get(kernel)
    chosen = _backends_for(problems, backend, fallback=fallback)
    deadline = None if time_limit is None or math.isinf(time_limit) else time.time() + time_limit
    with progress_bar(sum(math.prod(each.batch_shape) for each in problems), not verbose and progress) as advance:
        call = _Call(kernel, method, side, tol, max_iter, deadline, verbose, record, advance)
        if executor is not None:
            from linfrac.batch.executors import solve_on

            results = solve_on(executor, problems, chosen, call)
        elif isinstance(problem, Problem):
            results = [call.solve(problem, chosen[0])]
        else:
            results = solve_list(problems, chosen, call.solve)
    return results[0] if isinstance(problem, Problem) else results


@dataclass(frozen=True)
class _Call:
    """The checked options of one call to `solve`. With an executor, they are pickled for its workers."""

    kernel: Kernel
    method: MethodSettings | None
    side: float
    tol: float | None
    max_iter: int | None
    deadline: float | None
    verbose: bool
    record: bool
    advance: Callable[[int], Any]

    def solve(self, problem: Problem, backend: Backend) -> Result:
        if not any(map(is_traced, problem._arrays().values())):
            return self._run(problem, backend)
        from linfrac_backends.jax.tracing import solve_traced

        watched = {"verbose": self.verbose, "record": self.record, "time_limit": self.deadline is not None}
        if used := [option for option, is_set in watched.items() if is_set]:
            raise ValueError(f"{' and '.join(used)} cannot be used inside jax.jit, vmap or grad, but max_iter can")
        return solve_traced(problem, replace(self, advance=lambda count: None)._run)

    def _run(self, problem: Problem, backend: Backend) -> Result:
        shape, sparse = problem.batch_shape, _stays_sparse(problem, backend)
        if not sparse:
            memory.check_fits(problem)
        precision = "float64" if sparse else problem._precision
        method = None if self.method is None else self.method._method_for(problem)
        watcher = None
        if self.verbose or self.record or self.deadline is not None:
            watcher = Watcher(self.deadline, problem.sense, math.prod(shape), verbose=self.verbose, record=self.record)

        with backend.session():
            members = Members.of(problem, backend, self.side, sparse=sparse)
            options = self.kernel, method, self.tol, self.max_iter, watcher, sparse
            job = Job(backend, PRECISIONS[precision], members.inequalities, members.plain, *options)
            if members.count:
                flat = solve_members(job, members, self.advance)
                outcome = tree_map(lambda array: backend.xp.reshape(array, (*shape, *array.shape[1:])), flat)
            else:
                outcome = outcome_like(problem, lambda size, dtype: backend.asarray(np.zeros(size), dtype))[0], None
            bounds = (backend.asarray(_own(bound), precision) for bound in (problem.lb, problem.ub))
            arrays = tree_map(backend.deliver, Arrays(*outcome, *bounds))
        history = watcher.histories(shape, members.columns) if watcher and self.record else None
        return Result(arrays, members.inequalities, backend.name, history)


def _own(bound: Array) -> Array:
    """A copy for the result to keep, since the caller may edit the original for the next solve."""
    if isinstance(bound, np.ndarray):
        return np.broadcast_to(without_repeats(bound, bound.ndim).copy(), bound.shape)
    with on_device_of(bound):
        return bound if is_traced(bound) else namespace(bound).asarray(bound, copy=True)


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
            backend = backends.load("numpy")
        chosen.append(backend)
    for reason in reasons:
        backends.fall_back(reason, fallback=fallback)
    return chosen


def _has_sparse_matrix(problem: Problem) -> bool:
    return (is_sparse(problem.A_ub) or is_sparse(problem.A_eq)) and problem.A_ub.ndim == problem.A_eq.ndim == 2


def _stays_sparse(problem: Problem, backend: Backend) -> bool:
    return backend.name == "numpy" and _has_sparse_matrix(problem)


def _check_sparse(problem: Problem, backend: Backend) -> None:
    entries = (problem.b_ub.shape[-1] + problem.b_eq.shape[-1]) * problem.c.shape[-1]
    is_large = backend.name != "numpy" and _has_sparse_matrix(problem) and entries > _SMALL_ENOUGH_TO_FILL
    if is_large and not any(map(is_traced, problem._arrays().values())):
        raise backends.BackendUnavailableError(
            f"the {backend.name} backend has no sparse factorisation, and a matrix of more than "
            f"{_SMALL_ENOUGH_TO_FILL:,} entries is not made dense unasked. Pass dense arrays, or backend='numpy'"
        )
