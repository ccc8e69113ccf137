"""Which constraints bind at the optimum, as far as an iterate tells.

Tapia's indicator: in each pair, the one of s and z that tends to 0 shrinks the faster. That holds in any units.
"""

from typing import NamedTuple

from linfrac.arrays import NO_LIMIT, Array, filled, join, namespace
from linfrac.ipm.iterate import Iterate, Point, tau_of
from linfrac.records import Guess, Place, Stop
from linfrac.transform.charnes_cooper import Program, recover


class Binding(NamedTuple):
    """Masks."""

    lower: Array
    upper: Array
    inequalities: Array
    t: Array  # so that no x attains the optimum


def trend_of(old: Point, new: Point) -> Array:
    return (new.s * old.z) / (new.z * old.s)


def binding(program: Program, iterate: Iterate) -> Binding:
    falls = iterate.trend < 1.0
    falls = falls if program.has_pair is None else falls & program.has_pair
    lower, t, upper = program.box.parts(program.of_box(falls))
    return Binding(lower, upper, program.of_rows(falls), t & ~program.scale_free)


def excess_of_binding(program: Program, binds: Binding) -> Array:
    """How many more constraints bind than a vertex needs. It is below 0 where points tie."""
    xp, units, dtype = namespace(binds.t), program.units, program.objective.dtype
    in_use = units.in_use[:-1, :]
    rows = join(binds.inequalities, units.is_filled[program.inequalities : -1, :])
    loose = xp.sum(xp.astype(in_use & ~(binds.lower | binds.upper), dtype), axis=0)
    return xp.sum(xp.astype(rows, dtype), axis=0) + xp.astype(program.scale_free | binds.t, dtype) - loose


def guess_from(program: Program, iterate: Iterate) -> Guess:
    xp, binds, point, tau = (
        namespace(iterate.mu),
        binding(program, iterate),
        iterate.point,
        tau_of(program, iterate.point),
    )
    x = recover(program, point.y, tau)[:-1, :]

    basic = xp.full_like(x, int(Place.BASIC))
    columns = xp.where(binds.lower, int(Place.LOWER), xp.where(binds.upper, int(Place.UPPER), basic))
    equalities = filled(x, True, rows=program.matrix.shape[0] - 1 - program.inequalities, dtype=xp.bool)
    multipliers = -program.on_rows(point.dual)[:-1, :] / tau
    rows = xp.where(join(binds.inequalities, equalities), int(Place.LOWER), xp.full_like(multipliers, int(Place.BASIC)))

    gap = iterate.mu * program.pair_count / (tau * tau * (1.0 + xp.abs(point.dual[-1, :] / tau)))
    stop = xp.where(binds.t & (iterate.stop <= int(Stop.STALLED)), int(Stop.DIVERGED), iterate.stop)  # x runs off
    counts = iterate.nit, iterate.outer_nit, xp.zeros_like(iterate.nit), xp.full_like(iterate.nit, NO_LIMIT)
    return Guess(stop, rows, columns, x, multipliers, gap, program.units.rows[:-1, :], *counts)
