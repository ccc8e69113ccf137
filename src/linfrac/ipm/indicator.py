"""Which constraints bind at the optimum, as far as an iterate tells.

In each pair, the one of s and z that tends to 0 shrinks the faster, whatever the units (Tapia's indicator). That tells
whether points tie. If they do not, a vertex is made of the constraints whose s / z is least.
"""

from typing import NamedTuple

from linfrac.arrays import NO_LIMIT, Array, best_of, clipped, count_of, dot, filled, join, largest, namespace
from linfrac.ipm.iterate import Iterate, Point, infeasibility, natural_mu, tau_of
from linfrac.protocols import Engine
from linfrac.records import IN_BASIS, Guess, Place, Stop
from linfrac.transform.charnes_cooper import Program, recover

_WIDEST = 1e15  # ratio s / z that is told from another
_CLEAR = 4.0  # the factor by which s / z must change in a step to tell its way
_PLAINLY_BINDING = 1e-3  # s / z in the natural units
_MOST_HALVINGS = 24
_FARTHEST = 1e4  # natural units; the rounding at a farther point could hide a conflict
_ADRIFT = 1e2  # natural units
_DOMINANT = 0.3  # of the largest multiplier


class _Bisection(NamedTuple):
    active: Array
    low: Array
    high: Array
    halvings: Array


def trend_of(old: Point, new: Point) -> Array:
    return (new.s * old.z) / (new.z * old.s)


def shows_basis(program: Program, iterate: Iterate, may_be_degenerate: Array) -> Array:
    """Whether just the constraints of one vertex fall, each clearly. Where it `may_be_degenerate`, any but a tie do."""
    (trends, is_short, t_falls), needed = _trends(program, iterate), program.vertex_size
    is_clear = (count_of(trends < 1.0 / _CLEAR) == needed) & (count_of(trends < _CLEAR) == needed)
    return is_clear | (may_be_degenerate & (t_falls | ~is_short))


def _trends(program: Program, iterate: Iterate) -> tuple[Array, Array, Array]:
    """Each constraint's, whether fewer fall than a vertex needs, and whether t is on its way to 0."""
    trends, of_t = _by_constraint(program, iterate.trend)
    return trends, count_of(trends < 1.0) < program.vertex_size, (of_t < 1.0) & ~program.scale_free


def guess_from(engine: Engine, program: Program, iterate: Iterate, *, rough: bool) -> Guess:
    """A `rough` guess leaves ties to a fuller run, and blames a conflict on few rows."""
    xp, point, tau, units = namespace(iterate.mu), iterate.point, tau_of(program, iterate.point), program.units
    x, n = recover(program, point.y, tau)[:-1, :], point.y.shape[0] - 1
    of_box = units.columns if program.has_pair is None else join(units.columns, units.columns[:-1, :])
    sizes = join(of_box, units.slacks[: program.inequalities, :], filled(x, 1.0, rows=int(program.embedded)))
    ratios = (point.s / sizes) * natural_mu(program) / (point.z * sizes) * iterate.trend
    keys, of_t = _by_constraint(program, clipped(ratios, 1.0 / _WIDEST, _WIDEST))
    level = _level(engine, keys, program.vertex_size)
    binds, is_spare = keys < level, xp.zeros_like(keys) > 0
    runs_off = (of_t < xp.minimum(level, 1e-3)) & ~program.scale_free & (iterate.stop <= int(Stop.STALLED))
    stop = xp.where(runs_off, int(Stop.DIVERGED), iterate.stop)
    if not rough:
        # A point on its way along a ray, or to a pole, is no vertex either. The finish takes it from not too far off.
        (trends, is_short, t_falls), sizes = _trends(program, iterate), abs(point.y) / units.columns
        falls, t, size = trends < 1.0, sizes[-1, :], largest(sizes)
        is_near_feasible = infeasibility(program, iterate.residuals)[0] < 1e-2 * xp.maximum(t, size / _FARTHEST)
        is_primal = runs_off | (point.dual[-1, :] < -dot(program.objective, point.y))  # not the multipliers
        is_on_its_way = (stop == int(Stop.DIVERGED)) & is_primal & is_near_feasible & (is_short | runs_off)
        # A ray has one constraint fewer than a vertex. With all that fall, a cone's would shrink to the tip.
        on_ray = falls & (is_short | ~best_of(keys, falls))
        # A last step that only recentres lifts s / z at binding constraints too, which is no sign of a tie.
        in_tie = falls | (binds & (keys < _PLAINLY_BINDING))
        binds = xp.where(is_on_its_way, on_ray, xp.where(is_short & ~t_falls, in_tie, binds))
        is_spare = falls & ~binds & (stop <= int(Stop.CONVERGED))
        stop = xp.where(is_on_its_way, int(Stop.IDENTIFIED), stop)
        x = xp.where(is_on_its_way, x * xp.minimum(_FARTHEST * t / size, 1.0), x)
        # One that stalls far off may have drifted along a line of ties, where the finish would leave it.
        stop = xp.where((stop == int(Stop.STALLED)) & (size > _ADRIFT * t), int(Stop.DIVERGED), stop)

    bounds, multipliers = _bound_in_use(program, ratios), -program.on_rows(point.dual)[:-1, :] / tau
    places = xp.where(binds, bounds, xp.where(is_spare, bounds + IN_BASIS, int(Place.BASIC)))
    equalities = filled(x, int(Place.LOWER), rows=multipliers.shape[0] - program.inequalities)
    columns, rows = places[:n, :], join(places[n:, :] if program.inequalities else places[:0, :], equalities)

    gap = iterate.mu * program.pair_count / (tau * tau * (1.0 + xp.abs(point.dual[-1, :] / tau)))
    counts = iterate.nit, iterate.outer_nit, xp.zeros_like(iterate.nit), xp.full_like(iterate.nit, NO_LIMIT)
    guess = Guess(stop, rows, columns, x, multipliers, gap, units.rows[:-1, :], *counts)
    return guess if engine.can.eager and not xp.any(stop == int(Stop.DIVERGED)) else with_suspect(guess, few_rows=rough)


