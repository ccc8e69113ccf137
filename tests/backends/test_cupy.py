"""CuPy's eager path, run against the test double and compared with the oracle."""

import inspect
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import import_module

import numpy as np
import pytest
from scipy import sparse

import linfrac
import oracle
from backends import cupy_double
from backends.cupy_double import gpu
from dea import oracle as dea_oracle
from linfrac import Problem, Status
from linfrac.problem import CORE_AXES
from linfrac_backends.cupy import decompose


@pytest.fixture
def cupy(monkeypatch, tmp_path):
    monkeypatch.setenv("LINFRAC_CACHE_DIR", str(tmp_path))  # a kernel that another test left there would be used
    with cupy_double.installed() as double:
        yield double


def uploaded(cupy, problem, dtype="float64"):
    return Problem(**{key: cupy.asarray(getattr(problem, key), dtype) for key in CORE_AXES}, sense=problem.sense)


def bounded_batch(count, rows, columns, *, shared=False):
    rng = np.random.default_rng(rows)
    matrix = rng.uniform(0.1, 1, (rows, columns) if shared else (count, rows, columns))
    c, d = rng.normal(size=(count, columns)), rng.uniform(0.1, 1, (count, columns))
    return Problem(c, d, 0.5, 1.0, A_ub=matrix, b_ub=rng.uniform(1, 2, (count, rows)))


@cache
def awkward_batch():
    batch = oracle.degenerate_batch(3, 80, 3, 2, 1)
    return batch, *oracle.answers(batch)


def assert_agrees(result, status, fun, tolerance=1e-6):
    assert result.backend == "cupy"
    np.testing.assert_array_equal(result.status.get(), status)
    np.testing.assert_allclose(result.fun.get(), fun, rtol=tolerance, atol=tolerance)


def test_the_double_has_the_signatures_of_the_real_wheel():
    real = pytest.importorskip("cupy")

    def parameters(function):
        return [(each.name, each.kind, each.default) for each in inspect.signature(function).parameters.values()]

    for name, function in cupy_double.FUNCTIONS.items():
        module, _, key = name.rpartition(".")
        assert parameters(function) == parameters(getattr(import_module(module), key)), name
    assert all(isinstance(getattr(real, name), real.ufunc) for name in cupy_double.UFUNCS)
    for name, contents in cupy_double._contents().items():
        assert contents.keys() <= set(dir(import_module(name))), name
    assert vars(cupy_double._contents()["cupy.cuda"]["runtime"]).keys() <= set(dir(real.cuda.runtime))
    classes = [(getattr(cupy_double, name), getattr(real.cuda, name)) for name in ("Device", "Module", "MemoryPool")]
    for mine, theirs in [(cupy_double.ndarray, real.ndarray), *classes]:
        assert {name for name in dir(mine) if not name.startswith("_")} <= set(dir(theirs))
    assert issubclass(real.cuda.memory.OutOfMemoryError, MemoryError)
    assert hasattr(real.cuda.MemoryPointer, "ptr")
    assert real.cuda.Device.__hash__ is cupy_double.Device.__hash__ is None


def test_the_double_refuses_what_cupy_refuses(cupy):
    here = cupy.ones(2)
    for mistake in (np.asarray, lambda x: x + np.ones(2), lambda x: np.ones(2) * x, lambda x: cupy.maximum(x, [1, 2])):
        with pytest.raises(TypeError):
            mistake(here)
    with cupy.cuda.Device(1), pytest.raises(ValueError, match="device"):
        cupy.sqrt(here)
    assert (gpu.waits, float(here[0]), here[here > 0].shape, gpu.waits) == (0, 1.0, (2,), 2)


def test_every_status(cupy):
    batch, status, fun = awkward_batch()
    assert set(status) == set(range(Status.INACCURATE))
    result = linfrac.solve(uploaded(cupy, batch))
    assert_agrees(result, status, fun)
    assert isinstance(result.ray, cupy.ndarray)
    assert result[int(np.argmax(status == Status.INFEASIBLE))].certificate.infeasible is not None


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("shape", [(3, 7), (7, 3)])
def test_batches(cupy, shape, shared, dtype):
    batch = bounded_batch(4, *shape, shared=shared)
    result = linfrac.solve(uploaded(cupy, batch, dtype))
    assert_agrees(result, *oracle.answers(batch), tolerance=1e-6 if dtype == "float64" else 1e-3)
    assert result.x.dtype == result.lower.residual.dtype == dtype
    assert (4, 4, 4) in gpu.factored  # all members in one call, and the smaller side


