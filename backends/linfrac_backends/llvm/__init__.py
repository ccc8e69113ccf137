"""A compiled CPU backend."""

from collections.abc import Sequence

from linfrac.arrays import Array
from linfrac.backend import Backend, BackendUnavailableError


def load(arrays: Sequence[Array]) -> Backend:
    raise BackendUnavailableError("it is not written yet")
