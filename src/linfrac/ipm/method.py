"""What a method is asked, what it answers, and the one judge of every method's points."""

from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

from linfrac.arrays import Array, filled, namespace
from linfrac.ipm.certificates import Ray, farkas_proof, ray_at
from linfrac.ipm.optimality import Optimum, dual_bound, optimum_at
from linfrac.ipm.point import Point
from linfrac.job import Job
from linfrac.status import Status
from linfrac.transform.charnes_cooper import Program
from linfrac.verdict.records import Proof

if TYPE_CHECKING:
    from linfrac.backend import Matrix
    from linfrac.problem import Problem


class Request(NamedTuple):
    """Each member's terms for one run."""

    active: Array  # the others are ignored
    aim: Array
    accept: Array
    budget: Array  # Newton steps, 1 or more
    member: Array
    question: Array  # a `verdict.knowledge.Question`, for the log


class Answer(NamedTuple):
    """The outcome of one linear program. INFEASIBLE here means that the denominator is nowhere positive."""

    outcome: Array
    nit: Array
    outer_nit: Array
    optimum: Optimum
    ray: Ray
    proof: Proof


class Method(Protocol):
    """A way to solve a `Program`. It is hashable, and equal methods share compiled code."""

    @property
    def embedded(self) -> bool:
        """Whether it works in the self-dual embedding."""

    def run(self, job: Job, program: Program, request: Request) -> Answer: ...


@runtime_checkable
class MethodSettings(Protocol):
    """What `solve(method=...)` takes."""

    def _method_for(self, problem: "Problem") -> Method:
        """Raises ValueError if the settings do not fit the problem."""


def judge(
    program: Program, magnitudes: "Matrix", point: Point, progress: Array, tolerance: Array
) -> tuple[Answer, Array]:
    """What `point` proves, or INACCURATE; and the least of its errors, as a measure of how near it is to any claim.

    `magnitudes` is `program.matrix.map(abs)`, and `progress` is mu over its first value. The counts are left at 0.
    """
    xp, precision = namespace(progress), program.precision
    dust = xp.maximum(precision.eps**0.2 * xp.sqrt(progress), precision.eps)  # vanishing entries shrink as mu does
    bound = dual_bound(program, magnitudes, point)
    optimum = optimum_at(program, magnitudes, point, bound)
    ray = ray_at(program, magnitudes, point, bound, dust)
    proof, proof_error = farkas_proof(program, magnitudes, point, dust)
    zero = filled(progress, 0, dtype=xp.int32)
    outcome = zero + int(Status.INACCURATE)
    for status, holds in (
        (Status.NOT_ATTAINED, ray.limit_error <= tolerance),
        (Status.OPTIMAL, optimum.error <= tolerance),
        (Status.UNBOUNDED, ray.unbounded_error <= precision.certificate),
        (Status.INFEASIBLE, proof_error <= precision.certificate),
    ):
        outcome = xp.where(holds, int(status), outcome)
    nearest = xp.minimum(xp.minimum(optimum.error, ray.limit_error), xp.minimum(ray.unbounded_error, proof_error))
    return Answer(outcome, zero, zero, optimum, ray, proof), nearest


def is_better(answer: Answer, best: Answer, accept: Array) -> Array:
    xp = namespace(accept)

    def shortfall(of: Answer) -> Array:
        claim = xp.minimum(of.optimum.error, of.ray.limit_error)
        return xp.where(claim <= accept, claim, accept + of.optimum.gap + of.optimum.primal_residual)

    new, old = shortfall(answer), shortfall(best)
    return (new < old) | (xp.isnan(old) & ~xp.isnan(new))


def final_outcome(best: Answer, stalled: Array, expired: Array, accept: Array) -> Array:
    """What a run that has ended may claim, or else why it ended."""
    xp, outcome = namespace(accept), best.outcome
    for status, holds in (
        (Status.ITERATION_LIMIT, ~stalled),
        (Status.TIME_LIMIT, expired),
        (Status.NOT_ATTAINED, best.ray.limit_error <= accept),
        (Status.OPTIMAL, best.optimum.error <= accept),
    ):
        outcome = xp.where(holds & (best.outcome >= int(Status.INACCURATE)), int(status), outcome)
    return outcome


def blank_answer(program: Program) -> Answer:
    """An answer that holds nothing yet."""
    like = program.objective
    xp, rows, columns = namespace(like), program.matrix.shape[0] - 1, like.shape[0] - 1
    nan, inf, zero = filled(like, xp.nan), filled(like, xp.inf), filled(like, 0, dtype=xp.int32)
    by_row, by_column = filled(like, xp.nan, rows), filled(like, xp.nan, columns)
    optimum = Optimum(inf, nan, by_column, nan, nan, nan, by_row, by_row, by_column, by_column)
    ray = Ray(filled(like, xp.nan, columns + 1), inf, nan, inf)
    return Answer(zero + int(Status.NUMERICAL_ERROR), zero, zero, optimum, ray, Proof(by_row, by_column, by_column))
