"""The interior-point condition (11), which a given start must meet."""

from typing import Any, NamedTuple

import numpy as np

from linfrac.arrays import Array, is_sparse, is_traced, to_numpy
from linfrac.batch.members import is_plain
from linfrac.problem import CORE_AXES, Problem

#: How far an equation may be missed, relative to the size of its terms. The first steps remove what is left.
_TOLERANCE = {"float64": 1e-8, "float32": 1e-5}


class Start(NamedTuple):
    """A strictly feasible point of the Charnes-Cooper program and its dual. Leading axes make a batch."""

    Y: Array
    """(y, t), with x = y / t."""
    z: Array
    """The multipliers of the rows of A_ub, then those of A_eq, then that of the denominator's row."""
    s: Array
    """The dual slack of each entry of Y."""


def as_start(given: Any) -> Start:
    """A copy of (Y, z, s), in arrays of floats on the host."""
    try:
        Y, z, s = (np.array(to_numpy(part), dtype=float) for part in given)
    except (TypeError, ValueError) as error:
        raise ValueError(f"start must be three arrays of numbers, (Y, z, s): {error}") from None
    return Start(Y, z, s)


def check_start(problem: Problem, start: Start) -> None:
    """Raise ValueError, naming each part of the condition that `start` breaks."""
    _check_shapes(problem, start)
    if not is_plain(problem):
        raise ValueError("start is for problems with lb = 0, no ub and a finite b_ub; leave it out to have one made")
    given = {key: getattr(problem, key) for key in CORE_AXES}
    if any(map(is_traced, given.values())):
        return  # there are no values to check; a bad start can cost the answer, but not make it false
    data = {key: array if is_sparse(array) else to_numpy(array) for key, array in given.items()}

    (Y, z, s), split = start, problem.b_ub.shape[-1]
    tolerance, sign = _TOLERANCE[problem._precision], 1 if problem.sense == "min" else -1
    rows, columns = _products(data, Y, z, -1)
    row_terms, column_terms = _products({key: abs(array) for key, array in data.items()}, abs(Y), abs(z), 1)
    rows = rows - (np.arange(z.shape[-1]) == z.shape[-1] - 1)
    costs = sign * _joined(data["c"], data["alpha"][..., None])
    columns, column_terms = columns + s - costs, column_terms + abs(s) + abs(costs)
    is_inequality = np.arange(z.shape[-1]) < split
    parts = [
        ("Y > 0", "Y", Y, Y > 0),
        ("s > 0", "s", s, s > 0),
        ("B Y = (0, 1)", "the residual", rows, is_inequality | (abs(rows) <= tolerance * row_terms)),
        ("B'z + s = C", "the residual", columns, abs(columns) <= tolerance * column_terms),
        ("A_ub y < b_ub t", "the excess", rows, ~is_inequality | (rows < 0)),
        ("z < 0 for the rows of A_ub", "z", z, ~is_inequality | (z < 0)),
    ]
    broken = [
        f"{part} fails, as {name}{_first(values, ~holds)}" for part, name, values, holds in parts if not holds.all()
    ]
    if broken:
        raise ValueError(f"start breaks the interior-point condition: {'; '.join(broken)}")


def _check_shapes(problem: Problem, start: Start) -> None:
    columns, rows = problem.c.shape[-1] + 1, problem.b_ub.shape[-1] + problem.b_eq.shape[-1] + 1
    for name, part in start._asdict().items():
        size, things = (rows, "row and one for the denominator") if name == "z" else (columns, "variable and one for t")
        if part.shape[-1:] != (size,):
            raise ValueError(f"start's {name} has shape {part.shape}, but needs {size} entries: one for each {things}")
        leading, batch = part.shape[:-1], problem.batch_shape
        if len(leading) > len(batch) or any(
            n not in (1, of) for n, of in zip(leading[::-1], batch[::-1], strict=False)
        ):
            raise ValueError(f"start's {name} has batch shape {leading}, but the problem's is {batch}")
        if not np.isfinite(part).all():
            raise ValueError(f"start must be finite, but {name}{_first(part, ~np.isfinite(part))}")


def _products(data: dict[str, Array], Y: np.ndarray, z: np.ndarray, sign_of_b: int) -> tuple[np.ndarray, np.ndarray]:
    """B Y and B'z, where B has the blocks (A_ub, -b_ub), (A_eq, -b_eq) and (d', beta)."""
    blocks = [
        (data["A_ub"], sign_of_b * data["b_ub"]),
        (data["A_eq"], sign_of_b * data["b_eq"]),
        (data["d"][..., None, :], data["beta"][..., None]),
    ]
    rows = _joined(*(_times(A, Y[..., :-1]) + last * Y[..., -1:] for A, last in blocks))
    multipliers = np.split(z, [data["b_ub"].shape[-1], -1], axis=-1)
    columns = sum(
        _joined(_times(A.T if is_sparse(A) else A.mT, part), np.vecdot(last, part)[..., None])
        for (A, last), part in zip(blocks, multipliers, strict=True)
    )
    return rows, np.asarray(columns)


def _times(matrix: Array, vectors: np.ndarray) -> np.ndarray:
    if not is_sparse(matrix):
        return np.matvec(matrix, vectors)
    flat = vectors.reshape(int(np.prod(vectors.shape[:-1])), vectors.shape[-1])
    return (matrix @ flat.T).T.reshape(*vectors.shape[:-1], matrix.shape[0])


def _joined(*parts: np.ndarray) -> np.ndarray:
    batch = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(part, (*batch, part.shape[-1])) for part in parts], axis=-1)


def _first(values: np.ndarray, fails: np.ndarray) -> str:
    index = tuple(map(int, np.argwhere(fails)[0]))
    return f" is {values[index]:.3g} at index {index[0] if len(index) == 1 else index}"
