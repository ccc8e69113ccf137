"""The paper's rules: mu falls by the share theta, and kernel steps bring Phi back below tau."""

from array import array
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from linfrac.arrays import Array, choose, device_of, dot, filled, join, namespace
from linfrac.ipm.accuracy import error_at
from linfrac.ipm.indicator import trend_of
from linfrac.ipm.iterate import Iterate, Point, centred_start, first_iterate, natural_mu, residuals_at, tau_of
from linfrac.ipm.mehrotra import CONVERGED
from linfrac.ipm.newton import NewtonSystem, Regularisation
from linfrac.ipm.proximity import proximity, scaled, step_length
from linfrac.kernels import Kernel
from linfrac.kernels.parameters import preset
from linfrac.protocols import Engine
from linfrac.records import Chunk, Stop
from linfrac.transform.charnes_cooper import Program

MOST_STEPS = 200_000  # unless max_iter says otherwise
_MOST_UPDATES = 200_000  # a tiny theta makes outer iterations that need no step
_MOST_SPOILT, _FAILURE = 30, 6  # a step that fails counts as this many spoilt ones
_ACCEPTED = {64: 3e-7, 32: 4e-4}  # the error at which a run that stops at eps has reached the optimum


class Vectors(NamedTuple):
    """A vector for each member of the batch, or one for them all. Bytes of float64, since a method must be hashable."""

    size: int
    data: bytes

    def of_members(self, members: Array, like: Array) -> Array:
        xp, numbers = namespace(like), array("d", self.data).tolist()
        rows = xp.reshape(xp.asarray(numbers, dtype=like.dtype, device=device_of(like)), (-1, self.size))
        return xp.take(rows, members % rows.shape[0], axis=0).T


@dataclass(frozen=True)
class PathFollowing:
    """A `Method`, with the settings of `linfrac.paper.Algorithm`. With no start it works in the embedding."""

    update: str
    theta: float | None
    tau: float | None
    eps: float | None
    mu0: float | None
    rule: str
    given: tuple[Vectors, Vectors, Vectors] | None
    regularisation: Regularisation = Regularisation()  # noqa: RUF009  (frozen)
    rough: bool = False

    @property
    def embedded(self) -> bool:
        return self.given is None

    def start(self, program: Program, chunk: Chunk) -> Iterate:
        if self.given is None:
            mu = natural_mu(program) if self.mu0 is None else filled(chunk.tol, self.mu0)
            point = centred_start(program, mu)
        else:
            y, dual, z = (vectors.of_members(chunk.member, chunk.tol) for vectors in self.given)
            split, mu = program.inequalities, filled(chunk.tol, 1.0 if self.mu0 is None else self.mu0)
            point = Point(y, dual, join(y, -program.matrix.times(y)[:split, :]), join(z, -dual[:split, :]))
        iterate = first_iterate(program, point, mu)
        return iterate._replace(stop=self._test((program, iterate, chunk.tol)))

    def lower_mu(self, program: Program, kernel: Kernel, iterate: Iterate) -> Iterate:
        (theta, tau), point = self._theta_and_tau(program), iterate.point
        mu = (1.0 - theta) * iterate.mu
        phi = proximity(program, kernel, point.s * point.z, mu)
        return choose(iterate.phi <= tau, iterate._replace(mu=mu, phi=phi, outer_nit=iterate.outer_nit + 1), iterate)

    def step(self, engine: Engine, program: Program, kernel: Kernel, iterate: Iterate) -> Iterate:
        is_far = ~(iterate.phi <= self._theta_and_tau(program)[1])
        return engine.when(is_far, partial(self._newton_step, engine, kernel), (program, iterate), iterate)

    def termination(self, engine: Engine, program: Program, iterate: Iterate, tol: Array) -> Array:
        xp, is_centred = namespace(tol), iterate.phi <= self._theta_and_tau(program)[1]
        stop = engine.when(is_centred, self._test, (program, iterate, tol), xp.zeros_like(iterate.stop))
        is_spent = (iterate.setbacks >= _MOST_SPOILT) | ~(iterate.mu > program.eps**1.5 * natural_mu(program))
        goes_on = stop == int(Stop.RUNNING)
        stop = xp.where(goes_on & is_spent, int(Stop.STALLED), stop)
        return xp.where(goes_on & (iterate.outer_nit >= _MOST_UPDATES), int(Stop.ITERATION_LIMIT), stop)

    def _newton_step(self, engine: Engine, kernel: Kernel, fixed: tuple[Program, Iterate]) -> Iterate:
        """Along the direction that changes s z by -mu v psi'(v)."""
        program, iterate = fixed
        xp, old, mu = namespace(iterate.mu), iterate.point, iterate.mu
        products = old.s * old.z
        v = scaled(program, products, mu)
        gradient = kernel.dpsi(v)
        wanted = program.on_pairs(-mu * v * gradient)
        # When the residuals change in proportion to s'z, ds'dz = 0 in the embedding too, as the analysis needs.
        share = -xp.sum(wanted, axis=0) / xp.sum(products, axis=0)
        direction = NewtonSystem(engine, program, iterate, mu, self.regularisation).direction(wanted, share)

        length = step_length(self.rule, program, kernel, old, direction, mu, v, gradient)
        point = old.moved(direction, length, length)
        phi = proximity(program, kernel, point.s * point.z, mu)
        # Once rounding has spoilt ds'dz = 0, Phi can creep down for thousands of steps that lead nowhere.
        is_sound = xp.abs(dot(direction.s, direction.z)) <= mu * dot(gradient, gradient)
        taken = iterate._replace(point=point, residuals=residuals_at(program, point), trend=trend_of(old, point))
        setbacks = xp.where(is_sound, iterate.setbacks, iterate.setbacks + 1)
        taken = taken._replace(phi=phi, length=length, setbacks=setbacks, nit=iterate.nit + 1)
        refused = iterate._replace(shift=100.0 * iterate.shift, setbacks=iterate.setbacks + _FAILURE)
        return choose(phi < iterate.phi, taken, refused)

    def _test(self, fixed: tuple[Program, Iterate, Array]) -> Array:
        """Step 2's test, Y's < eps. With no eps, whether the point meets the tolerance."""
        program, iterate, tol = fixed
        xp, point, tau = namespace(tol), iterate.point, tau_of(program, iterate.point)
        bits, stop = xp.finfo(tol.dtype).bits, xp.zeros_like(iterate.stop)
        if self.embedded:  # tau vanishes beside kappa where the program has no optimum
            has_none = tau * program.units.objective < CONVERGED[bits] * point.z[-1, :]
            stop = xp.where(has_none, int(Stop.DIVERGED), stop)
        error = error_at(program, iterate)
        if self.eps is None:
            return xp.where(error <= xp.where(tol > 0, tol, CONVERGED[bits]), int(Stop.CONVERGED), stop)
        is_accurate, is_over = (
            error <= xp.where(tol > 0, tol, _ACCEPTED[bits]),
            dot(point.s, point.z) < self.eps * tau**2,
        )
        return xp.where(is_over & is_accurate, int(Stop.CONVERGED), xp.where(is_over, int(Stop.AT_EPS), stop))

    def _theta_and_tau(self, program: Program) -> tuple[Array | float, Array | float]:
        theta, tau = preset(self.update, program.pair_count)
        return theta if self.theta is None else self.theta, tau if self.tau is None else self.tau
