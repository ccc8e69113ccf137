"""Whether the errors in reduced costs that tie could hide an edge that improves.

`reading` expects the least D and the least term of N that the data could make anywhere. Computed data, such as the
tail of a distribution, puts those far below any error. Where the ties lead may show that neither is within their reach.
"""

from functools import partial
from typing import NamedTuple

from linfrac.arrays import Array, dot, join, namespace, quotient
from linfrac.protocols import Engine, Inverse
from linfrac.vertex.arithmetic import Estimate
from linfrac.vertex.model import Model
from linfrac.vertex.reading import Reading, gains
from linfrac.vertex.solves import falls_of_denominator, reduced_costs


class Ties(NamedTuple):
    """A basis, and what is known at its point."""

    model: Model
    inverse: Inverse
    w: Estimate
    read: Reading
    denominator: Array
    budget: Array  # a change in N - f D that is negligible there


def may_hide_edge(engine: Engine, ties: Ties) -> Array:
    xp, read = namespace(ties.budget), ties.read
    if not ties.model.arithmetic.is_strict:  # the next arithmetic looks
        return read.may_hide_edge
    is_last = ~xp.any(read.improving | (read.violation != 0), axis=0) & (ties.denominator > 0)
    return engine.when(read.may_hide_edge & is_last, partial(_may_improve, engine), ties, read.may_hide_edge)


def _may_improve(engine: Engine, ties: Ties) -> Array:
    falls = falls_of_denominator(engine, ties.model, ties.inverse)
    return _may_lower_ratio(ties, falls) | _may_lead_to_ray(engine, ties, falls)


def _may_lower_ratio(ties: Ties, falls: Estimate) -> Array:
    """With the reduced costs g of D, and steps s from this point,  N - (f - e) D = e D_0 + (w + e g)'s.

    If no steps bring that below 0, no ratio is below f - e, and no pole has N < 0.
    """
    model, _, w, read, denominator, budget = ties

    def most_gained(e: Array | float) -> Array:
        rates = gains(model, read.v, w.value - e * falls.value) + w.error + e * falls.error
        return dot(namespace(rates).maximum(rates, 0.0), read.reach)

    margin = 4.0 * most_gained(0.0)  # e D_0
    return ~((margin <= budget) & (most_gained(quotient(margin, denominator)) <= margin))


def _may_lead_to_ray(engine: Engine, ties: Ties, falls: Estimate) -> Array:
    """One that keeps D, with only tiny terms of N. So none of its ties raises D, uses up room, or has a fair cost."""
    model, inverse, w, read, *_ = ties
    xp, dtype, is_basic = namespace(read.v), read.v.dtype, join(inverse.columns, ~inverse.rows)
    has_lower, has_upper = model.lower > -xp.inf, model.upper < xp.inf
    room = xp.where(is_basic, (xp.astype(has_lower, dtype) - xp.astype(has_upper, dtype)) / model.units, 0.0)
    rates, _ = reduced_costs(engine, model, inverse, room)

    def is_open(way: float) -> Array:
        return (way * rates.value >= -rates.tolerance) & (way * falls.value >= -falls.tolerance)

    has_no_end = (~has_upper & is_open(1.0)) | (~has_lower & is_open(-1.0))
    costs = join(model.magnitudes.core.row, xp.zeros_like(model.b[:-2, :]))
    return xp.any(read.may_hide_ray & has_no_end & (w.error > model.arithmetic.negligible * costs), axis=0)
