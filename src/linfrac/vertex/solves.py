"""Solves with a basis, each with bounds on its errors.

A point and a vector of multipliers are found alike: complete u so that base - M u is 0 in the basis's equations. The
residuals and the rounding of each equation, given irregular signs and sent through the basis, measure the errors.
"""

from functools import partial
from typing import Any, NamedTuple

from linfrac.arrays import (
    Array,
    append,
    clipped,
    dot,
    filled,
    indices,
    irregular,
    join,
    largest,
    namespace,
    quotient,
    reciprocal,
    tree_map,
)
from linfrac.protocols import Engine, Inverse
from linfrac.vertex.arithmetic import Arithmetic, Estimate, is_whole, two_sum
from linfrac.vertex.model import Model

_MOST_REFINEMENTS = 10
_STIFF = 1e4  # the noise that a row's terms get from u, beside that of their sum
_BARE_MARGIN = 2.0  # of such a row's tolerance over its noise
_IRRATIONALS = 0.6180339887, 0.4142135624
_TRUSTED = 2.0**-30  # beside the size of the data, the largest error at which an arithmetic has enough digits


class Primal(NamedTuple):
    """A basic solution, or an edge."""

    v: Estimate
    numerator: Estimate
    denominator: Estimate
    is_precise: Array
    may_be_noise: Array  # over x: within the data's rounding of 0, even if an equation needs it
    is_frail: Array  # the basis is nearly as singular as rounding could make it


class Dual(NamedTuple):
    """Reduced costs, with which the cost of any v is a constant plus w'v."""

    w: Estimate
    is_precise: Array


def primal_solve(
    engine: Engine, model: Model, inverse: Inverse, x: Array, b: Array, is_rounded: Array, b_low: Array | None = None
) -> Primal:
    """With the nonbasic variables at `x`, and the nonbasic slacks at 0. `is_rounded` tells the rows with noise."""
    xp, never = namespace(x), filled(x, False, rows=2, dtype=namespace(x).bool)
    if b_low is not None and model.arithmetic.kind == "rationals":
        b, b_low = b + b_low, None
    equations, known = join(inverse.rows, never), xp.where(inverse.columns, 0.0, x)
    system = _System(model.matrix, model.magnitudes, inverse, equations, b, model.column_units, model.row_units, b_low)
    system = system._replace(priced=inverse.rows.shape[0], operands=model.operands)
    is_rounded = is_rounded if b_low is None else is_rounded | (b_low != 0)
    solved = _solve(engine, model.arithmetic, system, known, xp.zeros_like(x), _Doubt(is_rounded))
    x, image, *doubts = solved
    v = tree_map(lambda ours, rows: join(ours, xp.where(inverse.rows, 0.0, rows[:-2, :])), x, image)

    def part(place: int, sizes: Array) -> Estimate:
        """N or D. No noise comes from a variable that is 0, nor from whole numbers, however large they are."""
        found, arithmetic = tree_map(lambda rows: rows[place, :], image), model.arithmetic
        if arithmetic.kind != "pairs":
            return found
        rounding, constant = arithmetic.safety * arithmetic.eps, abs(b[place, :])
        noise = xp.minimum(x.tolerance, 2.0 * abs(x.value)) + rounding * abs(x.value)
        most = dot(sizes, xp.where(is_whole(sizes) & x.is_whole, 0.0, noise))
        # A constant that was meant to cancel whole terms would be whole itself.
        most = most + xp.where((most == 0) | is_whole(constant), 0.0, rounding * constant)
        return found._replace(tolerance=clipped(most, found.error, found.tolerance))

    return Primal(v, part(-2, model.magnitudes.core.row), part(-1, model.magnitudes.row), *doubts)


