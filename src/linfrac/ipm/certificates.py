"""Rays and Farkas multipliers, read off the embedding's iterate and checked on their own.

Entries that are on their way to 0 are first set to 0. What remains must satisfy each row or column relative to that
row's or column's own terms, a test that no choice of units can pass or fail.
"""

from typing import TYPE_CHECKING, NamedTuple

from linfrac.arrays import Array, append, dot, largest, namespace
from linfrac.ipm.optimality import DualBound, relative_gap
from linfrac.ipm.point import Point
from linfrac.transform.box import Box
from linfrac.transform.charnes_cooper import Program
from linfrac.verdict.records import Proof

if TYPE_CHECKING:
    from linfrac.backend import Matrix

_FLOOR = 1e-4  # times the tolerance, this is the rounding error that the largest entry leaves in the others
_LENIENCE = 1e4  # how far natural units may excuse what the user's would not


class Ray(NamedTuple):
    """A direction (y, t) of the feasible cone: a ray of x where t is 0, and otherwise the point y / t."""

    y: Array
    unbounded_error: Array  # as a proof that the numerator falls while the denominator stays
    limit: Array
    limit_error: Array  # as a proof that the ratio's least value is `limit`, and that no x attains it


def _cleaned(values: Array, units: Array, dust: Array) -> tuple[Array, Array]:
    """`values` without the entries under `dust` times the largest, and the size of the largest, in natural units."""
    xp = namespace(values)
    sizes = xp.abs(values) / units
    top = largest(sizes)
    return xp.where(sizes > dust * top, values, 0.0), top


def _with_rounding(values: Array, units: Array, top: Array) -> Array:
    """The sizes of `values`, with room for the rounding error that the largest leaves in the others."""
    xp, sizes = namespace(values), namespace(values).abs(values)
    return xp.where(sizes == 0, 0.0, sizes + _FLOOR * xp.minimum(top * units, _LENIENCE * largest(sizes)))


def _error(program: Program, relative: Array, absolute: Array, proved: Array) -> Array:
    """The larger of the relative residual and of the absolute one beside the quantity that must be positive."""
    xp, precision = namespace(proved), program.precision
    error = xp.maximum(relative, absolute / proved * (precision.certificate / precision.margin))
    return xp.where((proved > 0) & (error >= 0), error, xp.inf)


def farkas_proof(program: Program, magnitudes: "Matrix", point: Point, dust: Array) -> tuple[Proof, Array]:
    """Multipliers that show the denominator to be nowhere positive, and their error."""
    xp, units, box, precision = namespace(dust), program.units, program.box, program.precision
    dual, top = _cleaned(program.on_rows(point.dual), 1.0 / units.rows, dust)
    reduced = -program.matrix.transposed_times(dual)
    terms = magnitudes.transposed_times(_with_rounding(dual, 1.0 / units.rows, top))
    lower, upper = box.split(reduced[:-1, :])
    if isinstance(box, Box):  # rounding error must not be multiplied by a far-off bound
        noise = xp.abs(reduced[:-1, :]) <= 0.5 * precision.certificate * terms[:-1, :]
        lower, upper = xp.where(noise & (box.lower < 0), 0.0, lower), xp.where(noise & (box.upper > 0), 0.0, upper)
    cost, cost_terms = box.cost(lower, upper)
    broken = append(xp.abs(reduced[:-1, :] - lower + upper), xp.maximum(-reduced[-1, :] - cost, 0.0))
    terms = append(terms[:-1, :], terms[-1, :] + cost_terms)
    relative = largest(broken / xp.where(terms == 0, 1.0, terms))
    proved = dual[-1, :]
    error = _error(program, relative, dot(broken + precision.eps * terms, units.columns), proved)
    return Proof(-dual[:-1, :] / proved, lower / proved, upper / proved), error


def ray_at(program: Program, magnitudes: "Matrix", point: Point, bound: DualBound, dust: Array) -> Ray:
    xp, units, eps = namespace(dust), program.units, program.precision.eps
    y, top = _cleaned(point.y, units.columns, dust)
    t = xp.where(program.scale_free, top * units.columns[-1, :], y[-1, :])
    y = append(program.box.clip(y[:-1, :], t), t)
    rows = program.matrix.times(y)
    terms = magnitudes.times(append(_with_rounding(y[:-1, :], units.columns[:-1, :], top), xp.abs(t)))
    broken = program.violations(rows)
    relative = broken / xp.where(terms == 0, 1.0, terms)
    absolute = program.on_rows(broken + eps * terms) / units.rows
    numerator, denominator = dot(program.objective, y), rows[-1, :]
    rounding = eps * dot(xp.abs(program.objective), xp.abs(y))
    unbounded = _error(program, largest(relative), units.objective * xp.sum(absolute, axis=0) + rounding, -numerator)

    limit = numerator / denominator
    doubt = (dot(xp.abs(bound.rows[:-1, :]), broken[:-1, :]) + rounding) / denominator
    of_value = xp.maximum(relative_gap(program, bound, limit, doubt), bound.residual)
    of_ray = _error(program, largest(relative[:-1, :]), xp.sum(absolute[:-1, :], axis=0), denominator)
    is_limit = (t == 0) & (of_ray <= 10 * program.precision.certificate) & (bound.slack_of_t > 1e3 * of_value)
    is_limit = is_limit & (bound.slack_of_t > eps**0.5 * 10)
    return Ray(y, unbounded, limit, xp.where(is_limit, of_value, xp.inf))
