"""Compiling costs seconds for each shape, so tests of compiled backends keep to the few shapes in `oracle`."""

import os
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import linfrac
from backends import cupy_paths
from linfrac.arrays import to_numpy
from linfrac.batch import lists
from linfrac.batch.padding import Size
from linfrac.problem import CORE_AXES
from linfrac.vertex.signs import signs_at
from linfrac_backends.numpy import repayment

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
REPAYS = repayment.repays


def pytest_configure(config):
    """Workers and subprocesses inherit one new cache, or the folder in LINFRAC_TEST_CACHE, which is kept."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="linfrac-tests-")
        config.add_cleanup(folder.cleanup)
        os.environ["LINFRAC_CACHE_DIR"] = os.environ.get("LINFRAC_TEST_CACHE", folder.name)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        name = item.callspec.params.get("backend") if hasattr(item, "callspec") else None
        if any(name in mark.args for mark in item.iter_markers("slow_on")):
            item.add_marker("slow")
        if name == "jax" and not item.get_closest_marker("xdist_group"):  # one worker compiles JAX's programs
            item.add_marker(pytest.mark.xdist_group("jax"))


@pytest.fixture(scope="session", autouse=True)
def _compile_only_when_asked():
    """Or else which code a test runs, and how long it takes, would depend on the tests before it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(repayment, "repays", lambda work: work.compile is True and REPAYS(work))
        yield


@pytest.fixture
def automatic(monkeypatch):
    """`compile="auto"` as in a new process."""
    monkeypatch.setattr(repayment, "repays", REPAYS)
    monkeypatch.setattr(repayment, "_spent", type(repayment._spent)(float))


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public problems, which is kept outside the project."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public test data is not beside this checkout, in ../shared/data")
    return SHARED_DATA


@dataclass(frozen=True)
class Backend:
    """One way to run a solve. `name` is what `backend=` takes."""

    name: str
    convert: object = np.asarray
    options: dict = field(default_factory=dict)

    def problem(self, problem):
        """`problem`, with its arrays on this backend's device."""
        arrays = {key: to_numpy(getattr(problem, key)).astype(problem._precision) for key in CORE_AXES}
        return problem.replace(**{key: self.convert(array) for key, array in arrays.items()})

    def solve(self, problem, **options):
        """Solve here, never by falling back, and bring the result to the host."""
        many = isinstance(problem, list)
        problems = [self.problem(each) for each in problem] if many else self.problem(problem)
        results = linfrac.solve(problems, backend=self.name, fallback=False, **self.options | options)
        assert all(result.backend == self.name for result in (results if many else [results]))
        return [result._mapped(to_numpy) for result in results] if many else results._mapped(to_numpy)

    def solve_each(self, problems, shape, **options):
        """Single problems of one precision, padded to a common shape, as those of a list are."""
        results, size = {}, Size(*shape)
        for sense in ("min", "max"):
            if group := {place: each for place, each in enumerate(problems) if each.sense == sense}:
                batch = self.solve(lists._stacked(list(group.values()), size), **options)
                for (place, problem), result in zip(group.items(), batch, strict=True):
                    results[place] = lists._trimmed(result, lists._size(problem), size)
        return [results[place] for place in range(len(problems))]


def on_strict_device(array):
    import array_api_strict as xp

    return xp.asarray(array, device=xp.Device("device1"))


def on_torch_device(array):
    import torch

    return torch.tensor(array, device="cuda" if torch.cuda.is_available() else "cpu")


_ON_CUPY = [pytest.mark.slow, pytest.mark.xdist_group("ptx")]


@pytest.fixture(
    params=["numpy", "llvm", "jax", "generic", "torch"]
    + [pytest.param("jax operations", marks=[pytest.mark.slow, pytest.mark.xdist_group("jax")])]
    + [pytest.param(name, marks=_ON_CUPY) for name in ("cupy eager", "cupy fused")]
)
def backend(request):
    """Every backend: generic runs on array-api-strict's non-default device, and CuPy on its double or a GPU.

    On a CPU, JAX calls generated code. Its own operations are what a GPU runs.
    """
    name, _, path = request.param.partition(" ")
    if name == "cupy":
        with cupy_paths.only(is_fused=path == "fused") as cupy:
            yield Backend(name, cupy.asarray)
        return
    try:
        linfrac.backend.load(name)
    except linfrac.BackendUnavailableError as error:
        pytest.skip(str(error))
    convert = {"generic": on_strict_device, "torch": on_torch_device}.get(name, np.asarray)
    yield Backend(name, convert, {"compile": False} if path == "operations" else {})


@pytest.fixture
def examined():
    """A call for each basis that the finish looks at, whether or not a pivot led to it."""
    with mock.patch("linfrac.vertex.simplex.signs_at", wraps=signs_at) as calls:
        yield calls


@pytest.fixture
def without_rationals(monkeypatch):
    """Pairs of floats have the last word."""
    monkeypatch.setattr("linfrac_backends.exact.allowance._FOR_A_MEMBER", 0)
