"""Fig. 1 of Bouafia and Yassine (2023).

while the gap is eps or more:          an outer iteration
    mu = (1 - theta) mu
    while Phi(v) > tau:                an inner iteration
        step along the Newton direction that changes s z by -mu v psi'(v)
"""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from linfrac.arrays import Array, choose, device_of, dot, filled, join, namespace
from linfrac.ipm.method import Answer, Request, final_outcome, is_better, judge
from linfrac.ipm.newton import NewtonSystem
from linfrac.ipm.point import Point, centred_start, mean_product, natural_mu, residuals_at, tau_of
from linfrac.ipm.proximity import proximity, scaled, step_length
from linfrac.job import Job
from linfrac.kernels.parameters import preset
from linfrac.status import Status
from linfrac.transform.charnes_cooper import Program
from linfrac.watch import report

if TYPE_CHECKING:
    from linfrac.backend import Matrix

_MAX_STEPS = 200_000  # unless max_iter says otherwise
_MAX_UPDATES = 200_000  # a tiny theta makes outer iterations that need no step
_MAX_FAILURES, _MAX_SPOILT = 5, 30


class Vectors(NamedTuple):
    """A vector for each member of the batch, or one for them all. Bytes of float64, since a method must be hashable."""

    size: int
    data: bytes

    def of_members(self, members: Array, like: Array) -> Array:
        xp, rows = namespace(like), np.frombuffer(self.data).reshape(-1, self.size)
        return xp.take(xp.asarray(rows, dtype=like.dtype, device=device_of(like)), members % len(rows), axis=0).T


class _Inner(NamedTuple):
    active: Array
    point: Point
    mu: Array
    phi: Array
    nit: Array
    failures: Array  # steps that did not lower Phi, each of which raises the regularisation
    spoilt: Array  # steps along a direction that rounding had ruined
    expired: Array


class _Outer(NamedTuple):
    active: Array
    inner: _Inner
    best: Answer
    count: Array