def with_suspect(guess: Guess, *, few_rows: bool = False) -> Guess:
    """Where the multipliers diverge, the row with the largest is in conflict: perhaps with a few large ones alone."""
    xp, sizes = namespace(guess.x), abs(guess.multipliers) * guess.units
    if not sizes.shape[0]:
        return guess
    places = (
        xp.where(sizes > _DOMINANT * largest(sizes), guess.row_places, int(Place.BASIC))
        if few_rows
        else guess.row_places
    )
    places = xp.where(best_of(sizes, sizes > 0), int(Place.SUSPECT), places)
    return guess._replace(row_places=xp.where(guess.stop == int(Stop.DIVERGED), places, guess.row_places))


def _by_constraint(program: Program, pairs: Array) -> tuple[Array, Array]:
    """The least of each variable's entries, then each inequality's; and t's. An absent pair has infinity."""
    xp, n = namespace(pairs), program.objective.shape[0] - 1
    if program.has_pair is None:
        return join(pairs[:n, :], program.of_rows(pairs)), pairs[n, :]
    pairs = xp.where(program.has_pair, pairs, xp.inf)
    return join(xp.minimum(pairs[:n, :], pairs[n + 1 : 2 * n + 1, :]), program.of_rows(pairs)), pairs[n, :]


def _bound_in_use(program: Program, ratios: Array) -> Array:
    """The place of each variable, then of each inequality's slack, if it binds."""
    xp, n = namespace(ratios), program.objective.shape[0] - 1
    if program.has_pair is None:
        return filled(ratios, int(Place.LOWER), rows=n + program.inequalities)
    ratios, lower = xp.where(program.has_pair, ratios, xp.inf), filled(ratios, int(Place.LOWER), rows=n)
    columns = xp.where(ratios[n + 1 : 2 * n + 1, :] < ratios[:n, :], int(Place.UPPER), lower)
    return join(columns, filled(ratios, int(Place.LOWER), rows=program.inequalities))


def _level(engine: Engine, keys: Array, needed: Array) -> Array:
    """A number that `needed` of the keys lie below, or the fewest more."""
    xp = namespace(keys)

    def halve(fixed: tuple[Array, Array], state: _Bisection) -> _Bisection:
        middle = xp.sqrt(state.low * state.high)
        excess = count_of(fixed[0] < middle) - fixed[1]
        low, high = xp.where(excess < 0, middle, state.low), xp.where(excess < 0, state.high, middle)
        return _Bisection((excess != 0) & (state.halvings < _MOST_HALVINGS), low, high, state.halvings + 1)

    ends = filled(keys, 0.5 / _WIDEST), filled(keys, 2.0 * _WIDEST)
    return engine.loop(halve, (keys, needed), _Bisection(needed == needed, *ends, xp.zeros_like(needed))).high
