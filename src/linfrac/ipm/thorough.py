"""The default method with every point judged. In the self-dual embedding it ends in an optimum or in a certificate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from linfrac.arrays import Array, choose, filled, namespace
from linfrac.ipm.method import Answer, Request, blank_answer, final_outcome, is_better, judge
from linfrac.ipm.point import Point, default_start, mean_product, natural_mu, residuals_at
from linfrac.ipm.step import step
from linfrac.job import Job
from linfrac.status import Status
from linfrac.transform.charnes_cooper import Program
from linfrac.watch import report

if TYPE_CHECKING:
    from linfrac.backend import Matrix

_MAX_STEPS = 300
_MAX_DIRECT_STEPS = 100
_DIVERGED = 1e6
_PATIENCE = 6


class _State(NamedTuple):
    active: Array
    point: Point
    best: Answer
    nit: Array
    shift: Array
    nearest: Array  # the least error so far, of any claim
    stalls: Array
    expired: Array


@dataclass(frozen=True)
class Thorough:
    """A `Method`."""

    embedded: bool

    def run(self, job: Job, program: Program, request: Request) -> Answer:
        xp = namespace(request.aim)

        def iterate(fixed: tuple[Program, "Matrix", Request], state: _State) -> _State:
            program, magnitudes, request = fixed
            residuals = residuals_at(program, state.point)
            point, length = step(program, job.kernel, state.point, residuals, state.shift)
            progress = mean_product(program, point) / natural_mu(program)
            broke = ~((progress > 0) & (progress < xp.inf))
            point, shift = choose(broke, (state.point, 100.0 * state.shift), (point, state.shift))

            answer, nearest = judge(program, magnitudes, point, progress, request.aim)
            proved = answer.outcome != int(Status.INACCURATE)
            best = choose(proved | is_better(answer, state.best, request.accept), answer, state.best)
            stalls = _stalls(program, state, nearest, progress, length, request.accept)
            expired, nit = report(job, program, request, state.active, point, length), state.nit + 1
            active = ~proved & ~expired & (stalls < _PATIENCE) & (nit < request.budget) & (nit < _MAX_STEPS)
            if not self.embedded:
                active = active & (progress < _DIVERGED) & (nit < _MAX_DIRECT_STEPS)
            return _State(active, point, best, nit, shift, xp.minimum(nearest, state.nearest), stalls, expired)

        point, blank = default_start(program), blank_answer(program)
        shift, far = filled(request.aim, 8 * program.precision.eps), filled(request.aim, xp.inf)
        first = _State(request.active, point, blank, blank.nit, shift, far, blank.nit, xp.zeros_like(request.active))
        last = job.backend.loop(iterate, (program, program.matrix.map(abs), request), first)
        outcome = final_outcome(last.best, last.stalls >= _PATIENCE, last.expired, request.accept)
        return last.best._replace(outcome=outcome, nit=last.nit, outer_nit=last.nit)


def _stalls(program: Program, state: _State, nearest: Array, progress: Array, length: Array, accept: Array) -> Array:
    """Steps since the last gain. While mu is large and falling, a step counts as a gain whatever the errors do."""
    xp = namespace(progress)
    under_way = (length > 0.01) & (progress > program.precision.eps) & (state.nearest > accept)
    gained = under_way | (nearest < 0.8 * state.nearest)
    return xp.where(gained, 0, state.stalls + 1)
