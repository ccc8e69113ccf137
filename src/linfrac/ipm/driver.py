"""Fig. 1 of Bouafia and Yassine (2023), for every method.

while the termination test fails:
    if Phi(v) <= tau:    mu = (1 - theta) mu       an outer iteration
    if Phi(v) > tau:     take a Newton step        an inner iteration
"""

from typing import Protocol

from linfrac.arrays import Array, dot, namespace
from linfrac.ipm.iterate import Iterate, infeasibility, tau_of
from linfrac.ipm.proximity import proximity
from linfrac.kernels import Kernel
from linfrac.protocols import Engine
from linfrac.records import Chunk, Stop
from linfrac.transform.charnes_cooper import Program, recover
from linfrac.watch import Snapshot


class Method(Protocol):
    """The rules that the driver is passed. Hashable: equal methods share compiled code."""

    @property
    def embedded(self) -> bool:
        """Whether it works in the self-dual embedding."""

    @property
    def rough(self) -> bool:
        """Whether it ends at the first sign of a basis or a conflict, and leaves ties to a fuller run."""

    def start(self, program: Program, chunk: Chunk) -> Iterate: ...

    def lower_mu(self, program: Program, kernel: Kernel, iterate: Iterate) -> Iterate: ...

    def step(self, engine: Engine, program: Program, kernel: Kernel, iterate: Iterate) -> Iterate: ...

    def termination(self, engine: Engine, program: Program, iterate: Iterate, tol: Array) -> Array:
        """A `Stop` for each member."""


def follow_path(engine: Engine, method: Method, kernel: Kernel, program: Program, chunk: Chunk) -> Iterate:
    xp = namespace(program.objective)

    def iteration(fixed: tuple[Program, Chunk], before: Iterate) -> Iterate:
        program, chunk = fixed
        iterate = method.lower_mu(program, kernel, before)
        iterate = method.step(engine, program, kernel, iterate)
        stop = method.termination(engine, program, iterate, chunk.tol)

        moved = before.active & (iterate.nit > before.nit)
        is_late = engine.observe(lambda: _snapshot(program, kernel, chunk, iterate, moved))
        goes_on = stop == int(Stop.RUNNING)
        stop = xp.where(goes_on & (iterate.nit >= chunk.steps), int(Stop.ITERATION_LIMIT), stop)
        stop = xp.where(goes_on & is_late, int(Stop.TIME_LIMIT), stop)
        return iterate._replace(stop=stop, active=stop == int(Stop.RUNNING))

    first = method.start(program, chunk)
    stop = xp.where(chunk.steps > 0, first.stop, int(Stop.ITERATION_LIMIT))
    return engine.loop(iteration, (program, _terms(chunk)), first._replace(stop=stop, active=stop == int(Stop.RUNNING)))


def _terms(chunk: Chunk) -> Chunk:
    """Only the terms of the solve, so that dropping members does not copy the problem once more."""
    return chunk._replace(**dict.fromkeys(("A", "b", "lb", "ub", "c", "d")))  # type: ignore[arg-type]


def _snapshot(program: Program, kernel: Kernel, chunk: Chunk, iterate: Iterate, moved: Array) -> Snapshot:
    point, tau = iterate.point, tau_of(program, iterate.point)
    x = recover(program, point.y, tau)
    fun = chunk.sense * dot(program.objective, x) / dot(program.matrix.row, x)
    gap, phi = dot(point.s, point.z) / (tau * tau), proximity(program, kernel, point.s * point.z, iterate.mu)
    primal, dual = infeasibility(program, iterate.residuals)
    progress = fun, x[:-1, :], gap, iterate.mu, phi, iterate.length, primal / tau, dual / tau
    return Snapshot(moved, chunk.member, chunk.of_sign, *progress)
