"""What an array library supplies beyond the Array API. Inside the solver, the batch axis of a vector is last."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from linfrac.arrays import Array, Namespace

Fixed = TypeVar("Fixed")
State = TypeVar("State")


class Matrix(Protocol):
    """How constraint matrices lie in memory, one for each member or one for all, and their products."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def T(self) -> "Matrix": ...

    def times(self, x: Array) -> Array: ...

    def map(self, function: Callable[[Array], Array]) -> "Matrix":
        """`function`, which keeps 0 at 0, applied to every entry."""

    def sums(self, terms: Callable[..., tuple[Array, ...]], across: Sequence[Array], down: Sequence[Array]) -> Any:
        """Each row's sums of `terms(a_ij, *across_j, *down_i)`, by + - * alone: 0 where a_ij or across_j is."""


class Factor(Protocol):
    """The Newton system of a matrix M, factored.

    Every factor treats a failed pivot alike: that member's solutions are NaN. It raises nothing and spoils no other.
    """

    def solve(self, f: Array, g: Array) -> tuple[Array, Array]:
        """The (x, y) with -h x + M'y = f and M x + w y = g."""


class Inverse(Protocol):
    """The inverse of a square part of a matrix, as an operator that ignores the other rows and columns."""

    @property
    def rows(self) -> Array:
        """A mask of the rows that it is made of."""

    @property
    def columns(self) -> Array: ...

    @property
    def T(self) -> "Inverse": ...

    def times(self, by_row: Array) -> Array:
        """The x, 0 outside `columns`, whose product with the matrix is `by_row` in `rows`."""


@dataclass(frozen=True)
class Abilities:
    """What a backend declares of itself."""

    eager: bool = True  # values can be read between steps, so that work which no member needs is left out
    sparse_above: int | None = None  # the entries beyond which it keeps a SciPy matrix sparse; None if it cannot
    fixed_chunks: bool = False  # each length of chunk costs a compilation, so a short one is padded
    fixed_sizes: bool = False  # so does each size of problem, so those of a list are padded to a few
    on_host: bool = False  # its results are NumPy arrays
    compiled: bool = False  # generated code does the work
    float32_first: bool = False  # steps in float32 are so much faster that a float64 problem begins with them
    quick_arithmetic: str | None = "floats"  # the one that is worth a try in float64, before a finish in pairs
    rationals: bool = False  # it can finish in exact arithmetic
    survives_fork: bool = True
    memory_errors: tuple[type[Exception], ...] = ()  # after which half the chunk is worth trying


class Workload(NamedTuple):
    """A batch and the options of its solve, as far as they bear on how to run it."""

    members: int
    matrices: tuple[Array, Array]  # A_ub and A_eq, sparse or of shape (members or 1, rows, columns)
    dtype: str
    compile: bool | str
    threaded: bool  # whether it may use several cores
    settings: Any  # hashable; with the sizes, they tell whether two solves run the same code
    watcher: Any  # a `linfrac.watch.Watcher`, or None
    is_warm: bool = False  # the members may begin from a basis: a start's, or with `vertex=True` a neighbour's

    @property
    def sides(self) -> tuple[int, int]:
        """The rows and columns of a member's matrix."""
        return sum(block.shape[-2] for block in self.matrices), self.matrices[0].shape[-1]


class Engine(Protocol):
    """What the method calls as it runs on one chunk."""

    @property
    def can(self) -> Abilities: ...

    def run(self, stage: Callable[..., State], settings: Any, *arrays: Any) -> State:
        """`stage(engine, settings, *arrays)`, perhaps compiled. The settings are hashable, and hold no data."""

    def loop(self, body: Callable[[Fixed, State], State], fixed: Fixed, state: State) -> State:
        """Apply `body` to each member until its `state.active` is false.

        Both are nested tuples of arrays and matrices. `body` takes every array from its arguments, because the loop
        may drop members that have finished.
        """

    def when(self, mask: Array, function: Callable[[Fixed], State], fixed: Fixed, otherwise: State) -> State:
        """`function(fixed)` for the members in `mask`, and `otherwise` for the rest. It may run on those alone."""

    def observe(self, snapshot: Callable[[], Any] | None = None) -> Array | bool:
        """Show an iteration to whoever watches the solve. Returns whether time is up."""

    def assembled(self, matrix: State) -> State:
        """A matrix that has gained rows or columns, perhaps stored as one array."""

    def factor(self, matrix: Any, h: Array, w: Array, shift: Array, *, refine: bool) -> Factor:
        """For a `Bordered` matrix and h, w > 0. `shift` times the diagonal may be added to whatever is factored."""

    def invert(self, matrix: Matrix, rows: Array, columns: Array, units: Array, threshold: Array) -> Inverse:
        """For as large a nonsingular part as it finds within those rows and columns.

        With the rows divided by their `units`, a pivot of at most `threshold` times its column's largest entry is 0.
        """

    def locate(self, iterate: Callable[..., State], settings: Any, chunk: Any, start: State | None) -> State:
        """The guess that the finish begins from: `start`, or else `iterate(engine, settings, chunk)`.

        An engine may do better, by presolving the chunk or by crossing over to a basis.
        """


class Backend(Protocol):
    """How a batch reaches an engine. Hashable, and equal to any other that may take its place."""

    @property
    def name(self) -> str: ...

    @property
    def can(self) -> Abilities: ...

    @property
    def xp(self) -> Namespace:
        """The namespace in which chunks are cut and joined."""

    def describe(self) -> str: ...

    def differentiated(self, solve: Callable[[Any, "Backend"], Any], problem: Any, used: Sequence[str]) -> Any:
        """`solve(problem, backend)`, with the derivatives that the library offers. `used` names options that watch."""

    def session(self) -> AbstractContextManager[Any]:
        """Settings that hold during a solve, on the thread that enters it."""

    def asarray(self, array: Array, dtype: str) -> Array:
        """An array of any library, as one of `xp`."""

    def deliver(self, array: Array) -> Array:
        """An array of `xp`, as the user gets it."""

    def fitted(self, work: Workload) -> "Backend":
        """The form of this backend that suits that work, and reports to its watcher."""

    def successor(self, share: float) -> "Backend | None":
        """Another form of this backend, to take up that share of the members, which this one left INACCURATE."""

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        """How many members to solve at once."""

    def matrix(self, entries: Array, members: int) -> Matrix:
        """`entries`, of shape (members, rows, columns), or (1, rows, columns) when shared. None if they are sparse."""

    def each(self, function: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        """`function` of each chunk, in order, perhaps on several threads."""

    def solve(self, decide: Callable[..., State], settings: Any, chunk: Any, start: Any) -> State:
        """`decide(engine, settings, chunk, start)`, on this backend's engine."""
