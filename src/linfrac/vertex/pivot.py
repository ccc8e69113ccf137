"""One pivot: of the dual method while a bound is broken, and of the primal method after that.

After many pivots the choices are Bland's, and a dual pivot keeps what is feasible so, which rules out cycling.
"""

from functools import partial
from typing import NamedTuple

from linfrac.arrays import (
    Array,
    best_of,
    choose,
    count_of,
    dot,
    entry_at,
    irregular,
    join,
    largest,
    namespace,
    quotient,
)
from linfrac.protocols import Engine
from linfrac.status import Status
from linfrac.vertex.basis import Generator, Search
from linfrac.vertex.loosening import in_place_of_dual_pivot
from linfrac.vertex.model import Model
from linfrac.vertex.signs import Signs, generator_at
from linfrac.vertex.solves import primal_solve, reduced_costs

_FEW_PUSHES = 12  # of a ray's start, or along lines; each takes a pass, and only makes the point plainer
_IRRATIONAL = 0.7320508076


class _Choice(NamedTuple):
    entering: Array  # a mask over v, which is empty if nothing can mend the target
    direction: Array  # the rates of the entering variables, over v
    proof: Array  # the target's row of the tableau, which proves that, if so
    prices: Array  # the dual method's next
    is_precise: Array
    is_rounding: Array  # the conflict is no more than the data's rounding


class _Move(NamedTuple):
    leaving: Array  # a mask over v, which is empty if nothing blocks the edge
    to_upper: Array
    edge: Generator
    lowers_numerator: Array  # by more than rounding
    length: Array
    spare: Array


def is_wary(model: Model, search: Search) -> Array:
    return search.passes > 20 + 5 * model.lower.shape[0]


def unpushed(model: Model, search: Search, signs: Signs) -> Array:
    """The variables that keep a tie from being a vertex, if one was asked for. A ray's start only moves inwards."""
    xp, v, here = namespace(search.x), signs.v, signs.here
    is_between, _ = model.split(~signs.basic & (v > model.lower) & (v < model.upper) & (here.denominator > 0))
    # A free variable that nothing stops either way lies on a line, so there is no vertex, and many may be like it.
    is_free = model.split((model.lower == -xp.inf) & (model.upper == xp.inf))[0]
    has_many_lines = count_of(is_free & (search.pushes >= 2.0)) >= _FEW_PUSHES
    may_move = model.vertex & (search.pushes < 2.0) & ~(is_free & has_many_lines)
    if model.arithmetic.is_quick:  # it claims no ray, so it leaves the point where that shows
        may_move = may_move & signs.is_attained
    else:
        of_ray = is_between & ~signs.is_attained & (search.pushes == 0) & (here.y != 0)
        may_move = may_move | (of_ray & (count_of(of_ray) <= _FEW_PUSHES))
    return join(may_move & is_between, xp.zeros_like(signs.inverse.rows))


