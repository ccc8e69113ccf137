"""A point of the primal-dual method, where it starts, and how far it is from feasible.

With M the matrix, q the objective, G the box and e the last unit vector, the method drives s z to 0 in

    M y + (s_rows, 0) = tau e        G y = s_box        M'dual + G'z_box = tau q        dual_inequalities = -z_rows

Alone, tau is 1. The self-dual embedding makes (tau, kappa) one more pair, with dual_last - q'y = kappa.
"""

from typing import NamedTuple

from linfrac.arrays import Array, append, dot, filled, join, namespace, tree_map
from linfrac.transform.box import Box
from linfrac.transform.charnes_cooper import Program

_ABSENT_WEIGHT = {64: 1e-60, 32: 1e-18}  # of a bound or row that is not there


class Point(NamedTuple):
    """An iterate, or a direction."""

    y: Array
    dual: Array
    s: Array
    z: Array

    def moved(self, direction: "Point", primal_length: Array, dual_length: Array) -> "Point":
        return Point(
            self.y + primal_length * direction.y,
            self.dual + dual_length * direction.dual,
            self.s + primal_length * direction.s,
            self.z + dual_length * direction.z,
        )


class Residuals(NamedTuple):
    """What a full Newton step must add to each equation's left side. None where that is always 0."""

    rows: Array
    columns: Array
    box: Array | None
    gap: Array | None

    def times(self, share: Array | float) -> "Residuals":
        return self if isinstance(share, float) and share == 1.0 else tree_map(lambda part: share * part, self)


class Iterate(NamedTuple):
    """The state of the iteration."""

    active: Array
    stop: Array
    point: Point
    residuals: Residuals
    mu: Array
    phi: Array  # the proximity to the centre at mu, for a method that measures it
    length: Array  # of the last step
    trend: Array  # how each pair's s / z changed in that step: it falls for a constraint that binds
    shift: Array  # the relative regularisation of the factor, which grows when a step fails
    setbacks: Array
    nit: Array
    outer_nit: Array


def first_iterate(program: Program, point: Point, mu: Array, shift: float = 8.0) -> Iterate:
    xp = namespace(mu)
    zero, none, first_shift = filled(mu, 0, dtype=xp.int32), xp.zeros_like(mu), filled(mu, shift * program.eps)
    trend, residuals = xp.ones_like(point.s), residuals_at(program, point)
    return Iterate(zero == 0, zero, point, residuals, mu, none, xp.ones_like(mu), trend, first_shift, zero, zero, zero)


def tau_of(program: Program, point: Point) -> Array:
    return point.s[-1, :] if program.embedded else filled(point.s, 1.0)


def mean_product(program: Program, point: Point) -> Array:
    return dot(point.s, point.z) / program.pair_count


def natural_mu(program: Program) -> Array:
    """The mean product at which the gap is the size of the objective's terms."""
    return program.units.objective / program.pair_count


def centred_start(program: Program, mu: Array, size: float = 1.0, row_units: Array | None = None) -> Point:
    """A point `size` natural units inside every bound, at which every product s z is `mu`. It need not be feasible."""
    xp, box = namespace(mu), program.box
    y = s_box = size * program.units.columns
    if isinstance(box, Box):
        room, t = y[:-1, :], y[-1, :]
        inner = box._replace(lower=box.lower + room / t, upper=box.upper - room / t)
        narrow = box.has_lower & box.has_upper & (inner.lower > inner.upper)
        y = append(xp.where(narrow, 0.5 * t * (box.lower + box.upper), inner.clip(xp.zeros_like(room), t)), t)
        s_box = xp.maximum(box.times(y), xp.concat([s_box, room], axis=0))
    s_rows = size * (program.units.rows if row_units is None else row_units)[: program.inequalities, :]
    s = join(s_box, s_rows, filled(mu, 1.0, rows=int(program.embedded)))
    z = mu / s
    if program.has_pair is not None:
        z = xp.where(program.has_pair, z, _ABSENT_WEIGHT[xp.finfo(z.dtype).bits] * z)
    equalities = program.matrix.shape[0] - program.inequalities
    return Point(y, join(-program.of_rows(z), filled(mu, 0.0, rows=equalities)), s, z)


def residuals_at(program: Program, point: Point) -> Residuals:
    tau, split, box = point.s[-1, :] if program.embedded else 1.0, program.inequalities, program.box
    product = program.matrix.times(point.y)
    rows = -join(product[:split, :] + program.of_rows(point.s), product[split:-1, :], product[-1:, :] - tau)
    objective = tau * program.objective if program.embedded else program.objective
    columns = objective - program.matrix.transposed_times(point.dual) - box.transposed_times(program.of_box(point.z))
    of_box = program.on_pairs(program.of_box(point.s) - box.times(point.y)) if isinstance(box, Box) else None
    gap = point.z[-1, :] + dot(program.objective, point.y) - point.dual[-1, :] if program.embedded else None
    return Residuals(program.on_rows(rows), columns, of_box, gap)


def infeasibility(program: Program, residuals: Residuals) -> tuple[Array, Array]:
    """The primal and dual residuals, summed in natural units."""
    xp, units = namespace(residuals.rows), program.units
    primal = xp.sum(xp.abs(residuals.rows) / units.rows, axis=0)
    return primal, dot(xp.abs(residuals.columns), units.columns) / units.objective
