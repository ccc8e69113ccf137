"""The default method's first pass: from an infeasible start, with no embedding.

It is the cheapest way to an optimum, and can prove nothing else. It gives up early on a member that is not
converging, which the embedding then takes.
"""

from typing import NamedTuple

from linfrac.arrays import Array, dot, filled, namespace
from linfrac.ipm.method import Request
from linfrac.ipm.optimality import Optimum, dual_bound, optimum_at
from linfrac.ipm.point import Point, Residuals, default_start, infeasibility, residuals_at
from linfrac.ipm.step import step
from linfrac.job import Job
from linfrac.transform.charnes_cooper import Program
from linfrac.watch import report

_MAX_STEPS = 40
_SHORTEST_STEP = 1e-3


class _State(NamedTuple):
    active: Array
    point: Point
    residuals: Residuals
    nit: Array
    expired: Array


def direct_pass(job: Job, program: Program, request: Request) -> tuple[Optimum, Array, Array]:
    """Each member's last point, its count of steps, and whether time ran out."""
    xp = namespace(program.objective)

    def iterate(fixed: tuple[Program, Request], state: _State) -> _State:
        program, request = fixed
        shift = filled(request.aim, 8 * program.precision.eps)
        point, length = step(program, job.kernel, state.point, state.residuals, shift)
        residuals, nit = residuals_at(program, point), state.nit + 1
        expired = report(job, program, request, state.active, point, length)
        worth_going_on = (length > _SHORTEST_STEP) & (nit < _MAX_STEPS) & (nit < request.budget) & ~expired
        return _State(
            worth_going_on & _is_unfinished(program, point, residuals, request.aim), point, residuals, nit, expired
        )

    point = default_start(program, program.units.slacks)  # larger slacks would make the multipliers too small
    nit, expired = filled(request.aim, 0, dtype=xp.int32), xp.zeros_like(request.active)
    first = _State(request.active, point, residuals_at(program, point), nit, expired)
    last = job.backend.loop(iterate, (program, request), first)
    magnitudes = program.matrix.map(abs)
    bound = dual_bound(program, magnitudes, last.point)
    return optimum_at(program, magnitudes, last.point, bound), last.nit, last.expired


def _is_unfinished(program: Program, point: Point, residuals: Residuals, aim: Array) -> Array:
    """A cheap forecast of `optimum_at`. It is false, too, for a point that diverges or can gain no more."""
    xp, units = namespace(aim), program.units
    value = xp.abs(point.dual[-1, :])
    total = dot(point.s, point.z)
    gap = total / (xp.minimum(units.objective, 1.0) + value)
    primal, dual = infeasibility(program, residuals)
    slack_of_t = point.z[point.y.shape[0] - 1, :] * units.columns[-1, :] / (units.objective + value)
    error = xp.maximum(gap + 4.0 * (primal + dual), slack_of_t)
    return (error > 0.7 * aim) & (gap > 1e-4 * aim) & (total < 1e5 * units.objective)
