"""What an array library must supply beyond the Array API, and how one is chosen. Internal but for the two errors."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

import numpy as np

from linfrac.arrays import Array, Namespace, is_cupy, is_jax, is_sparse, is_traced
from linfrac.validation import one_of

if TYPE_CHECKING:
    from linfrac.job import Job

Fixed = TypeVar("Fixed")
State = TypeVar("State")
Solver = Callable[[Array, Array], tuple[Array, Array]]


class BackendFallbackWarning(UserWarning):
    """The backend asked for cannot run this solve, so NumPy does."""


class BackendUnavailableError(RuntimeError):
    """The backend asked for cannot run this solve, and `fallback` is false."""


class Matrix(Protocol):
    """One matrix for each member, or one for all. Vectors have the batch axis last."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def times(self, x: Array) -> Array: ...

    def transposed_times(self, y: Array) -> Array: ...

    def map(self, function: Callable[[Array], Array]) -> "Matrix":
        """`function`, which keeps 0 at 0, applied to every entry."""

    def bordered(self, column: Array, row: Array) -> "Matrix":
        """With one more column, and then one more row."""

    def with_last_column(self, column: Array) -> "Matrix":
        """A bordered matrix with its last column replaced."""

    def factor(self, h: Array, w: Array, shift: Array, *, refine: bool) -> Solver:
        """The map from (f, g) to the (x, y) with -h x + M'y = f and M x + w y = g, where h, w > 0.

        `shift` times the diagonal may be added to whatever is factored. A member whose factorisation fails gets NaN;
        it raises nothing and spoils no other.
        """


class Backend(Protocol):
    """Hashable, and equal to any other that may share its compiled code."""

    @property
    def name(self) -> str: ...

    @property
    def xp(self) -> Namespace:
        """The namespace in which chunks are cut and joined."""

    @property
    def compiles(self) -> bool:
        """Whether each new shape costs a compilation."""

    def describe(self) -> str: ...

    def session(self) -> AbstractContextManager[Any]:
        """Settings that hold during a solve, on the thread that enters it."""

    def asarray(self, array: Array, dtype: str) -> Array:
        """An array of any library, as one of `xp`."""

    def deliver(self, array: Array) -> Array:
        """An array of `xp`, as the user gets it."""

    def matrix(self, entries: Array, members: int) -> Matrix:
        """`entries`, of shape (members, rows, columns), or (1, rows, columns) when shared."""

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        """How many members to solve at once. If the backend compiles, a short chunk is padded to this size."""

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        """`function` of each chunk, in order, perhaps on several threads."""

    def run(self, stage: Callable[..., State], job: "Job", *arrays: Any) -> State:
        """`stage(job, *arrays)`, compiled if the backend compiles."""

    def loop(self, body: Callable[[Fixed, State], State], fixed: Fixed, state: State) -> State:
        """Apply `body` to each member until its `state.active` is false.

        Both are nested tuples of arrays and matrices. `body` takes every array from its arguments, because the loop
        may drop members that have finished.
        """


def drafts(backend: Backend) -> bool:
    """Whether a small batch runs as a draft: slow code that compiles quickly, for a shape that many problems share."""
    return getattr(backend, "drafts", False)


class Availability(NamedTuple):
    name: str
    usable: bool
    detail: str


def select(name: str, arrays: Sequence[Array]) -> Backend:
    """The backend of that name, or the one that the arrays belong to."""
    name = one_of("backend", name, ["auto", *_loaders()])
    if any(map(is_traced, arrays)):
        if name not in ("auto", "jax"):
            raise ValueError(f"backend={name!r} cannot run on arrays that JAX is tracing; use 'jax' or 'auto'")
        name = "jax"
    elif name == "auto":
        name = _owner(arrays)
    try:
        return load(name, arrays)
    except BackendUnavailableError as error:
        raise BackendUnavailableError(f"the {name} backend cannot run: {error}") from None


def load(name: str, arrays: Sequence[Array] = ()) -> Backend:
    """Each entry point names a function of the problem's arrays, which tell it the device."""
    return _loaders()[name].load()(arrays)


def fall_back(reason: str, *, fallback: bool) -> None:
    if not fallback:
        raise BackendUnavailableError(reason) from None
    warnings.warn(f"{reason}. Running on numpy instead.", BackendFallbackWarning, stacklevel=4)


def survey() -> list[Availability]:
    """What can run here, and why the rest cannot."""
    found = []
    for name in _loaders():
        try:
            found.append(Availability(name, True, load(name).describe()))
        except BackendUnavailableError as error:
            found.append(Availability(name, False, str(error)))
    return found


@cache
def _loaders() -> dict[str, Any]:
    from importlib.metadata import entry_points

    points = sorted(entry_points(group="linfrac.backends"), key=lambda point: (point.name != "numpy", point.name))
    return {point.name: point for point in points}


def _owner(arrays: Sequence[Array]) -> str:
    for array in arrays:
        if not isinstance(array, np.ndarray) and not is_sparse(array):
            if is_jax(array):
                return "jax"
            return "cupy" if is_cupy(array) else "generic"
    return "numpy"
