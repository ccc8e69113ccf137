from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import linfrac
from linfrac.arrays import to_numpy
from linfrac.problem import CORE_AXES

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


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

    def problem(self, problem):
        """`problem`, with its arrays on this backend's device."""
        arrays = {key: to_numpy(getattr(problem, key)).astype(problem._precision) for key in CORE_AXES}
        return problem.replace(**{key: self.convert(array) for key, array in arrays.items()})

    def solve(self, problem, **options):
        """Solve here, never by falling back, and bring the result to the host."""
        many = isinstance(problem, list)
        problems = [self.problem(each) for each in problem] if many else self.problem(problem)
        results = linfrac.solve(problems, backend=self.name, fallback=False, **options)
        assert all(result.backend == self.name for result in (results if many else [results]))
        return [result._mapped(to_numpy) for result in results] if many else results._mapped(to_numpy)


def on_strict_device(array):
    import array_api_strict as xp

    return xp.asarray(array, device=xp.Device("device1"))


@pytest.fixture(params=["numpy", "llvm", "jax", "generic", "cupy"])
def backend(request):
    """Every backend: generic runs on array-api-strict's non-default device, and CuPy where there is a GPU."""
    name = request.param
    try:
        linfrac.backend.load(name)
    except linfrac.BackendUnavailableError as error:
        pytest.skip(str(error))
    if name == "cupy":
        import cupy

        return Backend(name, cupy.asarray)
    return Backend(name, on_strict_device) if name == "generic" else Backend(name)