def dual_solve(engine: Engine, model: Model, inverse: Inverse, cost: Array, weight: Array, f: Estimate) -> Dual:
    """For cost'v + weight N - f D."""
    xp, (of_x, of_s), arithmetic = namespace(cost), model.split(cost), model.arithmetic
    known, low = append(append(of_s, weight), -f.value), append(append(xp.zeros_like(of_s), weight * 0), -f.low)
    units = 1.0 / model.row_units, 1.0 / model.column_units
    system = _System(model.matrix.T, model.magnitudes.T, inverse.T, inverse.columns, of_x, *units)
    system = system._replace(operands=model.operands and model.operands.T)
    # A change in f moves a reduced cost only by that of D, which is 0 on a row that keeps D positive.
    takes_part = (known != 0) | join(inverse.rows, xp.zeros_like(known[-2:, :], dtype=xp.bool))
    is_rounded = xp.any(model.is_rounded & takes_part, axis=0)
    doubt = _Doubt(is_rounded, f.error, f.tolerance, along=model.matrix.row)
    if arithmetic.is_quick:  # it spares the solve for those
        sizes = model.magnitudes.row / arithmetic.safety
        doubt = _Doubt(doubt.is_rounded, sizes * f.error, sizes * f.tolerance)
    y, image, is_precise, *_ = _solve(engine, arithmetic, system, known, low, doubt)
    y = y._replace(value=-y.value, low=-y.low)
    is_basic = join(inverse.columns, ~inverse.rows)
    return Dual(tree_map(lambda ours, rows: xp.where(is_basic, 0.0, join(ours, rows[:-2, :])), image, y), is_precise)


def reduced_costs(engine: Engine, model: Model, inverse: Inverse, cost: Array, f: float = 0.0) -> Dual:
    """For cost'v - f D."""
    none = filled(model.b, 0.0)
    return dual_solve(engine, model, inverse, cost, none, Estimate(none + f, none, none, none))


def falls_of_denominator(engine: Engine, model: Model, inverse: Inverse) -> Estimate:
    return reduced_costs(engine, model, inverse, namespace(model.b).zeros_like(model.lower), 1.0).w


class _System(NamedTuple):
    matrix: Any
    magnitudes: Any
    inverse: Inverse
    equations: Array
    base: Array
    units: Array  # of u
    image_units: Array
    base_low: Array | None = None  # too small to add to the base in floats
    priced: int = -1  # the row of N, if there is one, where `reading` decides what noise to keep
    operands: Any = None

    def correction(self, image: Array) -> Array:
        """The change in u that takes `image` from the equations. The rows of N and D are never among them."""
        rows, columns = self.inverse.rows.shape[0], self.inverse.columns.shape[0]
        return join(self.inverse.times(image[:rows, :]), filled(image, 0.0, rows=self.units.shape[0] - columns))

    def image(self, arithmetic: Arithmetic, u: Array, low: Array, terms: Array) -> tuple[Array, Array]:
        """base - M (u + low), as a pair."""
        high, low = arithmetic.difference(self.base, self.matrix, u, low, terms)
        return (high, low) if self.base_low is None else two_sum(high, low + self.base_low)

    def terms(self, u: Array) -> Array:
        return abs(self.base) + self.magnitudes.times(abs(u))

    def rounded_terms(self, last: "_Refinement") -> Array:
        return last.terms if self.operands is None else abs(self.base) + self.operands.times(abs(last.u))

    def response(self, shift: Array) -> tuple[Array, Array]:
        """How far u and its image move with the base."""
        change = self.correction(shift)
        return abs(change), abs(shift - self.matrix.times(change))

    def probe(self, sizes: Array, irrational: float) -> tuple[Array, Array]:
        """How far u and its image move when each row is off by about its entry of `sizes`."""
        change = self.correction(sizes * irregular(sizes, irrational))
        return abs(change), abs(self.matrix.times(change)) + sizes


class _Doubt(NamedTuple):
    """What the base is off by from the start."""

    is_rounded: Array  # the rows whose data may have been rounded
    error: Array | float = 0.0  # with any signs
    rounding: Array | float = 0.0
    along: Array | None = None  # if given, those two are multiples of this


class _Refinement(NamedTuple):
    active: Array
    u: Array
    low: Array
    image: Array
    image_low: Array
    terms: Array
    rounds: Array


