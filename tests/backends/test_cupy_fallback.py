"""Each way in which CuPy cannot run gives one warning with the backend, the cause and the cure, or else an error."""

import re
import sys

import numpy as np
import pytest

import linfrac
from backends import cupy_double
from linfrac.cli import main

PROBLEM = linfrac.Problem([-2, 1], [1, 3], alpha=2, beta=4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14])


@pytest.fixture
def cupy():
    with cupy_double.installed() as double:
        yield double


def raising(error):
    def fail(*args, **options):
        raise error

    return fail


def assert_falls_back(cause, cure):
    pattern = f"the cupy backend cannot run: {cause}.*; {cure}"
    with pytest.warns(linfrac.BackendFallbackWarning, match=pattern) as caught:
        results = linfrac.solve([PROBLEM, PROBLEM], backend="cupy")
    (warning,) = caught
    assert (warning.filename, "\n" in str(warning.message)) == (__file__, False)
    for result in results:
        assert (result.backend, type(result.x), result.fun) == ("numpy", np.ndarray, pytest.approx(-12 / 11))
    with pytest.raises(linfrac.BackendUnavailableError, match=pattern):
        linfrac.solve(PROBLEM, backend="cupy", fallback=False)


def test_the_real_wheel_with_no_driver(capsys):
    if pytest.importorskip("cupy").cuda.runtime.driverGetVersion():
        pytest.skip("this machine has an NVIDIA driver")
    assert_falls_back("the NVIDIA driver is missing.*cudaErrorInsufficientDriver", "install a current one")
    assert main(["backends"]) == 0
    assert re.search(r"(?m)^cupy +unavailable +the NVIDIA driver is missing", capsys.readouterr().out)


def test_not_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert_falls_back("CuPy is not installed", "install linfrac's cupy extra")


def test_an_installation_that_does_not_load(cupy, monkeypatch, tmp_path):
    (tmp_path / "cupy.py").write_text("raise ImportError('====') from OSError('no libcudart\\nhere')")
    monkeypatch.delitem(sys.modules, "cupy")
    monkeypatch.syspath_prepend(tmp_path)
    assert_falls_back(r"CuPy does not load \(no libcudart here\)", "remove it")


def test_an_old_release(cupy, monkeypatch):
    monkeypatch.setattr(cupy, "__version__", "13.6.0")
    assert_falls_back("CuPy 13.6.0 is older than 14", "install")


@pytest.mark.parametrize(
    ("status", "cause", "cure"),
    [(100, "there is no CUDA device", "use a machine.*CUDA_VISIBLE_DEVICES"), (999, "CUDA does not start", "check")],
)
def test_no_working_device(cupy, monkeypatch, status, cause, cure):
    monkeypatch.setattr(cupy.cuda.runtime, "getDeviceCount", raising(cupy_double.CUDARuntimeError(status)))
    assert_falls_back(cause, cure)


@pytest.mark.parametrize(
    ("error", "cause", "cure"),
    [
        (ImportError('Failure finding "libcusolver.so"'), "CuPy cannot compute.*libcusolver", "check that.*cuSOLVER"),
        (MemoryError(), "device 0 is out of memory", "free some"),
    ],
)
def test_a_device_that_cannot_compute_is_tried_again_later(cupy, monkeypatch, error, cause, cure):
    with monkeypatch.context() as broken:
        broken.setattr(cupy.linalg, "cholesky", raising(error))
        assert_falls_back(cause, cure)
    assert linfrac.solve(PROBLEM, backend="cupy").backend == "cupy"
