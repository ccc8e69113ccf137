"""Join the results of a problem's spans."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linfrac.arrays import to_numpy, tree_map, without_repeats
from linfrac.batch.outcomes import joined_evidence, not_started
from linfrac.problem import Problem
from linfrac.protocols import Backend
from linfrac.result import Arrays, Result
from linfrac.watch import Watcher


def joined(parts: Sequence[Result], problem: Problem, backend: Backend) -> Result:
    """The result of a whole problem on the caller's device, from those of its spans on the host."""
    whole, shape = parts[0], problem.batch_shape
    if shape:

        def concatenated(*arrays: np.ndarray) -> np.ndarray:
            return np.concatenate(arrays).reshape(*shape, *arrays[0].shape[1:])

        solution = tree_map(concatenated, *(part._arrays.solution for part in parts))
        evidence = joined_evidence([(len(part), part._arrays.evidence) for part in parts])
        evidence = tree_map(lambda array: array.reshape(*shape, *array.shape[1:]), evidence)
        lb, ub = (
            np.asarray(without_repeats(bound, bound.ndim - 1), dtype=whole.x.dtype)
            for bound in map(to_numpy, (problem.lb, problem.ub))
        )
        arrays = whole._arrays._replace(solution=solution, evidence=evidence, lb=lb, ub=ub)
        history = None if whole.history is None else concatenated(*(part.history for part in parts))
        whole = replace(whole, _arrays=arrays, history=history, compiled=any(part.compiled for part in parts))
    whole = whole._labelled(problem)
    if backend.can.on_host:
        return whole
    with backend.session():
        whole = whole._mapped(lambda array: backend.deliver(backend.asarray(array, array.dtype.name)))
    return backend.differentiated(lambda *_: whole, problem, ())  # the optimum is all that a derivative needs


def out_of_time(problem: Problem, backend: str, *, record: bool) -> Result:
    """For members that no worker returned before the deadline: no point, and no steps."""
    rows = problem.b_ub.shape[-1] + problem.b_eq.shape[-1]
    solution = not_started(problem.batch_shape, rows, problem.c.shape[-1], problem._precision)
    history = None
    if record:
        watcher = Watcher(None, math.prod(problem.batch_shape), verbose=False, record=True)
        history = watcher.histories(problem.batch_shape, problem.c.shape[-1])
    return Result(Arrays(solution, None, problem.lb, problem.ub), problem.b_ub.shape[-1], backend, history)
