import logging
import multiprocessing
import os
import pickle
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

import linfrac
import oracle
from linfrac import Problem, Status, kernels, paper
from linfrac.arrays import to_numpy, tree_map
from linfrac.batch import blas
from linfrac.batch.executors import dispatch, partition, worker


def sweep(count, rows=12, columns=20, seed=0):
    """Members that share a matrix."""
    rng = np.random.default_rng(seed)
    c, A = rng.normal(size=(*np.atleast_1d(count), columns)), rng.random((rows, columns))
    return Problem(c, np.ones(columns), beta=1, A_ub=A, b_ub=1)


def assert_same(found, expected):
    def compare(left, right):
        assert (left.shape, left.dtype) == (right.shape, right.dtype)
        np.testing.assert_allclose(to_numpy(left), to_numpy(right), rtol=1e-6, atol=1e-7)

    assert found.backend == expected.backend
    assert (found._arrays.evidence is None) == (expected._arrays.evidence is None)
    tree_map(compare, found._arrays, expected._arrays)


@pytest.fixture
def small_tasks(monkeypatch):
    """So that a quick batch makes many."""
    monkeypatch.setattr(partition, "_FULL_TASK", 2**14)


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3, "the user's") as pool:
        yield pool


class Metered(Executor):
    """A third party's executor, which tells nothing of its workers and counts what passes through it."""

    def __init__(self, pool):
        self.pool, self.sent, self.futures, self.most_in_flight = pool, [], [], 0

    def submit(self, function, /, *args):
        self.sent.append(pickle.dumps(args))
        self.futures.append(self.pool.submit(function, *args))
        self.most_in_flight = max(self.most_in_flight, sum(not future.done() for future in self.futures))
        return self.futures[-1]

    def copies_of(self, array):
        return sum(message.count(array.tobytes()) for message in self.sent)


