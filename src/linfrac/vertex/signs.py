"""The signs at one basis: which bounds its point breaks, and which edges would lower the ratio.

With f the best ratio known, no feasible point does better exactly when N - f D is nowhere below 0, and the reduced
costs of N - f D tell that (Martos, 1964). Until a point with D > 0 is known, f is infinite, and the cost is -D.
"""

from typing import NamedTuple

from linfrac.arrays import Array, choose, dot, filled, join, namespace, quotient
from linfrac.protocols import Engine, Inverse
from linfrac.vertex.arithmetic import Estimate, two_sum
from linfrac.vertex.basis import Generator, Search
from linfrac.vertex.model import Model
from linfrac.vertex.poles import flat_edges, read_denominator
from linfrac.vertex.reading import Budgets, Pardons, Reading, is_strictly_optimal, reading
from linfrac.vertex.solves import Primal, dual_solve
from linfrac.vertex.tails import basic_solution
from linfrac.vertex.ties import Ties, may_hide_edge


class Signs(NamedTuple):
    """Vectors run over v."""

    inverse: Inverse
    basic: Array
    v: Array  # within its bounds
    violation: Array  # how far above them it is, or below if negative; 0 where that is let pass
    is_slight: Array  # the violation, or the reduced cost, is within the data's rounding
    w: Array  # the reduced costs, with 0 for those that are let pass
    improving: Array
    here: Generator
    best: Generator  # with this point taken into account
    beyond: Generator  # a point with D <= 0: this one, or the one that was known before any with D > 0
    is_beyond_pole: Array  # N - f D < 0 there, so N < 0 where D is 0 on the way from the best generator
    is_attained: Array  # N - f D is 0 here
    gap: Array
    is_precise: Array
    is_singular: Array  # as good as, in this arithmetic
    is_frail: Array  # as a `Primal` is
    may_be_beaten: Array  # by an edge in the errors of w, or a pole in the noise of N; any other claim stands even so