def pivot(engine: Engine, fixed: tuple[Model, Search, Signs, Array]) -> Search:
    model, search, signs, suspects = fixed
    xp, wary, violated = namespace(search.x), is_wary(model, search), signs.violation != 0
    is_infeasible, is_pushing = xp.any(violated, axis=0), ~xp.any(signs.improving | violated, axis=0)
    target = best_of(xp.where(suspects, xp.inf, xp.where(wary, 0.0, abs(signs.violation) / model.units)), violated)

    entering, direction = _primal_choice(model, search, signs, is_pushing)
    is_trial = (search.passes == 1) & ~is_infeasible
    if not engine.can.eager or xp.any(is_trial):
        # A first point far out between its bounds may be deep in a cone of rays, so its own direction is tried.
        outwards, slopes = _outwards(model, signs), xp.where(signs.is_slight, 0.0, signs.w)
        is_trial = is_trial & (dot(slopes, outwards) < -1e-3 * dot(abs(signs.w), abs(outwards)))
        entering, direction = choose(is_trial, (outwards != 0, outwards), (entering, direction))
    zeros = xp.zeros_like(signs.w)
    choice = _Choice(entering, direction, zeros, zeros, signs.is_precise, xp.zeros_like(is_infeasible))
    choice = engine.when(
        is_infeasible, partial(_dual_choice, engine), (model, signs, search.multipliers, target, wary), choice
    )
    entering, can_move = choice.entering, xp.any(choice.entering, axis=0)

    never, to_upper = xp.zeros_like(can_move), entry_at(signs.violation, target) > 0
    move = _Move(target, to_upper, signs.here, never, search.gap, xp.zeros_like(signs.v))
    along = model, signs, choice, target, wary, search.spare
    # A suspect's row is nearly a proof. A dual pivot on the tiny entry that spoils it would throw the rest away.
    is_primal = wary | ~is_infeasible | xp.any(target & suspects, axis=0)
    move = engine.when(can_move & is_primal, partial(_ratio_test, engine), along, move)
    is_blocked, edge = xp.any(move.leaving, axis=0), move.edge
    is_ray, has_level = can_move & ~is_blocked & ~is_pushing, signs.best.denominator > 0

    # A tie is not followed to where the ratio is 0 / 0.
    left = signs.here.denominator + xp.where(is_blocked, move.length, 0.0) * edge.denominator
    failed_push = is_pushing & (~is_blocked | (left <= model.arithmetic.eps**0.7 * signs.here.denominator))
    moves = can_move & is_blocked & ~failed_push & ~is_trial
    gives_up = moves & ~is_infeasible & _may_be_blocked_by_noise(model, signs, entering, move.length)
    moves = moves & ~gives_up

    is_slight = (xp.any(signs.is_slight & entering, axis=0) & ~is_trial) | (choice.is_rounding & ~can_move)
    gain = quotient(abs(dot(signs.w, choice.direction)), edge.denominator * (1.0 + abs(signs.best.ratio.value)))
    is_flat = is_slight & (~has_level | (edge.denominator <= 0) | (gain <= model.arithmetic.negligible))
    # Where D stays as it is, N's own rate tells, whatever it is beside f D.
    is_flat = xp.where(edge.denominator == 0, ~move.lowers_numerator, is_flat) | (~has_level & (edge.denominator <= 0))
    is_forgiven, eased = ~can_move & is_slight, search.eased
    if model.arithmetic.is_strict and model.A.shape[0]:
        # Each row is moved once, or two conflicts could pass it back and forth.
        weights = xp.where(eased[:-2, :] == 0, model.split(choice.proof)[1], 0.0)
        easing = xp.where(is_forgiven, _easing(model, signs, target, weights), 0.0)
        is_forgiven, eased = is_forgiven & xp.all(easing == 0, axis=0), eased + easing
    excused, is_ray = entering & (is_ray & is_flat), is_ray & ~is_flat
    gives_up = gives_up | xp.any(excused & search.excused, axis=0)  # its cost and its own rates are at odds

    bounds, of_slacks = model.split(xp.where(move.to_upper, model.upper, model.lower))
    if search.loosening is not None:
        eased = eased - join(xp.where(model.split(move.leaving)[1] & moves, of_slacks, 0.0), 0.0 * eased[-2:, :])
    following = search._replace(
        active=search.active & ~gives_up,
        basic=(signs.basic | (entering & moves)) & ~(move.leaving & moves),
        x=xp.where(model.split(move.leaving)[0] & moves, bounds, signs.here.y),
        excused=search.excused | excused,
        forgiven=xp.where(target & is_forgiven, abs(signs.violation), search.forgiven),
        eased=eased,
        spare=xp.where(moves, move.spare, 0.0),
        multipliers=xp.where(moves, choice.prices, 0.0),
        pushes=xp.where(model.split(entering)[0] & failed_push, search.pushes + 1.0, search.pushes),
        best=choose(is_ray & (edge.denominator > 0), edge, search.best),
        pivots=xp.where(moves, search.pivots + 1, search.pivots),
    )
    proof = ended(search, xp.where(choice.is_precise, int(Status.INFEASIBLE), search.status))
    following = choose(is_infeasible & ~can_move & ~is_slight, proof._replace(multipliers=choice.proof), following)
    if search.loosening is not None:
        conflict = signs.inverse, choice.proof, entry_at(abs(signs.violation), target), can_move
        following = engine.when(is_infeasible, in_place_of_dual_pivot, (model, search, following, *conflict), following)

    has_crossed = signs.is_beyond_pole & ~is_infeasible
    is_unbounded = has_crossed | (is_ray & (edge.denominator <= 0))
    if engine.can.eager and not xp.any(is_unbounded):
        return following
    return choose(is_unbounded, _unbounded(model, search, signs, choose(has_crossed, signs.beyond, edge)), following)


