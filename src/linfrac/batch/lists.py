"""Group a list of problems of any sizes into batches."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from linfrac.arrays import Array, is_sparse, is_traced, to_numpy
from linfrac.backend import Backend
from linfrac.problem import CORE_AXES, Problem
from linfrac.result import Arrays, Result
from linfrac.verdict.records import Proof

Size = tuple[int, int, int]  # variables, inequalities, equalities

_MOST_SHAPES = 4  # beyond this many, a backend that compiles gets problems padded to a few common sizes
# A padded variable lies in [0, 1] and appears nowhere; a padded row is 0 <= inf or 0 = 0.
_PADDING = {"ub": 1.0, "b_ub": math.inf}


def solve_list(
    problems: Sequence[Problem], backends: Sequence[Backend], solve: Callable[[Problem, Backend], Result]
) -> list[Result]:
    """One result for each problem, in order. `solve` takes a problem or a batch."""
    pad = len({_size(problem) for problem in problems}) > _MOST_SHAPES
    groups: dict[Hashable, list[int]] = {}
    for place, (problem, backend) in enumerate(zip(problems, backends, strict=True)):
        size = _rounded(_size(problem)) if pad and backend.compiles else _size(problem)
        key = (size, backend, problem.sense, problem._precision) if _can_stack(problem) else place
        groups.setdefault(key, []).append(place)

    results: dict[int, Result] = {}
    for places in groups.values():
        group, backend = [problems[place] for place in places], backends[places[0]]
        if len(group) == 1:
            results[places[0]] = solve(group[0], backend)
            continue
        if backend.xp is not np and not backend.compiles:
            with backend.session():
                results.update(zip(places, solve(_stacked_on_device(group, backend), backend), strict=True))
            continue
        size = tuple(map(max, zip(*map(_size, group), strict=True)))
        batch = solve(_stacked(group, size), backend)._mapped(to_numpy)  # type: ignore[arg-type]
        with backend.session():
            for place, problem, result in zip(places, group, batch, strict=True):
                trimmed = result if _size(problem) == size else _trimmed(result, _size(problem))
                results[place] = trimmed._mapped(lambda array, backend=backend: _delivered(backend, array))  # type: ignore[misc]
    return [results[place] for place in range(len(problems))]


def _size(problem: Problem) -> Size:
    return problem.c.shape[-1], problem.b_ub.shape[-1], problem.b_eq.shape[-1]


def _rounded(size: Size) -> tuple[int, ...]:
    """One class for each doubling of the variables and of the rows."""
    return max(size[0] - 1, 15).bit_length(), max(size[1] + size[2] - 1, 15).bit_length()


def _can_stack(problem: Problem) -> bool:
    return not problem.batch_shape and not any(
        is_sparse(each) or is_traced(each) for each in problem._arrays().values()
    )


def _stacked(group: Sequence[Problem], size: Size) -> Problem:
    n, inequalities, equalities = size
    arrays = {}
    for key, axes in CORE_AXES.items():
        rows = inequalities if key.endswith("_ub") else equalities
        shape = () if axes == 0 else (rows, n) if axes == 2 else (rows,) if key.startswith("b_") else (n,)
        arrays[key] = stack = np.full((len(group), *shape), _PADDING.get(key, 0.0), dtype=group[0]._precision)
        for place, problem in enumerate(group):
            array = to_numpy(getattr(problem, key))
            stack[(place, *map(slice, array.shape))] = array
    return Problem(**arrays, sense=group[0].sense)


def _stacked_on_device(group: Sequence[Problem], backend: Backend) -> Problem:
    """Problems of one size, whose arrays do not pass through the host."""

    def stacked(arrays: list[Array]) -> Array:
        if all(isinstance(array, np.ndarray) for array in arrays):
            return np.stack(arrays, dtype=group[0]._precision)
        return backend.xp.stack([backend.asarray(array, group[0]._precision) for array in arrays])

    return Problem(**{key: stacked([getattr(each, key) for each in group]) for key in CORE_AXES}, sense=group[0].sense)


def _trimmed(result: Result, size: Size) -> Result:
    n, inequalities, equalities = size
    solution, evidence, lb, ub = result._arrays
    rows = np.r_[:inequalities, result._inequalities : result._inequalities + equalities]

    def cut(part: Array) -> Array:
        return Proof(part.rows[rows], part.lower[:n], part.upper[:n]) if isinstance(part, Proof) else part[:n]

    solution = solution._replace(
        **{key: getattr(solution, key)[:n] for key in ("x", "lower_marginals", "upper_marginals")},
        **{key: getattr(solution, key)[rows] for key in ("slack", "row_marginals")},
    )
    arrays = Arrays(solution, evidence and evidence._make(map(cut, evidence)), lb[:n], ub[:n])
    history = result.history and replace(result.history, x=result.history.x[:, :n])
    return replace(result, _arrays=arrays, _inequalities=inequalities, history=history)


def _delivered(backend: Backend, array: np.ndarray) -> Array:
    return backend.deliver(backend.asarray(array, array.dtype.name))