@pytest.mark.parametrize("start_method", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_processes_give_the_true_answers_in_order(start_method):
    if start_method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {start_method}")
    mixed, shared = oracle.degenerate_batch(0, 40, 4, 3, 1), sweep(100)
    with ProcessPoolExecutor(2, multiprocessing.get_context(start_method)) as pool:
        found = linfrac.solve([mixed, shared], backend="numpy", executor=pool)
    status, fun = oracle.answers(mixed)
    assert len(set(status)) >= 4
    np.testing.assert_array_equal(found[0].status, status)
    np.testing.assert_allclose(found[0].fun, fun, atol=1e-6)
    assert_same(found[0], linfrac.solve(mixed, backend="numpy"))
    assert_same(found[1], linfrac.solve(shared, backend="numpy"))


def one_infeasible():
    return sweep(7).replace(b_ub=np.r_[np.ones(6), -1][:, None] * np.ones(12))


def as_float32(problem):
    return problem.replace(**{name: array.astype(np.float32) for name, array in problem._arrays().items()})


BATCHES = {
    "one problem": lambda: sweep(()),
    "one member": lambda: sweep(1),
    "no members": lambda: sweep((0, 3)),
    "members all alike": lambda: sweep(()).replace(alpha=np.broadcast_to(1.0, (2, 4))),
    "a grid": lambda: sweep((1, 9)).replace(A_ub=np.random.default_rng(1).random((2, 1, 12, 20)), sense="max"),
    "own bounds": lambda: sweep(7).replace(ub=np.linspace(0.01, 1, 7)[:, None]),
    "evidence in one task": one_infeasible,
    "sparse": lambda: sweep(4).replace(A_ub=sparse.csr_array(sweep(4).A_ub)),
}


@pytest.mark.parametrize("name", BATCHES)
def test_every_kind_of_batch_equals_a_local_run(name, threads):
    assert_same(linfrac.solve(BATCHES[name](), executor=threads), linfrac.solve(BATCHES[name]()))


def test_single_precision_is_kept(threads):
    found = linfrac.solve(as_float32(sweep(7)), executor=threads)
    assert found.x.dtype == found.lower.residual.dtype == np.float32
    np.testing.assert_allclose(found.fun, linfrac.solve(sweep(7)).fun, atol=1e-3)


def test_a_list_keeps_its_order(threads):
    problems = [sweep((), rows=2 + seed % 3, seed=seed) for seed in range(9)]
    problems[4:4] = [BATCHES["sparse"](), sweep(0), one_infeasible(), problems[0]]
    for found, expected in zip(linfrac.solve(problems, executor=threads), linfrac.solve(problems), strict=True):
        assert_same(found, expected)
    assert linfrac.solve([], executor=threads) == []


def test_results_return_to_the_device_of_the_arrays(threads):
    xp = pytest.importorskip("array_api_strict")
    problem, device = sweep(3, rows=2, columns=3), xp.Device("device1")
    found = linfrac.solve(problem.replace(c=xp.asarray(problem.c, device=device)), executor=threads)
    assert (found.backend, found.x.device) == ("generic", device)
    np.testing.assert_allclose(to_numpy(found.fun), linfrac.solve(problem).fun, atol=1e-7)


@pytest.mark.parametrize("as_list", [False, True])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_shared_data_goes_about_once_a_worker_and_few_tasks_are_in_flight(as_list, small_tasks, monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    batch = sweep(400)
    with ProcessPoolExecutor(2) as pool:
        pool.submit(int).result()  # a worker forked later would inherit the matrix
        metered = Metered(pool)
        found = linfrac.solve([batch.replace(c=c) for c in batch.c] if as_list else batch, executor=metered)
    np.testing.assert_allclose([each.fun for each in found], linfrac.solve(batch).fun, atol=1e-7)
    assert len(metered.sent) >= 14
    assert 1 <= metered.copies_of(batch.A_ub) <= 5  # a copy meant for one worker may reach the other
    assert metered.most_in_flight <= 4


def test_threads_are_sent_no_shared_data_and_none_is_left_behind(threads, small_tasks):
    batch, metered = sweep(60), Metered(threads)
    matrix = sparse.csr_array(batch.A_ub)
    found = linfrac.solve([batch, *(batch.replace(c=c, A_ub=matrix) for c in batch.c[:2])], executor=metered)
    assert found[2].fun == pytest.approx(found[0].fun[1], abs=1e-6)
    assert len(metered.sent) > 2
    assert metered.copies_of(batch.A_ub) == metered.copies_of(matrix.data) == 0
    assert not worker.held


def test_workers_start_no_threads_and_restore_the_limit_of_blas(threads, monkeypatch):
    from linfrac_backends.numpy.eager import EagerBackend

    seen, run = set(), EagerBackend.run

    def blas_threads():
        return frozenset(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")

    def watched(*args):
        seen.add((threading.current_thread().name.startswith("the user's"), blas_threads()))
        return run(*args)

    monkeypatch.setenv("LINFRAC_THREADS", "4")
    monkeypatch.setattr(EagerBackend, "run", watched)
    monkeypatch.setattr(EagerBackend, "chunk_size", lambda *args, **options: 2)
    blas._libraries.cache_clear()
    blas._libraries(True)
    with threadpool_limits(2, user_api="blas"):
        before = blas_threads()
        assert linfrac.solve(sweep(12), backend="numpy", executor=threads).success.all()
        assert blas_threads() == before
    assert seen == {(True, frozenset([1]))}


def test_options_reach_the_workers(threads):
    batch, options = sweep((2, 2)), {"max_iter": 3, "record": True, "kernel": kernels.available()[1]}
    found, expected = linfrac.solve(batch, executor=threads, **options), linfrac.solve(batch, **options)
    assert (found.status == Status.ITERATION_LIMIT).all()
    for index in np.ndindex(2, 2):
        assert len(found.history[index].fun) >= 3
        np.testing.assert_allclose(found[index].history.x, expected[index].history.x, atol=1e-9)


def test_each_member_keeps_its_own_start(threads):
    starts = [paper.start(2, ipc) for ipc in (1, 2, 3)]
    method = paper.Algorithm(start=[np.array(part) for part in zip(*starts, strict=True)], eps=1e-2)
    batch = paper.instance(2).replace(alpha=np.full(3, paper.instance(2).alpha))
    found = linfrac.solve(batch, method=method, executor=threads)
    assert len(set(found.fun)) == 3
    assert_same(found, linfrac.solve(batch, method=method))


def test_progress_counts_every_member_once(threads, monkeypatch, capsys):
    counts = []
    monkeypatch.setattr(linfrac.solver, "progress_bar", contextmanager(lambda total, wanted: (yield counts.append)))
    linfrac.solve(one_infeasible(), executor=threads, verbose=True)
    assert sorted(counts) == [1, 3, 3]
    assert capsys.readouterr().out.splitlines()[2:] == ["7 of 7 problems are back from the executor"]


def test_the_time_limit_stops_the_sending_and_gives_every_member_a_status(threads, small_tasks):
    found, alone = linfrac.solve(
        [sweep(300), sweep((), 1, 1).replace(alpha=[1.0])], executor=threads, time_limit=0, record=True
    )
    assert found.status.tolist() == [Status.TIME_LIMIT] * 300
    assert np.isfinite(found[0].x).all()
    assert np.isnan(found[-1].x).all()
    assert found[-1].nit == len(found[-1].history.fun) == 0
    assert alone.status.tolist() == [Status.TIME_LIMIT]


def test_the_time_limit_holds_when_the_executor_never_answers(monkeypatch):
    class Stalled(Executor):
        def submit(self, function, /, *args):
            futures.append(Future())
            return futures[-1]

    futures = []
    monkeypatch.setattr(dispatch, "_GRACE", 0.01)
    assert linfrac.solve(sweep(9), executor=Stalled(), time_limit=0.01).status.tolist() == [Status.TIME_LIMIT] * 9
    assert linfrac.solve(sweep(()), executor=Stalled(), time_limit=0).status is Status.TIME_LIMIT
    assert futures
    assert all(future.cancelled() for future in futures)


def test_an_error_on_a_worker_reaches_the_caller(threads):
    class Broken(kernels.Kernel):
        def psi(self, t):
            raise ArithmeticError("my kernel")

        dpsi = psi

    with pytest.raises(ArithmeticError, match="my kernel"):
        linfrac.solve(sweep(9), executor=threads, kernel=Broken(), record=True)
    assert not worker.held


@pytest.mark.parametrize(("executor", "named"), [(4, "int"), ("dask", "str"), (ThreadPoolExecutor, "the class Thr")])
def test_a_non_executor_is_refused(executor, named):
    with pytest.raises(ValueError, match=f"executor must be a concurrent.futures .* Dask Client, not {named}"):
        linfrac.solve(sweep(2), executor=executor)


def test_traced_arrays_are_refused(threads):
    jax = pytest.importorskip("jax")
    with pytest.raises(ValueError, match="executor cannot be used inside jax"):
        jax.eval_shape(lambda c: linfrac.solve(Problem(c, [1, 1], beta=1), executor=threads).fun, np.ones(2))


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    on_loopback = {"host": "127.0.0.1", "dashboard_address": None}
    on_loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, silence_logs=logging.CRITICAL, **on_loopback
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def tokens_on_workers(client):
    def tokens():
        from linfrac.batch.executors import worker

        return [*worker.held, *worker._received]

    return [token for each in client.run(tokens).values() for token in each]


@pytest.mark.parametrize("through_get_executor", [False, True])
def test_dask_uses_both_workers_and_no_task_carries_the_matrix(client, through_get_executor, small_tasks, monkeypatch):
    def executed():
        return np.array(list(client.run(lambda dask_worker: dask_worker.state.executed_count).values()))

    def metered(function, task, **options):
        sent.append(pickle.dumps(task))
        return submit(function, task, **options)

    batch, before, sent, submit = sweep(200), executed(), [], client.submit
    monkeypatch.setattr(client, "submit", metered)
    assert_same(
        linfrac.solve(batch, executor=client.get_executor() if through_get_executor else client), linfrac.solve(batch)
    )
    assert (executed() > before).all()
    assert len(sent) > 4
    assert not any(batch.A_ub.tobytes() in message for message in sent)
    assert not tokens_on_workers(client)


def test_a_cluster_is_not_a_client(client):
    with pytest.raises(ValueError, match=r"not LocalCluster; pass Client\(cluster\)"):
        linfrac.solve(sweep(2), executor=client.cluster)


def test_no_member_is_lost_when_a_dask_worker_dies_mid_batch(client, small_tasks, tmp_path):
    def doom(obituary):
        """On the worker: exit in the middle of the second task."""
        from linfrac.batch.executors import worker

        calls, solve_list = [], worker.solve_list

        def fatal(*args):
            calls.append(args)
            if len(calls) == 2:
                obituary.touch()
                os._exit(1)
            return solve_list(*args)

        worker.solve_list = fatal

    batch, victim = sweep(500), min(client.nthreads())
    client.run(doom, tmp_path / "died", workers=[victim])
    found = linfrac.solve(batch, executor=client)
    assert (tmp_path / "died").exists()
    assert victim not in client.nthreads()
    assert found.success.all()
    assert_same(found, linfrac.solve(batch))
