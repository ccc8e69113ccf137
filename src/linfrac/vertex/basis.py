"""The state of the simplex method, made from a guess and turned back into places."""

from typing import Any, NamedTuple

from linfrac.arrays import Array, clipped, filled, join, namespace, tree_map
from linfrac.records import Guess, Place, Stop, all_binding
from linfrac.status import Status
from linfrac.vertex.arithmetic import Estimate
from linfrac.vertex.model import Model


class Generator(NamedTuple):
    """A feasible point y, where t is 1, or a ray y, where t is 0, with the ratio at it or far along it."""

    y: Array
    t: Array
    denominator: Array
    ratio: Estimate


class Loosening(NamedTuple):
    """The equalities whose slacks take up what rounding has left of them. Vectors run over v."""

    rows: Array
    room: Array  # for that noise, in every equality
    reach: Array  # of the loose slacks, as a multiple of their room: infinite, then 1, and at last 0
    redundant: Array  # the loose rows that others add up to, whose slacks stay free
    is_meant: Array  # a loose row has proved to be one of an ill-conditioned set, so no number is taken for noise


class Search(NamedTuple):
    active: Array
    status: Array
    basic: Array  # a mask over v
    x: Array  # a nonbasic variable stays where this puts it, which may be between its bounds
    excused: Array  # edges that improve by no more than the data's rounding, and that no bound blocks
    forgiven: Array  # the size of each break that is within that rounding, and that no pivot mends
    eased: Array  # what is added to b, to move such a break out of a row that is too small to bear it
    pushes: Array  # failed tries to move each variable to a bound
    spare: Array  # at a degenerate vertex, each basic variable's room if the bounds were perturbed; otherwise 0
    best: Generator  # of those with D > 0. Until there is one: zeros, or a point with N < 0, and N for its ratio
    multipliers: Array
    gap: Array
    passes: Array
    pivots: Array
    losses: Array  # bases that rounding left short of a column, or infeasible after a feasible one
    was_sound: Array = None  # in strict pairs, whether any basis so far was far enough from singular
    loosening: Any = None  # a `Loosening`, if rows may be loosened

    @property
    def has_forgiven(self) -> Array:
        """Whether a conflict has been put down to the data's rounding."""
        xp = namespace(self.x)
        has_forgiven = xp.any((self.forgiven > 0) & self.basic, axis=0) | xp.any(self.eased != 0, axis=0)
        return has_forgiven if self.loosening is None else has_forgiven | xp.any(self.loosening.rows, axis=0)


def first_search(model: Model, guess: Guess, active: Array) -> Search:
    xp, places = namespace(guess.x), all_binding(guess.column_places)
    (lb, of_slacks), (ub, _) = model.split(model.lower), model.split(model.upper)
    is_near = (guess.stop != int(Stop.DIVERGED)) & (abs(guess.x) < xp.inf)
    x = xp.where((places == int(Place.LOWER)) & (lb > -xp.inf), lb, xp.where(is_near, guess.x, 0.0))
    x = clipped(xp.where((places == int(Place.UPPER)) & (ub < xp.inf), ub, x), lb, ub)
    basic = join(_is_basic(guess.column_places), _is_basic(guess.row_places) | (of_slacks < 0))

    none, nothing, count = filled(x, 0.0), xp.zeros_like(x), xp.zeros_like(guess.nit)
    best = Generator(nothing, none, none, Estimate(none, none, none, none))
    status, zeros = count + int(Status.INACCURATE), xp.zeros_like(model.lower)
    excused, eased = xp.zeros_like(basic), xp.zeros_like(model.b)
    first = Search(active, status, basic, x, excused, zeros, eased, nothing, zeros, best, zeros, none, *[count] * 3)
    return first._replace(was_sound=count > 0) if model.arithmetic.is_strict else first


def from_slacks(fixed: tuple[Model, Search, Array]) -> Search:
    """Pivots from the guess's point make better bases than a guess that is as good as singular."""
    model, search, x = fixed
    xp, (_, slacks) = namespace(x), model.split(search.basic)
    blank = tree_map(xp.zeros_like, search)
    kept = {name: getattr(search, name) for name in ("active", "status", "passes", "pivots", "loosening")}
    return blank._replace(**kept, basic=model.over_v(xp.ones_like(slacks)), x=x, was_sound=search.active)


def suspects(guess: Guess) -> Array:
    return join(guess.column_places, guess.row_places) == int(Place.SUSPECT)


def places_of(model: Model, search: Search) -> tuple[Array, Array]:
    """Those of the columns, and those of the rows."""
    xp = namespace(search.x)
    v = join(search.x, xp.zeros_like(model.b[:-2, :]))
    places = xp.where(v == model.upper, int(Place.UPPER), xp.full_like(v, int(Place.BETWEEN)))
    return model.split(xp.where(search.basic, int(Place.BASIC), xp.where(v == model.lower, int(Place.LOWER), places)))


def _is_basic(places: Array) -> Array:
    return (places == int(Place.BASIC)) | (places >= int(Place.SUSPECT))
