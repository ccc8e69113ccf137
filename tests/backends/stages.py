"""Run a function of a test's own on an engine, as the solver runs its stages."""

import uuid

import numpy as np

from linfrac import Problem
from linfrac.arrays import to_numpy
from linfrac.batch.members import Members, Terms
from linfrac_backends.numpy.compiled import CompiledBackend


def chunk_of(batch, backend):
    members = Members.of(batch, backend, batch._precision, Terms(1.0, 1.0, 0.0, 100, False), sparse=False)
    return members.chunk(backend, np.arange(members.count))


def chunk_around(entries, members, backend):
    """A chunk in which only the matrix counts. `entries` has shape (members or 1, rows, columns)."""
    costs, sides = (
        np.zeros((members, size), entries.dtype) + np.arange(members, dtype=entries.dtype)[:, None]
        for size in entries.shape[:0:-1]
    )
    return chunk_of(Problem(costs, costs, A_ub=entries, b_ub=sides), backend)


def run(backend, stage, entries, *arrays, settings=None):
    """`stage(engine, settings, chunk, *arrays)`. New settings keep it from finding another function's code."""
    with backend.session():
        chunk = chunk_around(entries, arrays[0].shape[-1], backend)
        arrays = [backend.asarray(array, array.dtype.name) for array in arrays]
        results = backend.run(stage, settings or uuid.uuid4().hex, chunk, *arrays)
    assert not getattr(backend, "uncompiled", None)
    return tuple(map(to_numpy, results))


def compiled(function, *arrays):
    """`function(engine, *arrays)`, which returns a tuple."""
    entries = np.ones((1, 1, 1), arrays[0].dtype)
    return run(CompiledBackend(), lambda engine, _, __, *symbols: tuple(function(engine, *symbols)), entries, *arrays)


def pattern(rows, columns, links):
    """`links` full rows among rows that share no column. The last column is in no group, and row 1 is empty."""
    nonzero = np.arange(rows)[:, None] == np.arange(columns) % rows
    nonzero[:, -1], nonzero[1] = False, False
    nonzero[2 : 2 + 2 * links : 2] = True
    return nonzero
