"""The finish in exact arithmetic: the same code, on NumPy arrays of rational numbers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from linfrac.arrays import Array, tree_map
from linfrac.protocols import Inverse
from linfrac.records import Answer, Chunk, Guess
from linfrac.status import Status
from linfrac.verdict.conclusion import blank_answer
from linfrac.vertex.simplex import Finish
from linfrac_backends.exact import lu
from linfrac_backends.exact.allowance import ALLOWANCE, TooLongError
from linfrac_backends.exact.matrix import ExactMatrix
from linfrac_backends.exact.rationals import as_stored, as_typed
from linfrac_backends.generic import GenericBackend
from linfrac_backends.generic.retiring import merged, select

_TOGETHER = 2048  # entries; members this small share the finish's calls, and are far from their allowance
_A_VARIABLE, _A_NONZERO = 50, 2  # operations at each basis that need no gcd


class _Engine(GenericBackend):
    def invert(self, matrix: Any, rows: Array, columns: Array, units: Array, threshold: Array) -> Inverse:
        ALLOWANCE.begin_basis(threshold.size * _operations(matrix.shape, matrix.rows.size))
        return lu.invert(matrix, rows, columns)


def run_exactly(stage: Callable[..., Answer], is_late: Any, settings: Finish, chunk: Chunk, guess: Guess) -> Answer:
    """A member that would take too long is left in doubt, with a blank answer that has the status to give."""
    members, (rows, columns), found = np.arange(chunk.side.size), chunk.A.shape, []
    engine, step = _Engine(watcher=is_late), max(_TOGETHER // ((rows + 2) * (columns + 2)), 1)
    for some in np.split(members, members[step::step]):
        if was_late := is_late():
            break
        with suppress(TooLongError):
            found.append((some, _on_rationals(stage, engine, settings, *select((chunk, guess), some))))
    others = _undecided(chunk, Status.TIME_LIMIT if was_late else Status.INACCURATE)
    return merged(others, found) if found else others


def _undecided(chunk: Chunk, status: Status) -> Answer:
    blank = blank_answer(chunk)
    solution = blank.solution._replace(status=np.full_like(blank.solution.status, status))
    return blank._replace(solution=solution, in_doubt=np.ones_like(blank.in_doubt))


def _on_rationals(stage: Callable[..., Answer], engine: _Engine, settings: Finish, chunk: Any, guess: Guess) -> Answer:
    dtype, members, (rows, columns, entries) = chunk.c.dtype, chunk.side.size, chunk.A.nonzeros()
    ALLOWANCE.renew(members)
    ALLOWANCE.begin_basis(members * _operations(chunk.A.shape, rows.size))
    read = np.frompyfunc(as_typed if settings.arithmetic.as_typed else as_stored, 1, 1)

    def to_exact(array: Array) -> Array:
        return read(array.astype(float)) if array.dtype.kind == "f" else array

    def to_floats(array: Array) -> Array:
        return array.astype(dtype) if array.dtype.kind in "Of" else array

    matrix = ExactMatrix(chunk.A.shape, rows, columns, np.broadcast_to(to_exact(entries), (rows.size, members)))
    return tree_map(to_floats, stage(engine, settings, *tree_map(to_exact, (chunk._replace(A=matrix), guess))))


def _operations(shape: tuple[int, int], nonzeros: int) -> int:
    return _A_VARIABLE * sum(shape) + _A_NONZERO * nonzeros
