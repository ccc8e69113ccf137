"""The Newton system: factored once an iteration, then solved for each direction."""

from dataclasses import dataclass

from linfrac.arrays import Array, append, dot, join, namespace
from linfrac.ipm.iterate import Iterate, Point, Residuals, infeasibility, natural_mu
from linfrac.protocols import Engine
from linfrac.transform.box import Box
from linfrac.transform.charnes_cooper import Program

_LAG = 1e-2


@dataclass(frozen=True)
class Regularisation:
    """The weights of the proximal terms, beside that of a complementary pair of the same size."""

    variables: float = 1e-3
    equalities: float | None = None  # None follows the shape of the matrix
    least: float = 1e-4  # the floor under those of the variables, beside the natural mu

    def of_equalities(self, program: Program) -> float:
        """With more rows than columns the factor takes each equality as a penalty, which must not drown the rest."""
        if self.equalities is not None:
            return self.equalities
        rows, columns = program.matrix.shape
        return 1e-3 if rows <= columns else 1.0 if program.eps < 1e-10 else 10.0


class NewtonSystem:
    """The equations of `ipm.iterate`, linearised, with z ds + s dz = the change wanted in the products.

    Eliminating ds and dz leaves the system that the backend factors, in which h and w are diagonal:

        -h dy + M'ddual = ...        M dy + w ddual = ...
    """

    def __init__(
        self, engine: Engine, program: Program, iterate: Iterate, mu: Array, regularisation: Regularisation
    ) -> None:
        point, residuals = iterate.point, iterate.residuals
        self._program, self._point, self._residuals = program, point, residuals
        xp, units, split = namespace(mu), program.units, program.inequalities
        self._box_weights = h = program.of_box(point.z) / program.of_box(point.s)
        self._box, self._centre, matrix = program.box, None, program.matrix

        # A free variable or an equality has no pair to weigh it, and a far-off bound is little better. Each gets a
        # part of the weight that a pair of its size would have: a proximal term, which vanishes with mu.
        proximal = regularisation.of_equalities(program) * mu
        multiplier = xp.abs(point.dual[split:, :]) + units.objective / units.rows[split:, :]
        self._row_weights = program.of_rows(point.s) / program.of_rows(point.z)
        w = join(self._row_weights, proximal / (multiplier * multiplier))
        if isinstance(box := program.box, Box):
            size = xp.abs(point.y[:-1, :]) + units.columns[:-1, :]
            damping = regularisation.variables * mu + regularisation.least * _floor(program, residuals)
            self._centre, self._box, h = box.decouple(h, damping / (size * size))
            matrix = matrix.with_last_column(matrix.times(append(self._centre, xp.ones_like(mu))))
        self._solve = engine.factor(matrix, h, w, iterate.shift, refine=program.embedded).solve

        if program.embedded:
            self._with_tau, self._gap_with_tau = self._response_to_tau()

    def direction(self, wanted: Array, share: Array | float) -> Point:
        """The direction that changes the products s z by `wanted` and removes `share` of every residual."""
        direction = self._at_fixed_tau(wanted, self._residuals.times(share))
        if self._residuals.gap is None:  # not embedded
            return direction
        tau, kappa = self._point.s[-1, :], self._point.z[-1, :]
        of_kappa = wanted[-1, :] / tau
        growth = (share * self._residuals.gap + of_kappa - self._gap_change(direction)) / self._gap_with_tau
        y, dual, s, z = direction.moved(self._with_tau, growth, growth)
        return Point(y, dual, append(s, growth * tau), append(z, of_kappa - growth * kappa))

    def _response_to_tau(self) -> tuple[Point, Array]:
        """How the point and the gap move when tau doubles and s z stays.

        Near an optimum the point doubles too, and near a certificate it stays. The factor is asked only for the
        difference from that guess, which is small, and so survives rounding and regularisation.
        """
        program, point, residuals = self._program, self._point, self._residuals
        tau, kappa = point.s[-1, :], point.z[-1, :]
        guess = tau / (tau + kappa / program.units.objective)
        rest = tau * kappa / (tau * program.units.objective + kappa)  # tau (1 - guess)
        rows, columns, of_box, _ = residuals.times(guess)
        rows, columns = append(rows[:-1, :], rows[-1, :] + rest), columns + rest * program.objective
        change = self._at_fixed_tau((-2.0 * guess) * point.s * point.z, Residuals(rows, columns, of_box, None))
        inner = point._replace(s=point.s[:-1, :], z=point.z[:-1, :])
        return change.moved(inner, guess, guess), kappa + guess * (kappa - residuals.gap) + self._gap_change(change)

    def _gap_change(self, direction: Point) -> Array:
        return direction.dual[-1, :] - dot(self._program.objective, direction.y)

    def _at_fixed_tau(self, wanted: Array, residuals: Residuals) -> Point:
        program, point, split = self._program, self._point, self._program.inequalities
        rows, columns, of_box, _ = residuals
        wanted = program.on_pairs(wanted)
        box_part = program.of_box(wanted) / program.of_box(point.s)
        row_part = program.of_rows(wanted) / program.of_rows(point.z)

        if self._centre is None:
            dy, dual = self._solve(columns - box_part, join(rows[:split, :] - row_part, rows[split:, :]))
            s_box = dy
        else:
            columns = append(columns[:-1, :], columns[-1, :] + dot(self._centre, columns[:-1, :]))
            columns = columns - self._box.transposed_times(box_part + self._box_weights * of_box)
            dy, dual = self._solve(columns, join(rows[:split, :] - row_part, rows[split:, :]))
            s_box = program.on_pairs(self._box.times(dy) - of_box)
            dy, dual = append(dy[:-1, :] + self._centre * dy[-1, :], dy[-1, :]), program.on_rows(dual)

        z_rows = -dual[:split, :]
        s_rows = row_part - z_rows * self._row_weights
        return Point(dy, dual, join(s_box, s_rows), join(box_part - self._box_weights * s_box, z_rows))


def _floor(program: Program, residuals: Residuals) -> Array:
    """A floor under the variables' proximal terms.

    Without one, the variables inside their bounds take weights so large that rounding hides the other columns, and
    the primal residual stops falling. The floor slows the dual residual instead, so it is lowered once that one lags.
    """
    xp = namespace(residuals.rows)
    primal, dual = infeasibility(program, residuals)
    share = xp.where(_LAG * primal < dual, _LAG * primal / dual, 1.0)
    return share * natural_mu(program)
