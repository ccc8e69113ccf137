"""How the search gets past a constraint that only noise makes.

Of equalities that nearly cancel, the largest is loosened. Its slack is free at first, and stays so if the row proves to
be redundant. Otherwise, if the answer breaks the row, the slack gets only the room of its own noise. If the value rests
on noise even so, or the answer is at a pole, the problem is solved as it stands.
"""

from linfrac.arrays import Array, best_of, choose, clipped, dot, filled, irregular, join, largest, namespace, tree_map
from linfrac.protocols import Engine, Inverse
from linfrac.status import Status
from linfrac.vertex.basis import Loosening, Search
from linfrac.vertex.model import Model
from linfrac.vertex.noise import MOST_MISSED, is_of_equalities, room_at, sways
from linfrac.vertex.redundancy import dependence
from linfrac.vertex.signs import Signs

_UNSEEN = 1e-4  # beside a rough point's largest variable
_MOST_SWAY = 0.25  # of the loose rows, beside the accuracy that is promised
_SINGULAR = 0.05  # the share of x by which noise moves it
_NEAR_POLE = 1e-9  # D, beside the size of the point; below that, a row's room can move the ratio by a millionth
_IRRATIONAL = 0.2360679775


def first_loosening(model: Model) -> Loosening:
    xp, room = namespace(model.b), _room_near(model, model.typical)
    return Loosening(room < 0, room, filled(room, xp.inf), room < 0, filled(room, False, dtype=xp.bool))


def _room_near(model: Model, x: Array) -> Array:
    """At a rough point. The errors in its small entries would give a tail's rows more room than they have terms."""
    sizes = abs(x) / model.column_units
    return room_at(model, namespace(x).where(sizes > _UNSEEN * largest(sizes), x, 0.0))


def loosened(model: Model, search: Search) -> Model:
    """A nonbasic slack is always 0, so b moves with one that goes to a bound, and its bounds move with b."""
    xp, (rows, room, reach, redundant, is_meant) = namespace(search.x), search.loosening
    middle, most = model.over_v(search.eased[:-2, :]), xp.where(rows, reach, 0.0) * xp.where(rows, room, 0.0)
    most = xp.where(redundant, xp.inf, most)
    lower, upper = xp.where(rows, middle - most, model.lower), xp.where(rows, middle + most, model.upper)
    is_rounded, of_limits = model.is_rounded & ~is_meant, model.has_rounded_limit & ~is_meant
    return model._replace(lower=lower, upper=upper, is_rounded=is_rounded, has_rounded_limit=of_limits)


def in_place_of_dual_pivot(fixed: tuple[Model, Search, Search, Inverse, Array, Array, Array]) -> Search:
    """The search that has `pivoted`, unless noise may have made the violation whose row of the tableau is `proof`."""
    model, search, pivoted, inverse, proof, violation, can_move = fixed
    xp, (rows, room, reach, *_) = namespace(proof), search.loosening
    # A far bound's noise would hide any conflict, but the size that the equalities force on the point is real.
    forced = inverse.times(xp.where(model.split(rows | (model.lower == model.upper))[1], model.b[:-2, :], 0.0))
    of_forced = xp.where((reach > 0) & ~rows, _room_near(model, forced), 0.0)
    room = xp.maximum(room, of_forced)
    changes = abs(proof) * room
    row = best_of(changes, (changes > 0) & (can_move | ~rows)) & ~rows
    looser = search._replace(loosening=search.loosening._replace(rows=rows | row, room=room))
    most = dot(abs(proof), xp.maximum(room, MOST_MISSED * of_forced))
    is_noise = (most >= violation) & is_of_equalities(model, proof, room, search.x)
    return choose(xp.any(row, axis=0) & is_noise, looser, pivoted)


def reconsidered(engine: Engine, fixed: tuple[Model, Signs, Search, Search]) -> Search:
    """The search that has `ended`, unless noise gives cause to go on from its last basis."""
    model, signs, search, ended = fixed
    xp, (rows, _, reach, *_) = namespace(search.x), search.loosening
    is_feasible = ~xp.any(signs.violation != 0, axis=0)
    following = engine.when(is_feasible & signs.is_precise, _after_value, fixed, ended)
    may_break = is_feasible & xp.any(rows, axis=0) & ((reach == xp.inf) | ~following.active)
    following = engine.when(may_break, _after_break, (model, signs, search, ended, following), following)
    return engine.when(~signs.is_precise, _after_doubt, (model, signs, search, following), following)


