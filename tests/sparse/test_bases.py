"""The factors of singular bases, on which SuperLU's complete factorisation reads memory that it has not written."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import sparse

from linfrac_backends.sparse.lu import Inverter
from linfrac_backends.sparse.matrix import SparseMatrix


def cycles(rng, nodes):
    """An arc leaves each node, so the pattern has a full diagonal, but the columns of each cycle cancel."""
    identity = np.eye(nodes)
    return rng.permutation(identity - identity[:, (np.arange(nodes) + rng.integers(1, 4, nodes)) % nodes], axis=1)


def band(rng, rows):
    """Its pattern alone is singular."""
    places = (np.arange(rows) + rng.integers(-8, 8, (2, rows))) % rows
    return np.eye(rows)[:, places[0]] + 2 * np.eye(rows)[:, places[1]]


def ranks_and_errors(make):
    rng, found = np.random.default_rng(0), []
    for size in rng.integers(20, 120, 150):
        A, every = make(rng, size), np.ones((size, 1), bool)
        inverse = Inverter(SparseMatrix(sparse.csr_array(A))).invert(every, every, np.ones((size, 1)))
        x = np.cos(np.arange(size))[:, None] * inverse.columns
        found.append((inverse.columns.sum(), np.linalg.matrix_rank(A), abs(inverse.times(A @ x) - x).max()))
    return np.transpose(found)


@pytest.mark.parametrize("make", [cycles, band])
def test_a_singular_basis_is_cut_down_and_does_not_end_the_process(make, monkeypatch):
    monkeypatch.setenv("MALLOC_PERTURB_", "165")  # glibc then fills new memory with numbers that are no indices
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        kept, ranks, errors = process.submit(ranks_and_errors, make).result()
    np.testing.assert_array_equal(kept, ranks)
    assert errors.max() < 1e-9
