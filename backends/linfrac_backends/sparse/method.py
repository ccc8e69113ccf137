"""The default method for sparse models, which want few steps, and a point from which the crossover is short."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from linfrac.arrays import Array, dot
from linfrac.ipm.iterate import Iterate, Point, Residuals, first_iterate, infeasibility, mean_product, tau_of
from linfrac.ipm.mehrotra import Mehrotra
from linfrac.ipm.newton import NewtonSystem, Regularisation
from linfrac.kernels import Kernel
from linfrac.protocols import Engine
from linfrac.records import Stop
from linfrac.transform.charnes_cooper import Program, recover
from linfrac_backends.sparse.polyhedron import BASIC, LOWER, UPPER, Basis

_AMPLE = 1.5, 5.0  # of the first s and z: too large a start costs a step, and too small a one costs many
_SHORT_STEP = 0.6  # after one, a corrector repays its solve, as one always does beside a heavy factor
_FALLEN = 10.0  # the value, beside the bound


@dataclass(frozen=True)
class SparseMehrotra(Mehrotra):
    """For one member at a time."""

    start_size: float = 1.0
    start_mu: float = 1.0
    clearance: tuple[float, float] = (1e-4, 0.03)
    reach: float = 4.0
    regularisation: Regularisation = Regularisation(1e-3, 1e-4, 1e-4)  # noqa: RUF009  (frozen)
    converged: tuple[float, float] = (1e-7, 1e-4)  # the least and the most error at which the crossover takes over
    diverged: float = 1e6
    most_steps: int = 150
    hasty: bool = False  # whether the first signs of infeasibility count as divergence

    def step(self, engine: Engine, program: Program, kernel: Kernel, iterate: Iterate) -> Iterate:
        if not iterate.nit[0]:
            point = _LeastSquares(engine, program, iterate, iterate.mu, Regularisation(1.0, 1e-8, 0.0)).start()
            if np.isfinite(mu := mean_product(program, point)):
                iterate = first_iterate(program, point, mu)._replace(outer_nit=iterate.outer_nit)
        return super().step(engine, program, kernel, iterate)

    def correctors(self, program: Program, iterate: Iterate) -> int:
        core: Any = program.matrix.core
        return int(core.normal_equations.is_heavy) + int(iterate.length[0] < _SHORT_STEP)

    def termination(self, engine: Engine, program: Program, iterate: Iterate, tol: Array) -> Array:
        point, unit, pairs = iterate.point, program.units.objective[0], program.pair_count[0]
        bound, value = point.dual[-1, 0], dot(program.objective, point.y)[0]
        primal, dual = infeasibility(program, iterate.residuals)
        gap = iterate.mu[0] * pairs / (unit + abs(bound))
        # The bound passes the value only by what the residuals are worth, which grows if they cannot be removed.
        is_stuck = bound - value > 3.0 * iterate.mu[0] * pairs and iterate.length[0] < 0.05
        is_stuck = is_stuck and dual[0] < 100.0 * primal[0]  # or else it is the start that was poor
        is_stuck = is_stuck and bound_passes_value(program, iterate)
        # The more pairs there are, the closer their sizes lie, and the more a pivot costs beside a step.
        stop, aim = Stop.RUNNING, min(max(100.0 / pairs**2, self.converged[0]), self.converged[1])
        if gap + (primal[0] + dual[0]) / pairs <= aim:
            stop = Stop.CONVERGED
        elif max(bound, -value) > self.diverged * (unit + min(abs(bound), abs(value))) or (self.hasty and is_stuck):
            stop = Stop.DIVERGED
        elif gap < 1e-3 * min(aim, 1e-6) or iterate.setbacks[0] > 2 or iterate.nit[0] >= self.most_steps:
            stop = Stop.STALLED
        return np.array([int(stop)], np.int32)


def bound_passes_value(program: Program, iterate: Iterate) -> bool:
    """As it does in a conflict. Where the ratio is unbounded, it is the value that falls away from the bound."""
    bound, value = iterate.point.dual[-1, 0], dot(program.objective, iterate.point.y)[0]
    return bool(bound > value > -_FALLEN * (program.units.objective[0] + abs(bound)))


def indicated(program: Program, iterate: Iterate) -> tuple[Basis, int, float]:
    """The point, with the places of Tapia's indicator: a constraint binds if its slack shrinks faster than its price.

    Also why the iteration stopped, which is divergence if t vanishes, and the relative gap.
    """
    point, tau, n = iterate.point, tau_of(program, iterate.point), program.objective.size - 1
    falls = (iterate.trend < 1.0) & (True if program.has_pair is None else program.has_pair)
    of_box, multipliers = program.of_box(falls)[:, 0], -program.on_rows(point.dual)[:-1, 0] / tau
    columns = np.where(of_box[:n], LOWER, np.where(of_box[n + 1 :], UPPER, BASIC) if of_box.size > n + 1 else BASIC)
    rows = np.full(multipliers.size, LOWER)
    rows[: program.inequalities][~program.of_rows(falls)[:, 0]] = BASIC
    runs_off = of_box[n] and not program.scale_free[0] and iterate.stop[0] <= Stop.STALLED
    gap = iterate.mu * program.pair_count / (tau * (tau + abs(point.dual[-1])))
    basis = Basis(columns, rows, recover(program, point.y, tau)[:-1, 0], multipliers)
    return basis, Stop.DIVERGED if runs_off else iterate.stop[0], gap[0]


class _LeastSquares(NewtonSystem):
    """At a centred point, the Newton system projects in the natural units."""

    def start(self) -> Point:
        """After Mehrotra (1992): the shortest s and z that meet the equations, moved well inside their bounds."""
        program, centre, (rows, columns, box, _) = self._program, self._point, self._residuals
        unchanged, none = np.zeros_like(centre.s), None if box is None else np.zeros_like(box)
        last = np.eye(rows.size, 1, 1 - rows.size)
        primal = self._at_fixed_tau(unchanged, Residuals(last, np.zeros_like(columns), none, None))
        dual = self._at_fixed_tau(unchanged, Residuals(np.zeros_like(rows), program.objective, none, None))

        is_pair = np.ones(centre.s.shape, bool) if program.has_pair is None else program.has_pair
        of_s, of_z = (primal.s / centre.s)[is_pair], (dual.z / centre.z)[is_pair]
        of_s, of_z = (np.abs(each) + _margin(each) for each in (of_s, of_z))
        half, s, z = 0.5 * of_s @ of_z, centre.s.copy(), centre.z.copy()
        s[is_pair] *= _AMPLE[0] * (of_s + half / of_z.sum())
        z[is_pair] *= _AMPLE[1] * (of_z + half / of_s.sum())
        multipliers = np.concatenate([-program.of_rows(z), dual.dual[program.inequalities :]])
        return Point(program.of_box(s) if box is None else primal.y, multipliers, s, z)


def _margin(values: Array) -> float:
    """Mehrotra's own, from the most negative value, would let one outlier swamp the others."""
    return 0.5 * np.mean(values * values) ** 0.5 + 1e-6 if values.any() else 1.0