def _primal_choice(model: Model, search: Search, signs: Signs, is_pushing: Array) -> tuple[Array, Array]:
    """The steepest edge in the natural units, as a mask and a direction; or a tie to follow, if none improves."""
    xp, v = namespace(signs.v), signs.v
    candidates = signs.improving | (is_pushing & unpushed(model, search, signs))
    is_between = (v > model.lower) & (v < model.upper) & (search.passes == 1)  # as a guess shows a ray
    slopes = xp.where(is_between, xp.inf, abs(signs.w) * model.units)
    entering = best_of(xp.where(is_wary(model, search), 0.0, slopes), candidates)

    # A tie is followed towards 0 first, since the other way may lead to a bound that stands for infinity.
    inwards = xp.where((v > 0) | ((v == 0) & (model.upper > -model.lower)), -1.0, xp.ones_like(v))
    of_tie = xp.where(entry_at(search.pushes, model.split(entering)[0]) > 0, -inwards, inwards)
    downhill = xp.where(signs.w > 0, -1.0, xp.ones_like(v))
    return entering, xp.where(entering, xp.where(is_pushing, of_tie, downhill), 0.0)


def _may_be_blocked_by_noise(model: Model, signs: Signs, entering: Array, length: Array) -> Array | bool:
    """A tie that ends very far off. A quick arithmetic has one probe of a rate's noise, and that can miss."""
    if not model.arithmetic.is_quick:
        return False
    size = largest(abs(signs.v) / model.units) * entry_at(model.units, entering & signs.is_slight)
    return (size > 0) & (length * model.arithmetic.cancellation > size)


def _outwards(model: Model, signs: Signs) -> Array:
    """The large nonbasic entries of the point, of those that could grow for ever."""
    xp, v, sizes = namespace(signs.v), signs.v, abs(signs.v) / model.units
    is_open = ((v > 0) & (v > model.lower) & (model.upper == xp.inf)) | (
        (v < 0) & (v < model.upper) & (model.lower == -xp.inf)
    )
    return xp.where(~signs.basic & is_open & (sizes > 1e-3 * largest(sizes)), v, 0.0)


def ended(search: Search, status: Array) -> Search:
    return search._replace(active=namespace(status).zeros_like(search.active), status=status)


def positive_point(signs: Signs) -> Array:
    """A feasible point where D > 0: this one, the best one, or one far enough along the best ray."""
    xp, here, best = namespace(signs.v), signs.here, signs.best
    far = quotient(1.0 + largest(abs(here.y)), largest(abs(best.y))) - 2.0 * quotient(
        here.denominator, best.denominator
    )
    return xp.where(
        (here.denominator > 0) | (best.denominator <= 0), here.y, xp.where(best.t > 0, best.y, here.y + far * best.y)
    )


def _unbounded(model: Model, search: Search, signs: Signs, beyond: Generator) -> Search:
    """D is 0 between the best generator and one beyond. What cancels there is 0, since it may be all that D has."""
    xp, best, share = namespace(signs.v), signs.best, -quotient(beyond.denominator, signs.best.denominator)
    y = beyond.y + share * best.y
    y = xp.where(abs(y) <= 8.0 * model.arithmetic.eps * abs(beyond.y), 0.0, y)
    status = xp.where(signs.is_precise, int(Status.UNBOUNDED), search.status)
    return ended(search, status)._replace(x=positive_point(signs), best=best._replace(y=y, t=beyond.t + share * best.t))


def _dual_choice(engine: Engine, fixed: tuple[Model, Signs, Array, Array, Array]) -> _Choice:
    """Of the variables that can move the target towards its bound, the one that costs least for it.

    If there is none, the target's row of the tableau proves that no point is feasible. The nonbasic bounds in it are
    independent, so no fewer constraints conflict (Gleeson and Ryan, 1990).
    """
    model, signs, prices, target, wary = fixed
    xp = namespace(signs.v)
    cost = xp.where(target, xp.where(signs.violation > 0, 1.0, -xp.ones_like(signs.v)), 0.0)
    row, is_precise = reduced_costs(engine, model, signs.inverse, cost)
    rates = xp.where(abs(row.value) <= row.tolerance, 0.0, row.value)
    eligible = ((rates < 0) & (signs.v < model.upper)) | ((rates > 0) & (signs.v > model.lower))

    # The dual method keeps prices of its own, so that it makes progress while f changes. They begin as the reduced
    # costs, moved to the right side of 0 and a little beyond, so that the largest rate wins a tie. The basic costs
    # say what is little, since a big-M cost that is not paid would drown the others.
    costs = (model.magnitudes.core.row + abs(signs.best.ratio.value) * model.magnitudes.row) * model.column_units
    size = largest(xp.where(signs.inverse.columns, costs, 0.0))
    size = xp.where(size > 0, size, largest(abs(signs.w) * model.units) + model.row_units[-2, :])
    least = model.arithmetic.eps**0.6 * size / model.units
    first = xp.where(signs.v < model.upper, xp.maximum(signs.w, 0.0) + least, xp.minimum(signs.w, 0.0) - least)
    prices = xp.where(xp.any(prices != 0, axis=0), prices, xp.where(signs.basic, 0.0, first))
    ratios = quotient(abs(prices), abs(rates))
    entering = best_of(xp.where(wary, 0.0, -ratios), eligible)
    following = xp.where(entering, 0.0, prices + entry_at(ratios, entering) * (rates - cost))
    direction = xp.where(entering, xp.where(rates > 0, -1.0, xp.ones_like(rates)), 0.0)
    is_rounding = _is_rounding(model, signs, target, rates - cost)
    return _Choice(entering, direction, rates - cost, following, is_precise & signs.is_precise, is_rounding)