def _after_value(fixed: tuple[Model, Signs, Search, Search]) -> Search:
    """The vertex tells each row's noise better than the guess did, and the multipliers tell whether it matters."""
    model, signs, search, ended = fixed
    xp, (rows, given, *_) = namespace(search.x), search.loosening
    room = xp.where(rows, given, room_at(model, signs.best.y))
    changes = sways(model, signs.w, room, signs.best)
    is_noise = (xp.sum(changes, axis=0) > 1.0) & is_of_equalities(model, signs.w, room, search.x)
    row = best_of(changes, changes > 0) & is_noise & ~rows
    is_in_earnest = xp.sum(xp.where(rows, changes, 0.0), axis=0) > _MOST_SWAY
    looser = _anew(search, search.loosening._replace(rows=rows | row, room=room))
    return choose(xp.any(row, axis=0), looser, choose(is_in_earnest, _as_it_stands(search), ended))


def _after_break(fixed: tuple[Model, Signs, Search, Search, Search]) -> Search:
    """A loose row that the point or the ray breaks by more than noise was meant, unless it proves to be redundant."""
    model, signs, search, ended, following = fixed
    xp, (rows, room, reach, redundant, _) = namespace(search.x), search.loosening
    found = dependence(model, signs.inverse, rows, ended.x)
    redundant = redundant | found.redundant
    search = search._replace(loosening=Loosening(rows, room, reach, redundant, found.is_meant))
    loosening = following.loosening
    following = following._replace(loosening=loosening._replace(rows=loosening.rows | redundant, redundant=redundant))

    def breaks(y: Array, t: Array | float) -> Array:
        slack = model.over_v(t * model.b[:-2, :] - model.A.times(y))
        return xp.any(rows & ~redundant & (abs(slack) > MOST_MISSED * room_at(model, y)), axis=0)

    # A row that limits a variable may be all that keeps D from 0, and then even its noise would make a pole.
    is_limit = xp.any(rows & ~redundant & (found.is_limit | ~signs.basic), axis=0)
    following = choose(is_limit & _is_near_pole(model, ended), _as_it_stands(search), following)
    bounded = _anew(search, search.loosening._replace(reach=xp.ones_like(reach)))
    tighter = choose((reach == xp.inf) & ~found.is_meant, bounded, _as_it_stands(search))
    following = choose(found.is_meant | breaks(ended.x, 1.0) | breaks(ended.best.y, ended.best.t), tighter, following)
    swap = found.redundant | found.bearer
    swapped = _anew(search, search.loosening._replace(rows=rows != swap, redundant=redundant != swap))
    return choose(xp.any(found.bearer, axis=0), swapped._replace(basic=signs.basic != swap), following)


def _is_near_pole(model: Model, ended: Search) -> Array:
    (y, t, *_), d, size = ended.best, model.matrix.row, model.denominator_scale(ended.best.y)
    return (ended.status <= int(Status.UNBOUNDED)) & (abs(t * model.b[-1, :] - dot(d, y)) <= _NEAR_POLE * size)


def _after_doubt(fixed: tuple[Model, Signs, Search, Search]) -> Search:
    """Leave a basis that only noise keeps from being singular. Its inverse turns any vector into its null vector."""
    model, signs, search, following = fixed
    xp, (rows, room, *_), units = namespace(search.x), search.loosening, model.column_units
    weights = signs.inverse.T.times(irregular(units, _IRRATIONAL) / units)
    changes = xp.where(rows, 0.0, abs(model.over_v(weights)) * room)
    row = best_of(changes, changes > 0)
    rates = signs.inverse.times(xp.astype(model.split(row)[1], units.dtype))
    leaving, (lb, _), (ub, _) = best_of(abs(rates) / units, rates != 0), *map(model.split, (model.lower, model.upper))
    pivoted = _anew(search, search.loosening._replace(rows=rows | row))._replace(
        basic=(search.basic | row) & ~join(leaving, xp.zeros_like(signs.inverse.rows)),
        x=xp.where(leaving, clipped(xp.zeros_like(lb), lb, ub), search.x),
    )
    return choose(xp.sum(changes, axis=0) > _SINGULAR * largest(abs(model.typical) / units), pivoted, following)


def _anew(search: Search, loosening: Loosening) -> Search:
    """The best point so far may not be one under these terms."""
    return search._replace(loosening=loosening, best=tree_map(namespace(search.x).zeros_like, search.best))


def _as_it_stands(search: Search) -> Search:
    loosening = search.loosening
    room, reach, eased = map(namespace(search.x).zeros_like, (loosening.room, loosening.reach, search.eased))
    return _anew(search, loosening._replace(rows=loosening.redundant, room=room, reach=reach))._replace(eased=eased)