def test_host_data_is_uploaded_when_cupy_is_asked_for(cupy):
    problem = oracle.member(bounded_batch(1, 3, 5), 0)
    result = linfrac.solve(problem, backend="cupy", fallback=False)
    assert (result.status, result.fun) == pytest.approx(oracle.answer(problem), abs=1e-6)
    assert isinstance(result.x, cupy.ndarray)
    assert gpu.factored[-1] == (4, 4)


def test_the_solve_runs_on_the_device_of_the_arrays(cupy):
    batch, status, fun = awkward_batch()
    with cupy.cuda.Device(1):
        arrays = {key: cupy.asarray(getattr(batch, key)) for key in CORE_AXES}
    result = linfrac.solve(Problem(**arrays))
    assert_agrees(result, status, fun)
    assert [part.device.id for part in (result.x, result.success, result.upper.residual)] == [1, 1, 1]
    assert gpu.current == 0


@pytest.mark.parametrize("kernel", ["log", linfrac.kernels.available()[-1]])
def test_an_iteration_waits_once_and_downloads_only_who_is_active(cupy, kernel, monkeypatch):
    problem, spent, cholesky = uploaded(cupy, bounded_batch(6, 10, 40)), [], cupy.linalg.cholesky
    linfrac.backend.load("cupy")  # the trial of the device
    monkeypatch.setattr(cupy.linalg, "cholesky", lambda a: spent.append((gpu.waits, gpu.downloaded)) or cholesky(a))
    with import_module("cupyx").errstate(linalg="raise"):  # the caller's setting, which makes CuPy itself wait
        assert (linfrac.solve(problem, kernel=kernel, max_iter=3).nit.get() == 3).all()
        assert gpu.linalg == "raise"
    assert np.diff(spent[-3:], axis=0).tolist() == [[1, 6], [1, 6]]


def test_finished_members_are_dropped(cupy):
    linfrac.solve(uploaded(cupy, awkward_batch()[0]))
    members = [shape[0] if len(shape) == 3 else 1 for shape in gpu.factored]
    assert max(members) == 80
    assert np.mean(members) < 40


@pytest.mark.parametrize("room", ["free_bytes", "limit"])
def test_a_batch_is_cut_to_fit_the_device_and_the_pool(cupy, room):
    batch = bounded_batch(7, 2, 2)
    setattr(gpu, room, 160_000)
    assert_agrees(linfrac.solve(uploaded(cupy, batch)), *oracle.answers(batch))
    assert max(shape[0] for shape in gpu.factored if len(shape) == 3) == 3


def test_a_batch_in_host_memory_goes_up_a_chunk_at_a_time(cupy):
    batch, gpu.limit = bounded_batch(7, 4, 9), 340_000
    assert_agrees(linfrac.solve(batch, "cupy"), *oracle.answers(batch))
    assert max(gpu.uploads) == batch.A_ub[:3].nbytes


def test_a_chunk_that_does_not_fit_is_halved_and_no_member_is_lost(cupy):
    batch = bounded_batch(9, 6, 12)
    whole = linfrac.solve(batch, "cupy", record=True)
    gpu.capacity, gpu.factored = gpu.used + 0.7 * gpu.peak, []
    halved = linfrac.solve(batch, "cupy", record=True)
    assert_agrees(halved, *oracle.answers(batch))
    assert gpu.factored[-1][0] <= 5
    assert [each.fun.size for each in halved.history] == [each.fun.size for each in whole.history]
    gpu.capacity = gpu.used + 2000
    with pytest.raises(MemoryError):
        linfrac.solve(batch, "cupy")


@pytest.mark.parametrize("travels", [False, True])
def test_workers_keep_the_callers_device(cupy, monkeypatch, travels):
    batch, devices, cholesky = bounded_batch(4, 2, 3), set(), cupy.linalg.cholesky
    monkeypatch.setattr(cupy.linalg, "cholesky", lambda a: devices.add(a.device.id) or cholesky(a))
    with ThreadPoolExecutor(2) as pool, cupy.cuda.Device(1):
        if travels:  # as it would to another process
            submit = pool.submit
            monkeypatch.setattr(pool, "submit", lambda solve, task: submit(solve, pickle.loads(pickle.dumps(task))))
        result = linfrac.solve(batch, "cupy", executor=pool)
    assert_agrees(result, *oracle.answers(batch))
    assert devices == {result.x.device.id} == {1}


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_failed_factor_gives_nan_and_spoils_no_other(cupy, dtype):
    rng = np.random.default_rng(0)
    roots, units = rng.normal(size=(6, 5, 9)), 10 ** rng.uniform(-6, 6, (6, 5))
    matrices = roots @ roots.mT * units[:, :, None] * units[:, None, :]
    matrices[1, 0, 1] = matrices[1, 1, 0] = 2 * np.sqrt(matrices[1, 0, 0] * matrices[1, 1, 1])
    matrices[2, 4, 4] *= -1
    matrices[3, 2, 2] = np.nan
    matrices[4] = 1
    expected = rng.normal(size=(6, 5))
    sides = cupy.asarray(np.matvec(matrices, expected / units).T, dtype)
    assert np.isfinite(cupy.linalg.cholesky(cupy.asarray(matrices[1:3], dtype)).get()).all()
    found = decompose(cupy.asarray(matrices, dtype))(sides).get().T * units
    assert np.isnan(found[1:5]).all()
    np.testing.assert_allclose(found[[0, 5]], expected[[0, 5]], atol=1e3 * np.finfo(dtype).eps)