def _solve(
    engine: Engine, arithmetic: Arithmetic, system: _System, known: Array, low: Array, doubt: _Doubt
) -> tuple[Estimate, Estimate, Array, Array, Array]:
    """u and base - M u, and the last three fields of a `Primal`."""
    xp, eps, safety = namespace(known), arithmetic.eps, arithmetic.safety
    always, none = filled(known, True, dtype=xp.bool), xp.zeros_like(system.base)
    # The size of the data that makes u, which is far less than that of the terms where the basis is ill-conditioned.
    given = xp.where(system.equations, abs(system.base), 0.0) / system.image_units
    scale = xp.maximum(largest(given), largest(abs(known) / system.units))
    sizes = scale * system.units, scale * system.image_units + abs(system.base)

    if arithmetic.kind != "pairs":
        u = known + system.correction(system.base - system.matrix.times(known))
        image = system.base - system.matrix.times(u)
        if arithmetic.kind == "rationals":
            return Estimate(u, low, low, low), Estimate(image, none, none, none), always, None, ~always
        rounding = xp.where(system.equations, abs(image), 0.0) + eps * system.terms(u) + doubt.error
        errors = [safety * each for each in system.probe(rounding, _IRRATIONALS[0])]
        is_precise = xp.all(errors[0] <= _TRUSTED * sizes[0], axis=0)
        u, image = Estimate(u, low, errors[0], errors[0]), Estimate(image, none, errors[1], errors[1])
        return u, image, is_precise, None, ~always

    first = _Refinement(always, known, low, system.base - system.matrix.times(known), none, none, filled(known, 0.0))
    if arithmetic.is_quick:
        last, unseen = _refined_once(arithmetic, system, first)
        noises: Any = system.probe(eps * system.rounded_terms(last) + doubt.rounding, _IRRATIONALS[1])
        drifts, unseen = (0.0, 0.0), unseen + doubt.error
    else:
        last, drifts, unseen = engine.loop(partial(_refine, arithmetic), system, first), (0.0, 0.0), 0.0
        rounding = eps * system.rounded_terms(last)
        noises = list(map(xp.maximum, *(system.probe(rounding, each) for each in _IRRATIONALS)))
    if doubt.along is not None:
        drifts = system.response(doubt.along)
        unseen = doubt.error * (xp.where(system.equations, drifts[1], 0.0) + eps * abs(doubt.along))
    left = system.probe(xp.where(system.equations, abs(last.image), 0.0) + unseen, _IRRATIONALS[0])
    is_noisy = xp.any(system.equations & doubt.is_rounded, axis=0)
    caps = [arithmetic.cancellation * xp.astype(mask, none.dtype) for mask in (is_noisy, is_noisy | doubt.is_rounded)]

    # Where the basis's rows nearly cancel, as a polynomial's do far from 0, one that cancels better may well be meant.
    grown, own = system.magnitudes.times(noises[0]), eps * last.terms + noises[1]
    growth = quotient(largest(grown / system.image_units), largest(own / system.image_units))
    are_stiff, is_frail = (growth > _STIFF, grown > _STIFF * own), growth * arithmetic.cancellation > 1.0

    def estimate(
        value: Array, low: Array, left: Array, noise: Array, is_bare: Array, drift: Array, size: Array, cap: Array
    ) -> Estimate:
        error, rounding = safety * (left + (4.0 * eps) * noise), xp.where(is_bare, _BARE_MARGIN * noise, safety * noise)
        if doubt.along is not None:
            error, rounding = error + drift * doubt.error, rounding + drift * doubt.rounding
        return Estimate(value, low, error, xp.maximum(error, xp.minimum(rounding, cap * size)))

    pairs = (last.u, last.image), (last.low, last.image_low)
    u, image = map(estimate, *pairs, left, noises, are_stiff, drifts, sizes, caps)
    is_precise = xp.all(u.error <= _TRUSTED * xp.maximum(sizes[0], abs(u.value)), axis=0)
    floors = [eps**2.5 * size for size in sizes]  # a probe can miss the noise of noise
    floored = _with_floor(u, floors[0])
    if not arithmetic.is_strict:
        return floored, _with_floor(image, floors[1]), is_precise, None, is_frail
    u, image = _sparing(engine, arithmetic.unseen, system, u, floored, image, floors[1])
    return u, image, is_precise, abs(floored.value) <= floored.tolerance, is_frail


