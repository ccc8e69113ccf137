"""What the shared algorithm is given: a chunk's arrays, and the settings that a compiler may treat as constants."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from linfrac.arrays import Array

if TYPE_CHECKING:
    from linfrac.backend import Backend, Matrix
    from linfrac.ipm.method import Method
    from linfrac.kernels import Kernel
    from linfrac.watch import Snapshot

NO_LIMIT = 2**30  # steps are counted in 32 bits


class Chunk(NamedTuple):
    """Members of a batch, with the batch axis last. Rows are the inequalities, then the equalities."""

    A: "Matrix"
    b: Array
    lb: Array
    ub: Array
    numerator: Array  # (c, alpha)
    denominator: Array  # (d, beta)
    sense: Array  # 1 to minimise, -1 to maximise
    side: Array  # the denominator's sign asked for; 0 for "auto"
    member: Array  # the place in the whole batch


@dataclass(frozen=True)
class Precision:
    """The thresholds that depend on the floating-point type."""

    eps: float
    aim: float  # the error at which an optimum is final
    accept: float  # the error at which it is still claimed, once the method can do no better
    certificate: float  # the error allowed in a ray or in Farkas multipliers
    margin: float  # how small a certificate's error must be beside the quantity whose sign it proves
    negligible: float  # the weight of a bound or row that is absent
    penalty_softness: float  # see `ipm.tactics`


PRECISIONS = {
    "float64": Precision(
        eps=2.0**-52, aim=5e-9, accept=3e-7, certificate=1e-10, margin=1e-6, negligible=1e-60, penalty_softness=1.0
    ),
    "float32": Precision(
        eps=2.0**-23, aim=5e-5, accept=4e-4, certificate=5e-6, margin=2e-3, negligible=1e-18, penalty_softness=10.0
    ),
}


@dataclass(frozen=True)
class Job:
    """Everything about a solve but its numbers. Equal jobs share compiled code."""

    backend: "Backend"
    precision: Precision
    inequalities: int
    plain: bool  # every bound is x >= 0 and every b finite, so no masks are needed
    kernel: "Kernel"
    method: "Method | None" = None  # None is the default method
    tol: float | None = None
    max_iter: int | None = None
    watch: "Callable[[Snapshot], Array] | None" = None  # sees each iteration; answers whether time is up
    sparse: bool = False

    @property
    def aim(self) -> float:
        return self.precision.aim if self.tol is None else self.tol

    @property
    def accept(self) -> float:
        return self.precision.accept if self.tol is None else self.tol