def test_a_finite_factor_of_another_matrix_is_caught(cupy, monkeypatch):
    """cuSOLVER promises nothing about what it leaves, so the diagonal may be positive."""
    monkeypatch.setattr(cupy.linalg, "cholesky", lambda a: cupy.asarray(np.tril(a.get())))
    solve = decompose(cupy.asarray([[[1.0, 0], [0, 1]], [[1, 2], [2, 1]]]))
    np.testing.assert_array_equal(solve(cupy.ones((2, 2))).get(), [[1, np.nan], [1, np.nan]])


def test_a_list_of_problems(cupy):
    problems = [oracle.member(bounded_batch(2, rows, 4), index) for index in (0, 1) for rows in (2, 3)]
    with cupy.cuda.Device(1):
        listed = [uploaded(cupy, problem) for problem in problems]
    for problem, result in zip(problems, linfrac.solve(listed), strict=True):
        assert (result.status, result.fun) == pytest.approx(oracle.answer(problem), abs=1e-6)
        assert (result.backend, result.x.device.id) == ("cupy", 1)


def test_a_list_stays_on_the_device(cupy):
    listed = [uploaded(cupy, oracle.member(bounded_batch(2, 3, 400), index)) for index in (0, 1)]
    gpu.downloaded = 0
    assert all(result.success for result in linfrac.solve(listed))
    assert gpu.downloaded < 400  # less than one x


def test_dea(cupy):
    inputs, outputs = np.random.default_rng(0).uniform(1, 9, (2, 12, 2))
    result = linfrac.dea.efficiency(cupy.asarray(inputs), cupy.asarray(outputs), rts="vrs", fallback=False)
    np.testing.assert_allclose(result.scores, dea_oracle.scores(inputs, outputs, rts="vrs"), atol=1e-6)
    assert max(map(len, gpu.factored)) == 3


@pytest.mark.parametrize("has_start", [False, True])
def test_the_method_of_the_paper(cupy, has_start):
    problem = linfrac.paper.instance(3)
    method = linfrac.paper.Algorithm(start=linfrac.paper.start(3, 1) if has_start else None)
    result = linfrac.solve(problem, backend="cupy", fallback=False, method=method, record=True)
    assert (result.status, result.fun) == pytest.approx(oracle.answer(problem), abs=1e-6)
    assert result.history.fun.size == result.nit == linfrac.solve(problem, method=method).nit


def sparse_box(size):
    """The least of -sum(x) / (sum(x) + size) with x <= 1 is -1/2."""
    return Problem(-np.ones(size), np.ones(size), 0, size, A_ub=sparse.eye_array(size), b_ub=np.ones(size))


def test_a_small_sparse_problem_is_made_dense(cupy):
    result = linfrac.solve(sparse_box(20), backend="cupy", fallback=False)
    assert (result.backend, result.status, result.fun) == ("cupy", Status.OPTIMAL, pytest.approx(-0.5, abs=1e-6))


def test_a_large_sparse_problem_runs_on_the_cpu_with_a_warning(cupy):
    problem = sparse_box(600)
    problem = problem.replace(c=cupy.asarray(problem.c))
    with pytest.warns(linfrac.BackendFallbackWarning, match="cupy.*sparse") as caught:
        result = linfrac.solve(problem)
    assert len(caught) == 1
    assert (result.backend, result.status, result.fun) == ("numpy", Status.OPTIMAL, pytest.approx(-0.5, abs=1e-6))
    with pytest.raises(linfrac.BackendUnavailableError, match="sparse"):
        linfrac.solve(problem, fallback=False)


def test_the_backend_describes_itself_and_can_be_sent_to_a_worker(cupy):
    with cupy.cuda.Device(1):
        backend = linfrac.backend.load("cupy")
    assert backend.describe() == "CuPy 14.0.0 on device 1, a test double"
    assert pickle.loads(pickle.dumps(backend)) == backend
