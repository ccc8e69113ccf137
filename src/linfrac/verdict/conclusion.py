"""From what is known to the status, its value and its evidence, in the user's sense."""

from linfrac.arrays import Array, filled, largest, namespace, tree_map
from linfrac.ipm.optimality import Optimum
from linfrac.job import Chunk
from linfrac.status import Status
from linfrac.verdict.knowledge import NO, YES, Knowledge
from linfrac.verdict.records import Evidence, Solution


def as_solution(chunk: Chunk, optimum: Optimum, status: Array, nit: Array, outer_nit: Array) -> Solution:
    """Undo the negation that made a maximum a minimum."""
    _, fun, x, gap, primal, dual, slack, *marginals = optimum
    rows, lower, upper = (chunk.sense * marginal + 0.0 for marginal in marginals)  # adding 0 turns -0 into 0
    return Solution(status, chunk.sense * fun + 0.0, x, nit, outer_nit, gap, primal, dual, slack, rows, lower, upper)


def as_optimum(chunk: Chunk, solution: Solution) -> Optimum:
    """The inverse of `as_solution`."""
    _, fun, x, _, _, gap, primal, dual, slack, *marginals = solution
    return Optimum(gap, chunk.sense * fun, x, gap, primal, dual, slack, *(chunk.sense * each for each in marginals))


def conclude(chunk: Chunk, known: Knowledge) -> tuple[Solution, Evidence]:
    xp, status = namespace(known.side), _status(chunk, known)
    limit, unbounded, infeasible, sign_change, zero = (status == int(claim) for claim in list(Status)[1:6])
    this, _ = known.sides()

    def only(mask: Array, parts: Array) -> Array:
        return tree_map(lambda part: xp.where(mask, part, xp.nan), parts)

    other_claim = limit | unbounded | infeasible | sign_change | zero
    x = xp.where(
        limit | unbounded, this.point, xp.where(zero, known.feasible.point, only(~other_claim, known.optimum.x))
    )
    optimum = only(~other_claim, known.optimum)
    optimum = optimum._replace(
        x=x,
        fun=xp.where(limit, known.ray.limit, xp.where(unbounded, -xp.inf, optimum.fun)),
        gap=xp.where(limit, known.ray.limit_error, optimum.gap),
        slack=xp.where(other_claim, chunk.b - chunk.A.times(x), optimum.slack),
    )
    y, t = known.ray.y[:-1, :], known.ray.y[-1, :]
    evidence = Evidence(
        ray=only(
            (limit | unbounded) & (t == 0),
            y / xp.maximum(largest(xp.abs(y)), filled(t, xp.finfo(t.dtype).smallest_normal)),
        ),
        pole=only(unbounded & (t > 0), y / t),
        positive_point=only(sign_change, known.positive.point),
        negative_point=only(sign_change, known.negative.point),
        infeasible=only(infeasible, known.feasible.proof),
        never_positive=only(zero & (known.positive.state == NO), known.positive.proof),
        never_negative=only(zero & (known.negative.state == NO), known.negative.proof),
    )
    return as_solution(chunk, optimum, status, known.nit, known.outer_nit), evidence


def _status(chunk: Chunk, known: Knowledge) -> Array:
    xp, auto = namespace(known.side), chunk.side == 0
    this, other = known.sides()
    one_sided = ~auto | (other.state == NO)
    has_value = (known.outcome >= int(Status.OPTIMAL)) & (known.outcome <= int(Status.UNBOUNDED))
    status = known.failure
    for claim, holds in (
        (known.outcome, one_sided & (this.state == YES) & has_value),
        (int(Status.ZERO_DENOMINATOR), one_sided & (this.state == NO) & (known.feasible.state == YES)),
        (int(Status.SIGN_CHANGE), auto & (this.state == YES) & (other.state == YES)),
        (int(Status.INFEASIBLE), known.feasible.state == NO),
    ):
        status = xp.where(holds, claim, status)
    return status