def _is_rounding(model: Model, signs: Signs, target: Array, proof: Array) -> Array:
    """The proof's own terms tell, since those of a far-off point would hide any conflict."""
    xp, (of_x, of_s), b, x = namespace(proof), model.split(proof), model.b[:-2, :], signs.here.y
    value, terms = dot(of_x, x) - dot(of_s, b), dot(abs(of_x), abs(x)) + dot(abs(of_s), abs(b))
    is_close = xp.any(signs.is_slight & target, axis=0) & (value <= model.arithmetic.negligible * terms)
    of_limits = dot(abs(proof), model.arithmetic.rounding(join(x, b)))  # as in shares that should add up to 1
    return is_close | (entry_at(abs(signs.violation), target) <= of_limits)


def _easing(model: Model, signs: Signs, target: Array, weights: Array) -> Array:
    """The change in b that ends a conflict. The largest row of its proof has most of the rounding, and takes it."""
    xp, terms = namespace(weights), model.row_terms(signs.here.y)
    change = quotient(entry_at(abs(signs.violation), target), weights)
    return join(xp.where(best_of(abs(weights) * terms, weights != 0), change, 0.0), xp.zeros_like(model.b[-2:, :]))


def _ratio_test(engine: Engine, fixed: tuple[Model, Signs, _Choice, Array, Array, Array]) -> _Move:
    """The first bound that the edge meets. One that is already broken does not count, except the target's."""
    model, signs, choice, target, wary, spare = fixed
    xp, none = namespace(signs.v), namespace(signs.v).zeros_like(signs.gap)
    of_x, of_s = model.split(choice.direction)
    b = join(-of_s, none[None, :], none[None, :])
    # Columns that are all but dependent make the next one seem so. A flat edge is then no sign of a redundant column.
    is_meant = signs.is_frail & xp.any(choice.entering & signs.is_slight, axis=0)
    primal = primal_solve(engine, model, signs.inverse, of_x, b, model.is_rounded & ~is_meant)
    rates = xp.where(abs(primal.v.value) <= primal.v.tolerance, 0.0, primal.v.value)
    rates = xp.where(choice.entering, choice.direction, rates)
    edge, N = generator_at(model, primal, none)._replace(y=model.split(rates)[0]), primal.numerator

    room = xp.where(target, abs(signs.violation), xp.where(rates > 0, model.upper - signs.v, signs.v - model.lower))
    blocks = (rates != 0) & (room < xp.inf) & ((signs.violation == 0) | (target & (rates * signs.violation < 0)))
    lengths = xp.where(blocks, quotient(room, abs(rates)), xp.inf)
    is_first = blocks & (lengths <= (length := xp.min(lengths, axis=0)))

    # Of several that block at once, the first to do so with perturbed bounds leaves, so that the pivots do not stall.
    spare = xp.where(spare > 0, spare, abs(irregular(rates, _IRRATIONAL)) * model.units)
    lengths = quotient(xp.where(model.lower < model.upper, spare, 0.0), abs(rates))
    leaving = best_of(xp.where(wary, 0.0, -lengths), is_first)
    away = xp.where(choice.entering, abs(rates), xp.where(signs.v < model.upper, rates, -rates))
    spare = xp.where(choice.entering, 0.0, spare) + entry_at(lengths, leaving) * away
    to_upper = entry_at(xp.where(target, signs.violation, rates), leaving) > 0
    return _Move(leaving, to_upper, edge, N.value < -N.tolerance, length, xp.where(length > 0, 0.0, spare))
