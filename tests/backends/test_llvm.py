"""Whole solves on the compiled backend. Each new shape costs a compilation of about a second."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

import linfrac
import oracle
from linfrac import Problem, Status
from linfrac.batch import chunks
from linfrac_backends import llvm

pytest.importorskip("llvmlite")


def solve(problem, **options):
    result = linfrac.solve(problem, "llvm", fallback=False, **options)
    assert result.backend == "llvm"
    return result


def bounded_batch(count, rows=5, columns=10, equalities=0):
    """Feasible at a positive point, and bounded by a positive first row."""
    rng = np.random.default_rng(rows)
    matrix = rng.standard_normal((count, rows, columns))
    matrix[:, 0] = rng.uniform(0.5, 1.5, (count, columns))
    side, split = np.matvec(matrix, rng.uniform(0.5, 1.5, (count, columns))), rows - equalities
    blocks = {
        "A_ub": matrix[:, :split],
        "b_ub": side[:, :split] + 0.5,
        "A_eq": matrix[:, split:],
        "b_eq": side[:, split:],
    }
    return Problem(rng.standard_normal((count, columns)), rng.uniform(0.5, 1.5, (count, columns)), 0.5, 1.0, **blocks)


@pytest.fixture
def compiled_alone(monkeypatch):
    """NumPy finishes whatever the compiled pass leaves, and so would hide its faults."""
    monkeypatch.setattr(chunks, "inquire", lambda *_: pytest.fail("the compiled pass left a member open"))


@pytest.mark.usefixtures("compiled_alone")
@pytest.mark.parametrize(
    ("shape", "changes"),
    [((5, 10), {}), ((19, 70, 3), {"ub": 2.0, "sense": "max"}), ((70, 6), {})],
    ids=["small", "wide with bounds and equalities", "tall"],
)
def test_every_number_is_numpys_and_the_value_is_the_oracles(shape, changes):
    batch = bounded_batch(11, *shape).replace(**changes)
    ours, theirs = solve(batch), linfrac.solve(batch, "numpy")
    assert ours.success.all()
    np.testing.assert_allclose(ours.fun, oracle.answers(batch)[1], rtol=1e-7, atol=1e-7)
    assert np.abs(ours.nit - theirs.nit).max() <= 1
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-5)
    for block in ("ineqlin", "eqlin", "lower", "upper"):
        np.testing.assert_allclose(getattr(ours, block).marginals, getattr(theirs, block).marginals, atol=1e-6)
        np.testing.assert_allclose(getattr(ours, block).residual, getattr(theirs, block).residual, atol=1e-4)


@pytest.mark.parametrize("shape", [(4, 3, 2), (2, 0, 0)])
def test_degenerate_problems_get_the_oracles_status_in_any_units(shape):
    batch = oracle.degenerate_batch(1, 150, *shape)
    statuses, values = oracle.answers(batch)
    assert len(set(statuses)) >= 5
    for problem in (batch, oracle.rescaled(batch, 2)):
        result = solve(problem)
        np.testing.assert_array_equal(result.status, statuses)
        np.testing.assert_allclose(result.fun, values, rtol=1e-6, atol=1e-6)


@pytest.mark.usefixtures("compiled_alone")
def test_a_shared_matrix_gives_the_answers_of_its_copies():
    batch = bounded_batch(9)
    shared = batch.replace(A_ub=batch.A_ub[0], b_ub=batch.b_ub[0], A_eq=None, b_eq=None)
    np.testing.assert_array_equal(solve(shared).x, solve(shared.replace(A_ub=np.tile(shared.A_ub, (9, 1, 1)))).x)
    np.testing.assert_allclose(solve(shared).fun, oracle.answers(shared)[1], atol=1e-7)


def test_float32_stays_float32():
    batch = bounded_batch(21)
    single = Problem(**{key: np.asarray(getattr(batch, key), np.float32) for key in oracle.AXES})
    result = solve(single)
    assert result.success.all()
    assert result.x.dtype == result.fun.dtype == np.float32
    np.testing.assert_allclose(result.fun, solve(batch).fun, rtol=1e-3, atol=1e-3)
    assert abs(result.nit.mean() - linfrac.solve(single, "numpy").nit.mean()) < 1


def test_a_members_answer_is_the_same_alone_and_beside_one_that_fails():
    batch = bounded_batch(7)
    side = batch.b_ub.copy()
    side[2, 0] = -1.0
    together = solve(batch.replace(b_ub=side))
    assert together.status[2] == Status.INFEASIBLE
    for index in (0, 3, 6):
        np.testing.assert_array_equal(together.x[index], solve(oracle.member(batch, index)).x)


def test_any_layout_in_memory_is_read_and_left_unchanged():
    batch = bounded_batch(6)
    backwards = np.ascontiguousarray(batch.A_ub[::-1, ::-1, ::-1])[::-1, ::-1, ::-1]
    for matrix in (backwards, np.asfortranarray(batch.A_ub), np.repeat(batch.A_ub, 2, axis=0)[::2]):
        matrix.flags.writeable = False
        np.testing.assert_array_equal(solve(batch.replace(A_ub=matrix)).x, solve(batch).x)
        np.testing.assert_array_equal(matrix, batch.A_ub)


def test_chunks_and_callers_on_threads_share_one_compilation(monkeypatch):
    batch = bounded_batch(1001)
    whole = solve(batch)
    compilations = llvm._compiled_glance.cache_info().misses
    monkeypatch.setenv("LINFRAC_THREADS", "3")
    monkeypatch.setattr(llvm, "_CHUNK_ENTRIES", 20_000)
    with ThreadPoolExecutor(2) as callers:
        for result in callers.map(solve, [batch] * 2):
            np.testing.assert_allclose(result.x, whole.x, atol=1e-6)
    assert llvm._compiled_glance.cache_info().misses == compilations


def test_the_limit_on_steps_is_kept():
    result = solve(bounded_batch(5), max_iter=2)
    assert result.status.tolist() == [Status.ITERATION_LIMIT] * 5
    assert result.nit.tolist() == [2] * 5


def test_what_is_not_compiled_runs_on_numpys_primitives(monkeypatch):
    batch = bounded_batch(3)
    one, values = oracle.member(batch, 0), oracle.answers(batch)[1]
    monkeypatch.setattr(llvm, "_compiled_glance", lambda *_: pytest.fail("it was compiled"))
    other_kernel = next(name for name in linfrac.kernels.available() if name != "log")
    for options in ({"kernel": other_kernel}, {"time_limit": 600}, {"record": True}):
        np.testing.assert_allclose(solve(batch, **options).fun, values, atol=1e-7)
    assert solve(batch, time_limit=0).status.tolist() == [Status.TIME_LIMIT] * 3
    monkeypatch.setattr(llvm, "_MOST_ENTRIES", 49)
    np.testing.assert_allclose(solve(batch).fun, values, atol=1e-7)
    assert solve(one.replace(A_ub=sparse.csr_array(one.A_ub))).fun == pytest.approx(values[0], abs=1e-7)


@pytest.mark.parametrize("cause", ["not installed", "too old"])
def test_without_llvmlite_it_falls_back_with_the_cause_and_the_cure(monkeypatch, cause):
    if cause == "too old":
        monkeypatch.setattr("llvmlite.__version__", "0.43.0")
    else:
        monkeypatch.setitem(sys.modules, "llvmlite", None)
    problem, message = linfrac.paper.instance(2), f"llvm backend cannot run: llvmlite .*{cause}; install .* llvm extra"
    with pytest.warns(linfrac.BackendFallbackWarning, match=message):
        result = linfrac.solve(problem, "llvm")
    assert (result.backend, result.fun) == ("numpy", pytest.approx(16 / 5))
    with pytest.raises(linfrac.BackendUnavailableError, match=message):
        solve(problem)