def signs_at(engine: Engine, model: Model, search: Search) -> Signs:
    xp, arithmetic, units = namespace(search.x), model.arithmetic, model.units
    columns, slacks = model.split(search.basic)
    # A guess may hold dependent columns. A basis that a pivot made is nonsingular, however nearly it is not.
    threshold = xp.where(search.passes == 0, arithmetic.eps**0.6, xp.zeros_like(search.gap))
    inverse = engine.invert(model.A, ~slacks, columns, model.row_units[:-2, :], threshold)
    basic = join(inverse.columns, ~inverse.rows)
    is_eased = arithmetic.is_strict or search.loosening is not None
    point = basic_solution(engine, model, inverse, search.x, search.eased if is_eased else None)
    if arithmetic.kind == "pairs":
        point = point._replace(numerator=_without_noise(model, point, search.has_forgiven))

    D, is_meant = read_denominator(engine, model, inverse, point)
    here = generator_at(model, point._replace(denominator=D), filled(search.x, 1.0))
    excess = choose(here.denominator == 0, point.numerator, excess_over(model, point, search.best.ratio))
    is_best = (here.denominator > 0) & ((search.best.denominator <= 0) | (search.best.t > 0) | (excess.value <= 0))
    is_faint = xp.zeros_like(is_best)
    if arithmetic.kind == "floats":  # their one probe can miss an error, and where N is 0 the gap would not show it
        is_faint = (here.denominator > 0) & (D.error > arithmetic.accuracy * here.denominator)
    is_best = is_best & ~is_faint
    best = choose(is_best, here, search.best)
    has_level, none = best.denominator > 0, xp.zeros_like(search.gap)
    level = choose(has_level, best.ratio, Estimate(none + 1.0, none, none, none))
    w, is_precise = dual_solve(engine, model, inverse, xp.zeros_like(units), xp.astype(has_level, none.dtype), level)

    size, denominator = 1.0 + abs(level.value), xp.where(here.denominator > 0, here.denominator, best.denominator)
    budget = xp.where(has_level, arithmetic.negligible * size * denominator, xp.inf)
    own_least, least = model.depth.below(xp.where(has_level, denominator, model.row_units[-1, :]))

    def change(share: float, least: Array) -> Array:
        """That in N - f D which moves the ratio by `share` where D is `least`; with no level, which lifts D to it."""
        return xp.where(has_level, share * size * least, least - here.denominator)

    by_own_terms, anywhere = (change(arithmetic.negligible, each) for each in (own_least, least))
    # Any point with D > 0 answers a question of sign, whatever its edges hide.
    in_errors = xp.where(model.of_sign & has_level, xp.inf, change(arithmetic.accuracy, least))
    budgets = Budgets(budget, by_own_terms, anywhere, in_errors)
    excused = search.excused
    if arithmetic.kind == "pairs":
        excused = excused | engine.when(~has_level & ~is_meant, flat_edges, (model, w), excused)
    pardons = Pardons(excused, search.forgiven, search.has_forgiven & ~is_meant)  # or D might be dropped too
    numbers = model, point.v, w, basic, pardons, level.value, budgets
    if engine.can.eager:
        is_plain = (best.t > 0) & (here.denominator != 0) & is_strictly_optimal(model, point.v, w, basic)
        read = engine.when(~is_plain, lambda some: reading(*some), numbers, Reading.of_strict_optimum(point.v, w))
    else:
        read = reading(*numbers)
    # A zero of the arithmetic's making may stand for a small number that is meant.
    is_blurred = (here.denominator == 0) & (D.error > least)
    if arithmetic.is_quick:  # it does not look whether an equation needs the number that it takes for 0
        is_meant = is_meant | (abs(D.value) > D.error)
    is_lost = ((here.denominator == 0) & is_meant) | (has_level & is_blurred) | is_faint
    is_precise = is_precise & point.is_precise & read.is_precise & ~is_lost

    allowed = xp.minimum(arithmetic.cancellation * read.constant, xp.where(here.denominator > 0, budget, xp.inf))
    here, earlier, numerator = here._replace(y=model.split(read.v)[0]), search.best, point.numerator
    is_first_below = ~has_level & is_precise & ~is_blurred & (numerator.value < -numerator.tolerance)
    was_beyond = (
        is_best & (earlier.denominator <= 0) & (0.999 * earlier.ratio.value < level.value * earlier.denominator)
    )
    was_beyond = was_beyond & (earlier.t > 0)
    is_beyond = has_level & (here.denominator <= 0) & (excess.value < -excess.tolerance)
    # A pole that rounding may have made of 0 / 0 is let pass, but its numerator is in the best ratio too.
    is_pole = (best.t > 0) & (here.denominator == 0) & (excess.value < 0)
    at_stake = xp.maximum(read.at_stake, xp.where(is_pole, -excess.value, 0.0))
    may_be_pole = is_pole & (-excess.value > arithmetic.accuracy * read.finest)  # as a big-M cost's noise can be
    if arithmetic.is_strict:
        # Once the binary values conflict, noise that a small row needs is neither theirs nor the typed numbers'.
        kept = xp.where(search.has_forgiven & point.may_be_noise, abs(here.y), 0.0)
        at_stake = xp.maximum(at_stake, dot(model.magnitudes.core.row, kept))
    return Signs(
        inverse=inverse,
        basic=basic,
        v=read.v,
        violation=read.violation,
        is_slight=read.is_slight,
        w=read.w,
        improving=read.improving,
        here=here,
        best=choose(is_best, here, choose(is_first_below, here._replace(ratio=numerator), earlier)),
        beyond=choose(was_beyond, earlier, here),
        is_beyond_pole=was_beyond | is_beyond,
        is_attained=(best.t > 0) | (excess.value <= allowed + excess.error),
        gap=(quotient(at_stake, denominator) + level.error) / size,
        is_precise=is_precise,
        is_singular=~point.is_precise,
        is_frail=point.is_frail,
        may_be_beaten=may_be_pole | may_hide_edge(engine, Ties(model, inverse, w, read, here.denominator, budget)),
    )


def _without_noise(model: Model, point: Primal, as_typed: Array) -> Estimate:
    """N, less what a big-M cost makes of the noise that `reading` drops from x."""
    xp, N = namespace(as_typed), point.numerator
    is_noise = as_typed & (abs(point.v.value) <= xp.minimum(point.v.tolerance, model.leeway))
    noise, _ = model.split(xp.where(is_noise, point.v.value, 0.0))
    value, low = two_sum(N.value, N.low + dot(model.matrix.core.row, noise))
    return N._replace(value=value, low=low)


def generator_at(model: Model, primal: Primal, t: Array) -> Generator:
    """A denominator that the data's rounding may have made of 0 is 0."""
    xp, denominator = namespace(t), primal.denominator
    value = xp.where(abs(denominator.value) <= denominator.tolerance, 0.0, denominator.value)
    ratio = model.arithmetic.ratio(primal.numerator, denominator)
    is_noise = abs(ratio.value) <= ratio.error  # in place of 0, it would leave a cost f D that no multiplier meets
    ratio = ratio._replace(value=xp.where(is_noise, 0.0, ratio.value), low=xp.where(is_noise, 0.0, ratio.low))
    return Generator(model.split(primal.v.value)[0], t, value, ratio)


def excess_over(model: Model, primal: Primal, f: Estimate) -> Estimate:
    """N - f D."""
    top, bottom = primal.numerator, primal.denominator
    sizes = abs(f.value), abs(bottom.value)
    error = top.error + sizes[0] * bottom.error + sizes[1] * f.error
    tolerance = top.tolerance + sizes[0] * bottom.tolerance + sizes[1] * f.tolerance
    return Estimate(model.arithmetic.excess(top, bottom, f.value, f.low), f.low * 0, error, tolerance)