@dataclass(frozen=True)
class PathFollowing:
    """A `Method`, with the settings of `linfrac.paper.Algorithm`. With no start it works in the embedding."""

    update: str
    theta: float | None
    tau: float | None
    eps: float | None
    mu0: float | None
    step: str
    start: tuple[Vectors, Vectors, Vectors] | None

    @property
    def embedded(self) -> bool:
        return self.start is None

    def run(self, job: Job, program: Program, request: Request) -> Answer:
        xp = namespace(request.aim)
        if job.max_iter is None:
            request = request._replace(budget=xp.minimum(request.budget, _MAX_STEPS))
        point, mu = self._first_point(program, request)
        magnitudes, first_mean = program.matrix.map(abs), mean_product(program, point)
        best, _ = judge(program, magnitudes, point, xp.ones_like(mu), request.aim)
        zero, never = filled(mu, 0, dtype=xp.int32), xp.zeros_like(request.active)
        inner = _Inner(never, point, mu, xp.zeros_like(mu), zero, zero, zero, never)
        first = _Outer(request.active & ~self._is_finished(program, point, best), inner, best, zero)

        last = job.backend.loop(partial(self._outer, job), (program, magnitudes, request, first_mean), first)
        inner = last.inner
        within_budget = (inner.nit < request.budget) & (last.count < _MAX_UPDATES)
        within_budget = within_budget | self._is_finished(program, inner.point, last.best)
        outcome = final_outcome(last.best, within_budget, inner.expired, request.accept)
        return last.best._replace(outcome=outcome, nit=inner.nit, outer_nit=last.count)

    def _outer(self, job: Job, fixed: tuple[Program, "Matrix", Request, Array], state: _Outer) -> _Outer:
        program, magnitudes, request, first_mean = fixed
        (theta, tau), point = self._theta_and_tau(program), state.inner.point
        mu = (1.0 - theta) * state.inner.mu
        phi = proximity(program, job.kernel, point.s * point.z, mu)
        inner = state.inner._replace(active=state.active & ~(phi <= tau), mu=mu, phi=phi)
        inner = job.backend.loop(partial(self._inner, job), (program, request), inner)
        expired = report(job, program, request, inner.active, inner.point, mu, mu)  # shows nobody, but reads the clock
        inner, count = inner._replace(expired=inner.expired | expired), state.count + 1

        progress = mean_product(program, inner.point) / first_mean
        answer, _ = judge(program, magnitudes, inner.point, progress, request.aim)
        proved = answer.outcome != int(Status.INACCURATE)
        best = choose(proved | is_better(answer, state.best, request.accept), answer, state.best)
        worth_going_on = (
            _may_step(inner, request) & (count < _MAX_UPDATES) & (mu > program.precision.eps**1.5 * first_mean)
        )
        return _Outer(worth_going_on & ~self._is_finished(program, inner.point, best), inner, best, count)

    def _inner(self, job: Job, fixed: tuple[Program, Request], state: _Inner) -> _Inner:
        program, request = fixed
        xp, point, mu = namespace(state.mu), state.point, state.mu
        products = point.s * point.z
        v = scaled(program, products, mu)
        gradient = job.kernel.dpsi(v)
        wanted = program.on_pairs(-mu * v * gradient)
        # When the residuals change in proportion to s'z, ds'dz = 0 in the embedding too, as the analysis needs.
        share = -xp.sum(wanted, axis=0) / xp.sum(products, axis=0)
        shift = 8 * program.precision.eps * 100.0 ** xp.astype(state.failures, mu.dtype)
        newton = NewtonSystem(program, point, residuals_at(program, point), mu, shift, refine=program.embedded)
        direction = newton.direction(wanted, share)

        length = step_length(self.step, program, job.kernel, point, direction, mu, v, gradient)
        point = point.moved(direction, length, length)
        phi = proximity(program, job.kernel, point.s * point.z, mu)
        fell = phi < state.phi
        expired = report(job, program, request, state.active & fell, point, length, mu)
        # Once rounding has spoilt ds'dz = 0, Phi can creep down for thousands of steps that lead nowhere.
        sound = xp.abs(dot(direction.s, direction.z)) <= mu * dot(gradient, gradient)
        taken = state._replace(point=point, phi=phi, nit=state.nit + 1)
        taken = taken._replace(spoilt=xp.where(sound, state.spoilt, state.spoilt + 1))
        state = choose(fell, taken, state._replace(failures=state.failures + 1))._replace(expired=expired)
        return state._replace(active=_may_step(state, request) & ~(state.phi <= self._theta_and_tau(program)[1]))

    def _theta_and_tau(self, program: Program) -> tuple[Array | float, Array | float]:
        theta, tau = preset(self.update, program.pair_count)
        return theta if self.theta is None else self.theta, tau if self.tau is None else self.tau

    def _is_finished(self, program: Program, point: Point, best: Answer) -> Array:
        if self.eps is None:
            return best.outcome != int(Status.INACCURATE)
        has_no_value = (best.outcome == int(Status.INFEASIBLE)) | (best.outcome == int(Status.UNBOUNDED))
        return has_no_value | (dot(point.s, point.z) < self.eps * tau_of(program, point) ** 2)

    def _first_point(self, program: Program, request: Request) -> tuple[Point, Array]:
        like = request.aim
        if self.start is None:
            mu = natural_mu(program) if self.mu0 is None else filled(like, self.mu0)
            return centred_start(program, mu), mu

        y, dual, z = (vectors.of_members(request.member, like) for vectors in self.start)
        split = program.inequalities
        point = Point(y, dual, join(y, -program.matrix.times(y)[:split, :]), join(z, -dual[:split, :]))
        return point, filled(like, 1.0 if self.mu0 is None else self.mu0)


def _may_step(state: _Inner, request: Request) -> Array:
    healthy = (state.failures < _MAX_FAILURES) & (state.spoilt < _MAX_SPOILT)
    return healthy & (state.nit < request.budget) & ~state.expired
