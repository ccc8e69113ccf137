"""The default method: every step lowers mu as far as its predictor allows, and it ends once the basis shows."""

from dataclasses import dataclass

from linfrac.arrays import Array, choose, dot, namespace
from linfrac.ipm.indicator import shows_basis, trend_of
from linfrac.ipm.iterate import (
    Iterate,
    centred_start,
    first_iterate,
    infeasibility,
    mean_product,
    natural_mu,
    residuals_at,
    tau_of,
)
from linfrac.ipm.newton import NewtonSystem, Regularisation
from linfrac.ipm.step import predict_and_correct
from linfrac.kernels import Kernel
from linfrac.protocols import Engine
from linfrac.records import Chunk, Stop
from linfrac.transform.charnes_cooper import Program

#: The error at which the iteration ends although no basis shows, by the bits in a number.
CONVERGED = {64: 5e-9, 32: 5e-5}
_LEAST_OPTIMUM = {64: 1e-4, 32: 1.0}  # in natural units, for a gap beside an optimum of 0
_MOST_SETBACKS = 2
_BLURRED = 1e-5  # of the gap for a clear basis: that at which an unclear one is left to the pivots


@dataclass(frozen=True)
class Mehrotra:
    """A `Method`. These settings suit dense problems, which come small and in numbers, and want cheap steps."""

    start_size: float = 3.0  # in natural units; with no embedding the start should be larger than the optimum
    start_mu: float = 8.0  # likewise
    clearance: tuple[float, float] = (1e-4, 1e-2)  # the least and the most of the way to the boundary left untaken
    reach: float = 1.5  # the step to expect of the corrector, beside that of the predictor
    regularisation: Regularisation = Regularisation()  # noqa: RUF009  (frozen)
    shift: float = 8.0  # the factor's first regularisation, in units of the last place
    identified: float = 1.0  # over the square of the pairs, the gap below which the indicators are believed
    rough: bool = False
    diverged: float = 1e3  # the size of either objective, in natural units, that shows there to be no optimum
    shortest_step: float = 1e-3
    most_steps: int = 40
    embedded: bool = False

    def start(self, program: Program, chunk: Chunk) -> Iterate:
        mu = self.start_mu * natural_mu(program)
        # Larger slacks would make the multipliers too small.
        return first_iterate(program, centred_start(program, mu, self.start_size, program.units.slacks), mu, self.shift)

    def lower_mu(self, program: Program, kernel: Kernel, iterate: Iterate) -> Iterate:
        return iterate._replace(outer_nit=iterate.outer_nit + 1)  # the step's own predictor chooses how far

    def correctors(self, program: Program, iterate: Iterate) -> int:
        """Gondzio's, each one more solve with the same factor."""
        return min(min(program.matrix.shape) // 40, 2)

    def step(self, engine: Engine, program: Program, kernel: Kernel, iterate: Iterate) -> Iterate:
        xp, old, mu = namespace(iterate.mu), iterate.point, iterate.mu
        correctors = self.correctors(program, iterate)
        newton = NewtonSystem(engine, program, iterate, mu, self.regularisation)
        point, length = predict_and_correct(program, kernel, newton, old, mu, correctors, self.clearance, self.reach)
        following = mean_product(program, point)

        taken = point, trend_of(old, point), following, length, iterate.shift, iterate.setbacks
        refused = old, iterate.trend, mu, iterate.length, 100.0 * iterate.shift, iterate.setbacks + 1
        point, trend, mu, length, shift, setbacks = choose((following > 0) & (following < xp.inf), taken, refused)
        iterate = iterate._replace(point=point, residuals=residuals_at(program, point), trend=trend, mu=mu)
        return iterate._replace(length=length, shift=shift, setbacks=setbacks, nit=iterate.nit + 1)

    def termination(self, engine: Engine, program: Program, iterate: Iterate, tol: Array) -> Array:
        xp, units, point, tau = namespace(tol), program.units, iterate.point, tau_of(program, iterate.point)
        bound, value = point.dual[-1, :] / tau, dot(program.objective, point.y) / tau
        primal, dual = infeasibility(program, iterate.residuals)
        bits, size = xp.finfo(tol.dtype).bits, units.objective + abs(bound)
        coarse = iterate.mu * program.pair_count / (tau * tau * size)
        # A big-M cost makes the natural unit far larger than the optimum, so the gap must be small beside that too.
        gap = coarse / xp.minimum(200.0 * abs(bound) / size + _LEAST_OPTIMUM[bits], 1.0)
        error, aim = gap + 4.0 * (primal + dual) / tau, xp.maximum(tol, CONVERGED[bits])

        is_stalled = (iterate.length <= self.shortest_step) | (iterate.setbacks > _MOST_SETBACKS) | (gap < 1e-4 * aim)
        is_large = xp.maximum(bound, -value) > self.diverged * (units.objective + xp.minimum(abs(bound), abs(value)))
        if self.embedded:  # tau vanishes beside kappa
            is_large = point.z[-1, :] > self.diverged * tau * units.objective
        if self.rough:  # the first sign of a conflict: short steps, and multipliers that nearly prove a bound too high
            is_above = (bound - value > iterate.mu * program.pair_count) & (dual < 0.02)
            is_large = is_large | (is_above & (iterate.length < 0.2))
        infeasible, enough = 1e-3 * (primal + dual) / tau, self.identified / program.pair_count**2
        is_clear = xp.maximum(coarse, infeasible) <= enough + tol
        may_ask = engine.can.eager and engine.can.on_host  # a device would have to be waited for
        if not self.rough and (not may_ask or xp.any(is_clear)):
            is_clear = is_clear & shows_basis(program, iterate, xp.maximum(gap, infeasible) <= _BLURRED * enough + tol)
        if not (self.rough or self.embedded):  # a value that runs off below the bound is only far from feasible
            is_stalled, is_large = is_stalled | is_large, is_large & ~(-value > bound)
        stop = xp.astype(is_stalled | (iterate.nit >= self.most_steps), xp.int32) * int(Stop.STALLED)
        for reason, holds in (Stop.DIVERGED, is_large), (Stop.CONVERGED, error <= aim), (Stop.IDENTIFIED, is_clear):
            stop = xp.where(holds, int(reason), stop)
        return stop
