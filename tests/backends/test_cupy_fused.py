"""The fused kernels, run from their PTX behind the CuPy double. Each costs seconds, so the quick tests share one."""

import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import linfrac
import oracle
from backends import cupy_double, ptx
from backends.cupy_double import gpu
from linfrac import Problem, Status
from linfrac_backends.compiler import cuda
from linfrac_backends.cupy import fused, kernel

pytestmark = [
    pytest.mark.skipif(ptx.COMPILER is None, reason="running PTX on the CPU needs a C compiler, cc"),
    pytest.mark.filterwarnings("error::linfrac.BackendFallbackWarning"),
    pytest.mark.xdist_group("ptx"),
]


@pytest.fixture(autouse=True)
def cupy():
    with cupy_double.installed() as double:
        yield double


@cache
def awkward():
    """Every status, in one full block and one that is not."""
    batch = oracle.degenerate_batch(3, 80, 3, 2, 1)
    return batch, *oracle.answers(batch)


@cache
def optimal(count=3):
    batch, status, _ = awkward()
    places = np.resize(np.flatnonzero(status == Status.OPTIMAL)[:3], count)
    return (
        Problem(**{key: array[places] for key, array in batch._arrays().items()}),
        status[places],
        awkward()[2][places],
    )


def solved(batch, status, fun, *, compiled=True, tolerance=1e-9, **options):
    result = linfrac.solve(batch, "cupy", **{"compile": True} | options)
    assert (result.backend, result.compiled) == ("cupy", compiled)
    np.testing.assert_array_equal(result.status.get(), status)
    np.testing.assert_allclose(result.fun.get(), fun, rtol=tolerance, atol=tolerance)
    return result


def test_every_status_with_its_evidence_in_one_launch():
    batch, status, _ = awkward()
    assert set(status) == set(range(Status.INACCURATE))
    result = solved(*awkward())._mapped(lambda array: array.get())
    assert [launch.threads for launch in gpu.fused] == [128]
    for place in np.flatnonzero(status == Status.INFEASIBLE):
        one, proof = oracle.member(batch, place), result[place].certificate.infeasible
        g = proof.ineqlin @ one.A_ub + proof.eqlin @ one.A_eq - proof.lower + proof.upper
        np.testing.assert_allclose(g, 0, atol=1e-9)
    np.testing.assert_array_equal(np.isnan(result.ray).all(axis=1), np.isnan(linfrac.solve(batch).ray).all(axis=1))


def test_a_warp_reads_neighbouring_words():
    solved(*awkward())
    (launch,) = gpu.fused
    owners = launch.owners[::2]
    words = np.flatnonzero(owners >= 0)
    assert set(owners[words]) == set(range(80))
    np.testing.assert_array_equal(owners[words] % 32, words % 32)
    assert set(launch.table[:, 2]) <= {0, 1, 4, 8}  # the bytes between members, in every input and output


def test_a_trusted_kernel_takes_few_launches_and_waits():
    solved(*optimal())
    gpu.launches, gpu.waits, gpu.factored = 0, 0, []
    result = linfrac.solve(optimal(100)[0], "cupy", compile=True)
    assert (gpu.launches < 25, gpu.waits, gpu.factored, result.certificate) == (True, 2, [], None)


def sweep_in_float32():
    rng = np.random.default_rng(0)
    c, d, A = rng.normal(size=(65, 6)), rng.uniform(0.1, 1, (65, 6)), rng.uniform(0.1, 1, (4, 6))
    return Problem(np.float32(c), np.float32(d), 0.5, 1.0, A_ub=np.float32(A), b_ub=1)


@pytest.mark.slow
def test_float32_with_a_shared_matrix_that_is_stored_once():
    batch = sweep_in_float32()
    gpu.free_bytes = 2 * 64 * 12 * 14 * fused.FusedBackend.bytes_per_entry
    result = solved(batch, *oracle.answers(batch), tolerance=1e-4)
    assert result.x.dtype == np.float32
    first, last = gpu.fused
    assert first.text == last.text  # although the last chunk has one member
    assert first.table[0, 1] == 4
    assert (gpu.uploads.count(batch.A_ub.nbytes), first.table[0, 0]) == (1, last.table[0, 0])


@pytest.mark.slow
def test_a_matrix_is_shared_although_its_empty_block_has_a_batch_axis(cupy):
    one = oracle.member(oracle.regular_batch(0, 1, 4, 0, 2), 0)
    batch = one.replace(alpha=np.arange(5.0), A_ub=np.zeros((5, 0, 4)))
    solved(batch.replace(A_ub=cupy.asarray(batch.A_ub)), *oracle.answers(batch))


@pytest.mark.slow
def test_bounds_alone():
    batch = Problem([[-2, 1], [1, -1], [1, 1]], [1, 3], alpha=2, beta=4, ub=4)
    solved(batch, [Status.OPTIMAL] * 3, [-3 / 4, -1 / 8, 3 / 8])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exponential", "tangent-power"])
def test_kernel_functions_that_need_elementary_ones(name):
    result = solved(*optimal(), kernel=name)
    np.testing.assert_array_equal(result.nit.get(), linfrac.solve(optimal()[0], "generic", kernel=name).nit)