def _with_floor(numbers: Estimate, floor: Array) -> Estimate:
    error = numbers.error + floor
    return numbers._replace(error=error, tolerance=namespace(error).maximum(error, numbers.tolerance))


class _Counted(NamedTuple):
    active: Array
    counts: Array  # a mask of the numbers that are not taken for 0
    terms: Array  # those that they make


def _sparing(
    engine: Engine, share: float, system: _System, u: Estimate, floored: Estimate, image: Estimate, floor: Array
) -> tuple[Estimate, Estimate]:
    """Withdraw the tolerance of each number that an equation with small terms would miss. One with none misses none."""
    xp, size = namespace(u.value), abs(u.value)
    first = _Counted(filled(size, True, dtype=xp.bool), size > floored.tolerance, xp.zeros_like(system.base))
    is_watched = (indices(system.base) != system.priced) & first.active  # for each member, as the loop may drop some
    _, counts, terms = engine.loop(partial(_count_missed, share), (system, u, is_watched), first)
    image = _with_floor(image, xp.where(terms > 0, xp.minimum(floor, share * terms), floor))
    allowed = xp.where(terms > 0, xp.maximum(xp.minimum(image.tolerance, share * terms), image.error), image.tolerance)
    error, tolerance = (xp.where(counts & ~first.counts, u.error, each) for each in (floored.error, floored.tolerance))
    return u._replace(error=error, tolerance=tolerance), image._replace(tolerance=allowed)


def _count_missed(share: float, fixed: tuple[_System, Estimate, Array], state: _Counted) -> _Counted:
    """Each number that counts gives terms to more equations. Once a tail passes under the floor, none is held to it."""
    system, u, is_watched = fixed
    xp, size = namespace(u.value), abs(u.value)
    terms = system.terms(xp.where(state.counts, size, 0.0))
    weights = system.magnitudes.T.times(xp.where(is_watched, reciprocal(terms), 0.0))
    is_missed = ~state.counts & (size * weights > share) & (size > u.error)
    is_clear = size > u.tolerance
    is_missed = is_missed | (is_clear & ~state.counts & xp.any(is_missed & is_clear, axis=0))
    return _Counted(xp.any(is_missed, axis=0), state.counts | is_missed, terms)


def _refined_once(arithmetic: Arithmetic, system: _System, first: _Refinement) -> tuple[_Refinement, Array]:
    """One residual in pairs. Its correction is so small that floats can follow it; also returns what they may miss."""
    u = first.u + system.correction(first.image)
    terms = system.terms(u)
    image, image_low = system.image(arithmetic, u, first.low, terms)
    change = system.correction(image)
    pairs = *two_sum(u, change + first.low), *two_sum(image, image_low - system.matrix.times(change))
    return _Refinement(first.active, *pairs, terms, first.rounds), arithmetic.eps * system.magnitudes.times(abs(change))


def _refine(arithmetic: Arithmetic, system: _System, state: _Refinement) -> _Refinement:
    xp, eps = namespace(state.u), arithmetic.eps
    u, low = two_sum(state.u, system.correction(state.image))
    u, low = two_sum(u, low + state.low)
    terms = system.terms(u)
    image, image_low = system.image(arithmetic, u, low, terms)
    least = eps * largest(xp.where(system.equations, terms, 0.0) / system.image_units) * system.image_units
    worst = largest(xp.where(system.equations, quotient(abs(image), terms + least), 0.0))
    active = (worst > 16.0 * eps * eps) & (state.rounds + 1.0 < _MOST_REFINEMENTS)
    return _Refinement(active, u, low, image, image_low, terms, state.rounds + 1.0)
