"""CuPy."""

from collections.abc import Sequence

from linfrac.arrays import Array
from linfrac.backend import Backend, BackendUnavailableError


def load(arrays: Sequence[Array]) -> Backend:
    raise BackendUnavailableError("the CuPy adapter is not written yet")
