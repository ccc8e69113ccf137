"""The last word on a claim: its point, its ray and its multipliers, as the user gets them, against the user's data.

What passes is exact for data that differs from the user's by no more than the residuals, each number beside itself.
"""

from typing import NamedTuple

from linfrac.arrays import Array, append, best_of, clipped, dot, join, largest, namespace, quotient
from linfrac.protocols import Engine
from linfrac.records import Answer, Chunk, Guess, Place, Solution, Stop
from linfrac.status import Status
from linfrac.vertex.arithmetic import Arithmetic
from linfrac.vertex.basis import Generator, Search, places_of
from linfrac.vertex.model import Model
from linfrac.vertex.noise import casts_doubt


class _Report(NamedTuple):
    fun: Array
    x: Array
    slack: Array
    multipliers: Array  # over v; those of an optimum are divided by D, which makes them derivatives of the ratio
    gap: Array
    primal: Array
    dual: Array


def unsolvable(model: Model, search: Search) -> Search:
    """End the search where one limit is impossible, or where the data holds NaN, as traced data may."""
    xp = namespace(search.x)
    b = model.over_v(model.b[:-2, :])
    crossed = (model.lower > model.upper) | (model.lower == xp.inf) | (model.upper == -xp.inf) | (b == -xp.inf)
    sizes = model.row_units[-2, :] + model.row_units[-1, :] + abs(model.b[-2, :]) + abs(model.b[-1, :])
    is_number = xp.all((model.lower == model.lower) & (model.upper == model.upper) & (b == b), axis=0)
    is_sound = is_number & (sizes < xp.inf) & xp.all(model.column_units > 0, axis=0)
    status = xp.where(xp.any(crossed, axis=0), int(Status.INFEASIBLE), search.status)
    status = xp.where(is_sound, status, int(Status.NUMERICAL_ERROR))
    return search._replace(active=search.active & (status == search.status), status=status)


