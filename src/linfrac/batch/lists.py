"""Group a list of problems of any sizes into batches."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from linfrac.arrays import Array, is_sparse, is_traced, to_numpy, tree_map
from linfrac.batch.padding import ABSENT, Size, trimmed
from linfrac.problem import CORE_AXES, Problem
from linfrac.protocols import Backend
from linfrac.result import Result

_MOST_SHAPES = 4  # beyond this many, a backend that compiles gets problems padded to a few common sizes


def solve_list(
    problems: Sequence[Problem],
    backends: Sequence[Backend],
    solve: Callable[..., Result],
    starts: Sequence[Result | None] | None = None,
) -> list[Result]:
    """One result for each problem, in order. `solve` takes a problem or a batch, a backend, and perhaps a start."""
    pad = len({_size(problem) for problem in problems}) > _MOST_SHAPES
    groups: dict[object, list[int]] = {}
    for place, (problem, backend) in enumerate(zip(problems, backends, strict=True)):
        kind = _rounded(_size(problem)) if pad and backend.can.fixed_sizes else _size(problem)
        key = (kind, backend, problem.sense, problem._precision) if _can_stack(problem) else place
        groups.setdefault(key, []).append(place)

    results: dict[int, Result] = {}
    for places in groups.values():
        group, backend = [problems[place] for place in places], backends[places[0]]
        earlier = [starts[place] if starts else None for place in places]
        if len(group) == 1:
            results[places[0]] = solve(group[0], backend, earlier[0])
            continue
        if backend.xp is not np:
            with backend.session():
                results.update(zip(places, solve(_stacked_on_device(group, backend), backend), strict=True))
            continue
        size = Size(*map(max, zip(*map(_size, group), strict=True)))
        batch = solve(_stacked(group, size), backend, _stacked_starts(earlier) if backend.can.eager else None)
        is_on_host, deliver = isinstance(batch.x, np.ndarray), partial(_delivered, backend)
        with backend.session():
            for place, problem, result in zip(places, group, batch._mapped(to_numpy), strict=True):
                own = result if _size(problem) == size else _trimmed(result, _size(problem), size)
                results[place] = own if is_on_host else own._mapped(deliver)
    return [results[place]._labelled(problem) for place, problem in enumerate(problems)]


def _size(problem: Problem) -> Size:
    return Size(problem.c.shape[-1], problem.b_ub.shape[-1], problem.b_eq.shape[-1])


def _rounded(size: Size) -> tuple[int, ...]:
    """One class for each doubling of the variables and of the rows."""
    return max(size.variables - 1, 15).bit_length(), max(size.rows - 1, 15).bit_length()


def _can_stack(problem: Problem) -> bool:
    return not problem.batch_shape and not any(
        is_sparse(each) or is_traced(each) for each in problem._arrays().values()
    )


def _stacked(group: Sequence[Problem], size: Size) -> Problem:
    n, inequalities, equalities = size
    arrays: dict[str, Array] = {}
    for key, axes in CORE_AXES.items():
        rows = inequalities if key.endswith("_ub") else equalities
        shape = () if axes == 0 else (rows, n) if axes == 2 else (rows,) if key.startswith("b_") else (n,)
        arrays[key] = np.full((len(group), *shape), ABSENT.get(key, 0.0), dtype=group[0]._precision)
        for place, problem in enumerate(group):
            array = to_numpy(getattr(problem, key))
            arrays[key][(place, *map(slice, array.shape))] = array
    return Problem(**arrays, sense=group[0].sense)


def _stacked_starts(starts: Sequence[Result | None]) -> Result | None:
    """Results of one size as one batch, if each has a basis."""
    solutions = [start._arrays.solution for start in starts if start is not None]
    if (first := starts[0]) is None or any(solution.column_places is None for solution in solutions):
        return None
    solution = tree_map(lambda *arrays: np.stack(list(map(to_numpy, arrays))), *solutions)
    return replace(first, _arrays=first._arrays._replace(solution=solution, evidence=None))


def _stacked_on_device(group: Sequence[Problem], backend: Backend) -> Problem:
    """Problems of one size, whose arrays do not pass through the host."""

    def stacked(arrays: list[Array]) -> Array:
        if all(isinstance(array, np.ndarray) for array in arrays):
            return np.stack(arrays, dtype=group[0]._precision)
        return backend.xp.stack([backend.asarray(array, group[0]._precision) for array in arrays])

    return Problem(**{key: stacked([getattr(each, key) for each in group]) for key in CORE_AXES}, sense=group[0].sense)


def _trimmed(result: Result, size: Size, padded: Size) -> Result:
    history = result.history and replace(result.history, x=result.history.x[:, : size.variables])
    alone = trimmed(result._mapped(lambda array: array[..., None])._arrays, size, padded)
    result = replace(result, _arrays=alone, _inequalities=size.inequalities, history=history)
    return result._mapped(lambda array: array[..., 0])


def _delivered(backend: Backend, array: np.ndarray) -> Array:
    return backend.deliver(backend.asarray(array, array.dtype.name))
