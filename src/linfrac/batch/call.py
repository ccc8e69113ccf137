"""The checked options of one call to `solve`, and what they do to one problem or batch."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np

from linfrac.arrays import (
    NO_LIMIT,
    Array,
    is_sparse,
    is_traced,
    namespace,
    on_device_of,
    reshaped,
    tree_map,
    without_repeats,
)
from linfrac.batch import memory
from linfrac.batch.chunks import solve_members
from linfrac.batch.members import Members, Terms, is_plain, redundancy
from linfrac.batch.outcomes import outcome_like
from linfrac.ipm.driver import Method
from linfrac.kernels import Kernel
from linfrac.problem import Problem
from linfrac.protocols import Backend, Workload
from linfrac.result import Arrays, Result
from linfrac.transform.charnes_cooper import Form
from linfrac.verdict.settings import Settings
from linfrac.watch import Watcher

_LARGE, _MANY = 10_000, 10  # entries of a matrix, and the members from which a batch repays dense, compiled code
_SPARSE_SHARE = 0.1


@runtime_checkable
class MethodSettings(Protocol):
    """What `solve(method=...)` takes."""

    @property
    def _most_steps(self) -> int: ...

    def _method_for(self, problem: Problem) -> Method:
        """Raises ValueError if the settings do not fit the problem."""


@dataclass(frozen=True)
class Call:
    """With an executor, it is pickled for the workers."""

    kernel: Kernel
    method: MethodSettings | None
    side: float
    tol: float | None
    max_iter: int | None
    deadline: float | None
    vertex: bool
    compile: bool | str
    verbose: bool
    record: bool
    advance: Callable[[int], Any]
    threaded: bool = True

    def solve(self, problem: Problem, backend: Backend, start: Result | None = None) -> Result:
        watching = {"verbose": self.verbose, "record": self.record, "time_limit": self.deadline is not None}
        used = [option for option, is_set in watching.items() if is_set]
        result = backend.differentiated(partial(self._run, start), problem, used)
        return result._labelled(problem)

    def _run(self, start: Result | None, problem: Problem, backend: Backend, plain: bool | None = None) -> Result:
        shape, count = problem.batch_shape, math.prod(problem.batch_shape)
        takes_sparse = backend.can.sparse_above is not None and has_sparse_matrix(problem)
        sparse = takes_sparse and entries_of(problem) > (backend.can.sparse_above or 0)
        if backend.can.sparse_above is not None and self.method is None and not sparse and _is_mostly_zeros(problem):
            problem, sparse = _with_sparse_matrices(problem), True
        if not sparse:
            memory.check_fits(problem)
        dtype = "float64" if takes_sparse else problem._precision
        plain = is_plain(problem) if plain is None else plain
        form = Form(problem.b_ub.shape[-1], plain, 0 if sparse else redundancy(problem))
        settings, steps = Settings(form, dtype, self.kernel), NO_LIMIT
        if self.method is not None:
            settings, steps = replace(settings, method=self.method._method_for(problem)), self.method._most_steps
        sense = 1.0 if problem.sense == "min" else -1.0
        terms = Terms(sense, self.side, self.tol or 0.0, self.max_iter or steps, self.vertex)
        is_watched = self.verbose or self.record or self.deadline is not None
        watcher = Watcher(self.deadline, count, verbose=self.verbose, record=self.record) if is_watched else None

        with backend.session():
            members = Members.of(problem, backend, dtype, terms, sparse=sparse)
            if start is not None and self.method is None and backend.can.eager and _has_basis(start):
                members = members.starting_from(start._arrays.solution, backend, shape, dtype)
            threaded = self.threaded and not (sparse and self.vertex)  # each member goes on from the last one's basis
            is_warm = self.method is None and (self.vertex or members.has_start)
            work = Workload(count, members.matrices, dtype, self.compile, threaded, settings, watcher, is_warm)
            fitted = backend.fitted(work) if count else backend
            if count:
                advance = (lambda count: None) if is_traced(members.sources["c"].values) else self.advance
                flat = solve_members(fitted, work, members, advance)
                outcome = tree_map(lambda array: reshaped(array, (*shape, *array.shape[1:])), flat)
            else:
                outcome = outcome_like(problem, lambda size, dtype: backend.asarray(np.zeros(size), dtype))[0], None
            bounds = (backend.asarray(_own(bound), dtype) for bound in (problem.lb, problem.ub))
            arrays = Arrays(*outcome, *bounds)
            arrays = arrays if backend.can.on_host else tree_map(backend.deliver, arrays)
        history = watcher.histories(shape, members.columns) if watcher and self.record else None
        return Result(arrays, members.inequalities, backend.name, history, compiled=fitted.can.compiled)


def has_sparse_matrix(problem: Problem) -> bool:
    return (is_sparse(problem.A_ub) or is_sparse(problem.A_eq)) and problem.A_ub.ndim == problem.A_eq.ndim == 2


def entries_of(problem: Problem) -> int:
    return (problem.b_ub.shape[-1] + problem.b_eq.shape[-1]) * problem.c.shape[-1]


def _is_mostly_zeros(problem: Problem) -> bool:
    """Whether dense arrays hold a sparse model, and one so large that each dense pivot would cost a sparse solve."""
    blocks, entries = (problem.A_ub, problem.A_eq), entries_of(problem)
    if entries < _LARGE * min(math.prod(problem.batch_shape), _MANY) or problem._precision != "float64":
        return False
    if not all(isinstance(block, np.ndarray) and block.ndim == 2 for block in blocks):
        return False
    return sum(map(np.count_nonzero, blocks)) < _SPARSE_SHARE * entries


def _with_sparse_matrices(problem: Problem) -> Problem:
    from scipy.sparse import csr_array

    return problem.replace(A_ub=csr_array(problem.A_ub), A_eq=csr_array(problem.A_eq))


def _has_basis(start: Result) -> bool:
    places = start._arrays.solution.column_places
    return places is not None and not is_traced(places)


def _own(bound: Array) -> Array:
    """A copy for the result to keep, since the caller may edit the original for the next solve."""
    if isinstance(bound, np.ndarray):
        distinct = without_repeats(bound, bound.ndim)
        return bound.copy() if bound.size < 1000 or distinct is bound else np.broadcast_to(distinct.copy(), bound.shape)
    if getattr(bound, "requires_grad", False):
        return bound.detach().clone()
    with on_device_of(bound):
        return bound if is_traced(bound) else namespace(bound).asarray(bound, copy=True)
