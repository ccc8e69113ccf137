"""A pool that forks is refused before it starts, wherever the backend would hang in it."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

import linfrac
from backends import cupy_double

BATCH = linfrac.Problem([[-2, 1], [-1, 1]], [1, 3], alpha=2, beta=4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.parametrize("name", ["jax", "torch", "cupy"])
def test_a_forking_pool_is_refused(name):
    if name != "cupy":
        pytest.importorskip(name)
    with cupy_double.installed(), ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        with pytest.raises(ValueError, match=f"fork.*{name}.*spawn"):
            linfrac.solve(BATCH, name, executor=pool)
        with pytest.raises(ValueError, match=f"fork.*{name}.*spawn"):
            linfrac.dea.efficiency([[1], [2]], [[1], [1]], backend=name, executor=pool)
        assert not pool._processes
