"""The basic solution, with the far end of a tail found to its own last digits.

A factor's rounding passes about 1e-48 of the largest row on to the others. Pivots that are chosen with each row in the
units of its own terms keep those errors beside them, however small they are (Skeel, 1979).
"""

from functools import partial

from linfrac.arrays import Array, choose, filled, largest, namespace
from linfrac.protocols import Engine, Inverse
from linfrac.vertex.depth import smallest
from linfrac.vertex.model import Model
from linfrac.vertex.solves import Primal, primal_solve


def basic_solution(engine: Engine, model: Model, inverse: Inverse, x: Array, eased: Array | None) -> Primal:
    """With the nonbasic variables at `x`, and `eased` added to b."""
    given = x, model.b, model.is_rounded | model.has_rounded_limit, eased
    point = primal_solve(engine, model, inverse, *given)
    if not (model.arithmetic.is_strict and engine.can.eager and model.A.shape[0]):
        return point
    xp, (value, _, error, _), units = namespace(x), point.v, model.row_units[:-2, :]
    terms = model.row_terms(model.split(xp.where(abs(value) > error, value, 0.0))[0]) / units
    least = xp.maximum(smallest(terms), filled(terms, model.arithmetic.largest**-0.5))  # or entries could overflow
    has_tail = least < model.arithmetic.eps**2 * largest(terms)
    fixed = model, inverse.rows, inverse.columns, xp.maximum(terms, least) * units, given, point
    return engine.when(has_tail, partial(_in_units, engine), fixed, point)


def _in_units(engine: Engine, fixed: tuple[Model, Array, Array, Array, tuple, Primal]) -> Primal:
    model, rows, columns, units, given, point = fixed
    inverse = engine.invert(model.A, rows, columns, units, filled(units, 0.0))
    again = primal_solve(engine, model, inverse, *given)
    return choose(namespace(units).all(inverse.columns == columns, axis=0) & again.is_precise, again, point)