def checked(engine: Engine, model: Model, search: Search, chunk: Chunk, guess: Guess) -> Answer:
    xp, arithmetic, best = namespace(search.x), model.arithmetic, search.best
    optimal, limit, unbounded, infeasible, _, empty = (search.status == int(claim) for claim in list(Status)[:6])
    has_value, none = optimal | limit, xp.zeros_like(search.gap)
    slack, primal, denominator, sizes = _primal(model, search.x, none + 1.0)
    level = xp.where(has_value, best.ratio.value, xp.astype(empty, none.dtype))
    dual, bound, terms, _ = _dual(model, search.multipliers, xp.astype(has_value, none.dtype), level)
    direction, of_direction = engine.when(limit | unbounded, _direction, (model, best, unbounded), (best.y, none))

    # `bound` is the least that the multipliers leave of the cost: N - f D, or -D, or 0 if no point is feasible.
    margin, allowed = arithmetic.eps * arithmetic.safety * terms / 4.0, arithmetic.residual * terms
    if arithmetic.is_strict:  # a point that lies along a flat edge has that edge's noise in N
        noise = arithmetic.eps * arithmetic.safety * dot(model.magnitudes.core.row, abs(search.x))
        noise = xp.minimum(noise, arithmetic.negligible * (1.0 + abs(level)) * denominator)
        allowed = allowed + xp.where(optimal & xp.any(search.excused, axis=0), noise, 0.0)
    if search.loosening is not None:
        rows, room, *_ = search.loosening
        allowed = allowed + 2.0 * dot(abs(search.multipliers), xp.where(rows, room, 0.0))
    is_feasible, is_dual_feasible = xp.maximum(primal, of_direction) <= arithmetic.residual, dual <= arithmetic.residual
    of_value = (search.gap <= arithmetic.gap) & ((optimal & (abs(bound) <= allowed)) | (limit & (bound > margin)))
    # The rows that hold D down pass their rounding on to it. Its own terms must cancel even so.
    with_rows = sizes[-1, :] + dot(abs(model.split(search.multipliers)[1]), sizes[:-2, :])
    as_zero = xp.minimum(16.0 * arithmetic.eps * with_rows, arithmetic.residual * sizes[-1, :])
    is_empty = empty & (bound >= -allowed) & (denominator <= as_zero)
    holds = is_dual_feasible & ((infeasible & (bound > margin)) | (is_feasible & (of_value | is_empty)))
    # Along a ray N falls, and by more than the noise that may have hidden a row in the ray's way.
    least_fall = arithmetic.safety * arithmetic.last_bit * dot(model.magnitudes.core.row, abs(direction))
    holds = holds | (unbounded & is_feasible & ((best.t > 0) | (dot(model.matrix.core.row, direction) > least_fall)))
    if arithmetic.eps > 1e-10:  # float32's rounding is too coarse to excuse anything but the way to an optimum
        is_steady = arithmetic.eps * terms <= arithmetic.gap * (1.0 + abs(level)) * denominator  # under that rounding
        holds = holds & ((optimal & is_steady) | infeasible | ~search.has_forgiven)
    if arithmetic.is_quick:  # its errors would pass for the zeros that make a ray or a pole, or that cancel D
        holds = holds & ~((has_value & (best.t == 0)) | unbounded | (empty & model.cancels & (bound <= margin)))
    if arithmetic.eps and model.typical is not None:
        holds = holds & ~casts_doubt(engine, model, search, bound)
    was_crossed = infeasible & (search.passes == 0)

    gap = xp.maximum(search.gap, arithmetic.eps)
    is_short = has_value & (chunk.tol > 0) & (xp.maximum(gap, xp.maximum(primal, dual)) > chunk.tol) & ~chunk.of_sign
    is_cut = (guess.stop == int(Stop.AT_EPS)) & has_value  # whoever stops the paper's method early wants its iterate
    status = xp.where((holds & ~is_short & ~is_cut) | was_crossed, search.status, int(Status.INACCURATE))
    multipliers = quotient(
        search.multipliers, xp.where(optimal, xp.where(best.t > 0, best.denominator, denominator), none)
    )
    overflows = (has_value | unbounded) & (
        largest(abs(join(append(search.x, level), multipliers))) > arithmetic.largest
    )
    status = xp.where(search.status > int(Status.INACCURATE), search.status, status)
    status = xp.where(overflows, int(Status.NUMERICAL_ERROR), status)
    status = xp.where((search.passes == 0) & (status == int(Status.INACCURATE)), guess.stop, status)
    in_doubt = (status == int(Status.INACCURATE)) & ~is_cut & (search.passes <= guess.patience)
    in_doubt = in_doubt if arithmetic.is_quick else in_doubt & ~holds

    report = _Report(xp.where(unbounded, -xp.inf, best.ratio.value), search.x, slack, multipliers, gap, primal, dual)
    has_vertex = (search.passes > 0) & (primal <= arithmetic.residual) & (denominator > 0) & ~is_cut
    best_known = guess._replace(x=xp.where(has_vertex, search.x, guess.x))
    report = engine.when(~holds | is_cut, _report_of_guess, (model, best_known), report)
    (of_x, of_s), sense = model.split(report.multipliers), xp.where(infeasible | empty, 1.0, chunk.sense)
    marginals = -of_s, xp.maximum(of_x, 0.0), xp.minimum(of_x, 0.0)
    marginals = engine.when(was_crossed, _crossed_limits, model, marginals)

    columns, rows = (xp.astype(places, xp.int8) for places in places_of(model, search))
    counts, errors = (guess.nit, guess.outer_nit), (report.gap, report.primal, report.dual)
    fun, *signed = (sense * each + 0.0 for each in (report.fun, *marginals))  # adding 0 turns -0 into 0
    basis = guess.pivots + search.pivots, rows, columns
    solution = Solution._make((status, fun, report.x + 0.0, *counts, *errors, report.slack, *signed, *basis))
    is_tied = optimal & xp.any(~search.basic & (search.multipliers == 0) & (model.lower < model.upper), axis=0)
    return Answer(solution, direction, best.t == 0, in_doubt, is_tied)


def with_visible_sign(dtype: str, chunk: Chunk, found: Answer) -> Answer:
    """Where rounding x or a ray has lost the sign that it is to show, round it the other way. If that fails, no claim.

    That is the denominator's, or along the ray of an unbounded ratio the numerator's.
    """
    xp, (status, _, x, *_), pairs = namespace(chunk.d), found.solution, Arithmetic.of("pairs", dtype)

    is_unbounded = (status == int(Status.UNBOUNDED)) & found.is_ray
    has_ray = (status == int(Status.NOT_ATTAINED)) | is_unbounded
    of_ray = chunk.side * xp.where(is_unbounded, -chunk.sense * chunk.c, chunk.d)

    def is_lost(x: Array) -> Array:
        return (status <= int(Status.UNBOUNDED)) & (chunk.side * pairs.affine(chunk.d, x, chunk.beta) <= 0)

    def is_flat(ray: Array) -> Array:
        return has_ray & (pairs.affine(of_ray, ray, 0.0 * chunk.beta) <= 0)

    def raised(y: Array, slope: Array) -> Array:
        step = pairs.eps * abs(y)
        return y + xp.where(slope > 0, step, xp.where(slope < 0, -step, 0.0))

    moved, ray = clipped(raised(x, chunk.side * chunk.d), chunk.lb, chunk.ub), found.direction
    ray = xp.where(is_flat(ray), raised(ray, of_ray), ray)
    # A basic variable may have been rounded onto its bound. It leaves that only if no other can move.
    is_inside, is_basic = (x > chunk.lb) & (x < chunk.ub), found.solution.column_places == int(Place.BASIC)
    x = xp.where(is_lost(x) & (is_inside | (is_basic & ~xp.any(is_inside & (moved != x), axis=0))), moved, x)
    status = xp.where(is_lost(x) | is_flat(ray), int(Status.INACCURATE), status)
    return found._replace(solution=found.solution._replace(status=status, x=x), direction=ray)