@pytest.mark.skipif(shutil.which("ptxas") is None, reason="NVIDIA's assembler, ptxas, is not on the PATH")
@pytest.mark.parametrize(
    ("make", "name"),
    [
        pytest.param(lambda: optimal()[0], "log", id="float64"),
        pytest.param(lambda: optimal()[0], "tangent-power", id="elementary functions", marks=pytest.mark.slow),
        pytest.param(sweep_in_float32, "log", id="float32, shared", marks=pytest.mark.slow),
    ],
)
def test_nvidias_assembler_accepts_it(make, name, tmp_path):
    linfrac.solve(make(), "cupy", compile=True, kernel=name)
    (path := tmp_path / "kernel.ptx").write_text(gpu.fused[0].text)
    ran = subprocess.run(["ptxas", "-arch=sm_80", path, "-o", os.devnull], capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")


def test_a_later_process_reads_the_disk_and_fuses_unasked(monkeypatch):
    solved(*optimal())
    monkeypatch.setattr(cuda, "compile_graph", None)
    with cupy_double.installed():
        solved(*optimal(), compile="auto")


def test_auto_waits_until_a_shape_has_had_enough_members(monkeypatch, tmp_path):
    solved(*optimal())
    monkeypatch.setenv("LINFRAC_CACHE_DIR", str(tmp_path))
    solved(*optimal(), compile="auto", compiled=False)
    solved(*optimal(2000), compile="auto")


@pytest.mark.parametrize("options", [{"compile": False}, {"record": True}])
def test_options_that_keep_the_eager_path(options):
    solved(*optimal(), compiled=False, **options)
    assert not gpu.fused


def test_a_large_member_goes_to_cublas_and_cusolver():
    problem = Problem(-np.ones(300), np.ones(300), beta=1, A_ub=np.arange(1, 301)[None], b_ub=[1])
    solved(problem.replace(alpha=[0.0]), [Status.OPTIMAL], [-0.5], compiled=False)


def test_limits_reach_the_kernel():
    batch = optimal()[0]
    solved(*optimal())
    for options, status in (({"max_iter": 1}, Status.ITERATION_LIMIT), ({"time_limit": 0}, Status.TIME_LIMIT)):
        result = linfrac.solve(batch, "cupy", compile=True, **options)
        assert (result.compiled, result.nit.get().max(), status in result.status.get()) == (True, 1, True)


def test_a_kernel_is_not_used_when_there_is_no_time_for_its_trial():
    result = linfrac.solve(optimal()[0], "cupy", compile=True, time_limit=0)
    assert (result.compiled, gpu.fused, result.nit.get().max()) == (False, [], 1)


def test_a_workspace_that_does_not_fit_is_halved():
    solved(*optimal())
    gpu.capacity = gpu.used + 1.5 * gpu.fused[0].workspace
    solved(*optimal(128))
    assert [launch.threads for launch in gpu.fused[1:]] == [64, 64]


def test_workers_load_the_kernel_on_the_callers_device(cupy):
    with ThreadPoolExecutor(1) as pool, cupy.cuda.Device(1):
        assert solved(*optimal(10), executor=pool).x.device.id == 1


def assert_warns_once_and_solves_eagerly(cause):
    with pytest.warns(linfrac.BackendFallbackWarning, match=f"device 0.*{cause}.*eager") as caught:
        solved(*optimal(), compiled=False)
    assert len(caught) == 1
    solved(*optimal(), compiled=False)


def test_a_kernel_that_does_not_load(monkeypatch):
    def refuse(self, cubin):
        raise cupy_double.CUDADriverError("CUDA_ERROR_INVALID_PTX: a PTX JIT compilation failed")

    monkeypatch.setattr(cupy_double.Module, "load", refuse)
    assert_warns_once_and_solves_eagerly("INVALID_PTX")


@pytest.mark.parametrize(("part", "cause"), [("status", "statuses"), ("fun", "optima"), ("x", "optima")])
def test_a_kernel_that_is_wrong_about_its_last_member(monkeypatch, part, cause):
    launch = kernel.Kernel.__call__

    def spoiled(*arguments):
        solution, evidence = launch(*arguments)
        getattr(solution, part)._values[..., -1] += 1
        return solution, evidence

    monkeypatch.setattr(kernel.Kernel, "__call__", spoiled)
    assert_warns_once_and_solves_eagerly(cause)


@pytest.mark.parametrize(("offset", "threads", "fault"), [(4, 1, "misaligned"), (64, 1, "outside"), (0, 2, "share")])
def test_running_ptx_notices_a_bad_access(offset, threads, fault):
    text = """.entry run(.param .u64 run_param_0, .param .u64 run_param_1, .param .u64 run_param_2) {
        .reg .b64 %rd<3>;
        ld.param.b64 %rd1, [run_param_0];
        ld.param.b64 %rd2, [run_param_2];
        add.s64 %rd1, %rd1, %rd2;
        st.global.b64 [%rd1], 0d3FF0000000000000;
    }"""
    run, memory = ptx.compiled(text), np.zeros(8)
    run(1, 1, [memory, np.zeros(1), np.int64(8)], [])
    assert memory[:3].tolist() == [0, 1, 0]
    with pytest.raises(AssertionError, match=fault):
        run(1, threads, [memory, np.zeros(0), np.int64(offset)], [])