def _primal(model: Model, y: Array, t: Array) -> tuple[Array, Array, Array, Array]:
    """The slacks of the point or ray (y, t), the worst relative break of a row, D, and the terms of A, N and D."""
    xp = namespace(y)
    lower, upper = model.split(model.lower)[1], model.split(model.upper)[1]
    image, sizes = t * model.b - model.matrix.times(y), abs(t * model.b) + model.magnitudes.times(abs(y))
    slack, terms, rounding = image[:-2, :], sizes[:-2, :], model.arithmetic.safety * model.arithmetic.eps
    worst = largest(quotient(abs(slack - clipped(slack, lower, upper)), terms))
    slack = xp.where(lower < 0, xp.inf, xp.where(abs(slack) <= rounding * terms, 0.0, slack))
    return slack, worst, image[-1, :], sizes


def _dual(model: Model, w: Array, weight: Array, f: Array) -> tuple[Array, Array, Array, Array]:
    """For the multipliers w of the cost weight N - f D.

    Returns the worst break of a column beside its terms, the least cost that they prove, the terms of that, and the
    reduced costs that the rows' multipliers leave.
    """
    xp, (of_x, of_s) = namespace(w), model.split(w)
    y = append(append(-of_s, weight), -f)
    reduced = -model.matrix.T.times(y)
    worst = largest(quotient(abs(reduced - of_x), model.magnitudes.T.times(abs(y)) + abs(of_x)))
    at_bounds = w * xp.where(w > 0, model.lower, xp.where(w < 0, model.upper, 0.0))
    terms = dot(abs(y), abs(model.b)) + xp.sum(abs(at_bounds), axis=0)
    return worst, dot(y, model.b) + xp.sum(at_bounds, axis=0), terms, reduced


def _direction(fixed: tuple[Model, Generator, Array]) -> tuple[Array, Array]:
    """A pole, or a ray whose largest entry is 1, and how far it breaks a row, or D = 0 if the ratio is unbounded."""
    model, (y, t, *_), unbounded = fixed
    xp, lb, ub = namespace(y), model.split(model.lower)[0], model.split(model.upper)[0]
    cone = xp.where(lb > -xp.inf, 0.0, lb), xp.where(ub < xp.inf, 0.0, ub)
    y = xp.where(t > 0, clipped(quotient(y, t), lb, ub), clipped(quotient(y, largest(abs(y))), *cone))
    _, worst, denominator, sizes = _primal(model, y, xp.astype(t > 0, t.dtype))
    return y + 0.0, xp.maximum(worst, xp.where(unbounded, quotient(abs(denominator), sizes[-1, :]), 0.0))


def _report_of_guess(fixed: tuple[Model, Guess]) -> _Report:
    """With no claim, the iteration's multipliers tell how good a point is."""
    model, guess = fixed
    xp, one = namespace(guess.x), namespace(guess.x).ones_like(guess.gap)
    slack, primal, denominator, _ = _primal(model, guess.x, one)
    fun = quotient(model.b[-2, :] - dot(model.matrix.core.row, guess.x), denominator)
    w = join(_dual(model, model.over_v(guess.multipliers), one, fun)[3], guess.multipliers)
    w = xp.where(((w > 0) & (model.lower == -xp.inf)) | ((w < 0) & (model.upper == xp.inf)), 0.0, w)
    dual, bound, _, _ = _dual(model, w, one, fun)
    gap = xp.maximum(guess.gap, abs(quotient(bound, denominator)) / (1.0 + abs(fun)))
    return _Report(fun, guess.x, slack, quotient(w, denominator), gap, primal, dual)


def _crossed_limits(model: Model) -> tuple[Array, Array, Array]:
    """The multipliers of the first row or pair of bounds that no number meets, signed as marginals are."""
    xp, dtype = namespace(model.b), model.b.dtype
    too_low, too_high = model.upper == -xp.inf, model.lower == xp.inf
    is_row = model.over_v(model.b[:-2, :] == -xp.inf)
    first = best_of(xp.zeros_like(model.lower), (model.lower > model.upper) | too_low | too_high | is_row)
    lower, upper = (model.split(xp.astype(first & mask, dtype))[0] for mask in (too_high | ~too_low, ~too_high))
    return -model.split(xp.astype(first, dtype))[1], lower, -upper
