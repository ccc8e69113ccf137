"""An independent answer for small, well-scaled problems, from several linear programs on HiGHS."""

from functools import cache

import highspy
import numpy as np

from linfrac import Problem, Status

INF = np.inf

#: Variables, inequalities and equalities: the shapes that the tests of compiled backends share, all with bounds.
WIDE, TALL, LARGE = (6, 3, 1), (3, 5, 2), (16, 8, 8)


def least(objective, matrix, low, high, lb, ub):
    """The least value of a linear program: nan if it is infeasible, -inf if it is unbounded."""
    (rows, columns), highs = matrix.shape, _solver()
    lb, ub = (np.broadcast_to(bound, columns).astype(float) for bound in (lb, ub))
    pattern = np.arange(rows + 1, dtype=np.int32) * columns, np.tile(np.arange(columns, dtype=np.int32), rows)
    form = columns, rows, matrix.size, int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
    passed = highs.passModel(*form, objective, lb, ub, low, high, *pattern, matrix.ravel(), np.zeros(columns, np.int32))
    if passed == highspy.HighsStatus.kError:  # as for a limit of minus infinity
        return np.nan
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        return highs.getObjectiveValue()
    return -INF if objective.any() and least(0 * objective, matrix, low, high, lb, ub) == 0 else np.nan


@cache
def _solver():
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "presolve": "off"}.items():
        highs.setOptionValue(option, value)
    return highs


def answer(problem, denominator_sign="auto"):
    """The status and the value."""
    matrix, high = np.vstack([problem.A_ub, problem.A_eq]), np.r_[problem.b_ub, problem.b_eq]
    low = np.r_[np.full(problem.b_ub.size, -INF), problem.b_eq]
    polyhedron = matrix, low, high, problem.lb, problem.ub
    if (problem.lb > problem.ub).any() or np.isnan(lowest := least(problem.d, *polyhedron) + problem.beta):
        return Status.INFEASIBLE, np.nan
    highest = problem.beta - least(-problem.d, *polyhedron)
    has = {"positive": highest > 1e-9, "negative": lowest < -1e-9}
    sides = [side for side in has if has[side] and denominator_sign in ("auto", side)]
    if len(sides) != 1:
        return (Status.SIGN_CHANGE if sides else Status.ZERO_DENOMINATOR), np.nan

    side, sense = (1 if sides == ["positive"] else -1), (1 if problem.sense == "min" else -1)
    numerator, denominator = side * sense * np.r_[problem.c, problem.alpha], side * np.r_[problem.d, problem.beta]
    identity = np.eye(problem.c.size)
    sides = [(problem.A_ub, problem.b_ub), (problem.A_eq, problem.b_eq), (-problem.A_eq, -problem.b_eq)]
    cone = np.vstack([np.c_[a, -b] for a, b in [*sides, (-identity, -problem.lb), (identity, problem.ub)]])
    cone = cone[np.isfinite(cone[:, -1])]
    rows = np.vstack([cone, denominator]), np.r_[np.full(len(cone), -INF), 1], np.r_[np.zeros(len(cone)), 1]
    value = least(numerator, *rows, np.r_[np.full(problem.c.size, -INF), 0], INF)
    if value == -INF:
        return Status.UNBOUNDED, -sense * INF

    # The value is attained when some feasible point with a positive denominator has numerator <= value * denominator.
    level = numerator - value * denominator
    level[np.abs(level) < 1e-11] = 0
    face = np.vstack([matrix, level[:-1]]), np.r_[low, -INF], np.r_[high, -level[-1]], problem.lb, problem.ub
    attained = denominator[-1] - least(-denominator[:-1], *face) > 1e-6
    return (Status.OPTIMAL if attained else Status.NOT_ATTAINED), sense * value


def degenerate_batch(seed, count, n, inequalities, equalities, *, bounded=True, sense="min"):
    """Small integers, many of them 0, so that ties, dependent rows and every status are common."""
    rng = np.random.default_rng(seed)

    def integers(low, high, *shape, zeros=0.35):
        return rng.integers(low, high + 1, (count, *shape)) * (rng.random((count, *shape)) > zeros) * 1.0

    def sometimes(share, new, old):
        return np.where(rng.random(count).reshape(-1, *[1] * (old.ndim - 1)) < share, new, old)

    point = integers(0, 2, n)
    a_ub, a_eq = integers(-3, 3, inequalities, n), integers(-2, 2, equalities, n)
    if equalities > 1:
        a_eq[:, -1] = sometimes(0.3, 2 * a_eq[:, 0], a_eq[:, -1])
    b_ub = sometimes(0.75, np.matvec(a_ub, point) + integers(0, 2, inequalities), integers(-3, 4, inequalities))
    b_eq = sometimes(0.85, np.matvec(a_eq, point), integers(-2, 3, equalities))
    d, beta = sometimes(0.6, integers(0, 3, n), integers(-2, 2, n)), integers(-1, 3)
    if equalities:
        follows_row = rng.random(count) < 0.05
        d[follows_row], beta[follows_row] = a_eq[follows_row, 0], -b_eq[follows_row, 0]
    flip = sometimes(0.2, -1.0, np.ones(count))
    limits = {}
    if bounded:
        limits["lb"] = sometimes(0.4, 0.0, rng.choice([-INF, -2, 0, 0, 0, 1], (count, n)))
        limits["ub"] = rng.choice([INF, INF, INF, INF, 1, 2, 3, 3, 4, 0], (count, n))
        b_ub[rng.random(b_ub.shape) < 0.05] = INF
    blocks = {"A_ub": a_ub, "b_ub": b_ub, "A_eq": a_eq, "b_eq": b_eq}
    return Problem(integers(-3, 3, n), flip[:, None] * d, integers(-3, 3), flip * beta, **blocks, **limits, sense=sense)


AXES = {"c": 1, "d": 1, "alpha": 0, "beta": 0, "A_ub": 2, "b_ub": 1, "A_eq": 2, "b_eq": 1, "lb": 1, "ub": 1}


def member(batch, index):
    arrays = {key: getattr(batch, key) for key in AXES}
    picked = {key: array[index] if array.ndim > AXES[key] else array for key, array in arrays.items()}
    return Problem(**picked, sense=batch.sense)


def in_float32(problem):
    return Problem(**{key: np.asarray(getattr(problem, key), np.float32) for key in AXES}, sense=problem.sense)


def answers(batch, denominator_sign="auto"):
    found = [answer(member(batch, index), denominator_sign) for index in range(batch.batch_shape[0])]
    return tuple(map(np.array, zip(*found, strict=True)))


def rescaled(batch, seed, decades=6):
    """The same problems, with each row and each variable in other units."""
    rng = np.random.default_rng(seed)
    unit, of_ub, of_eq = (
        10 ** rng.uniform(-decades, decades, like.shape) for like in (batch.c, batch.b_ub, batch.b_eq)
    )
    return batch.replace(
        c=batch.c * unit,
        d=batch.d * unit,
        A_ub=batch.A_ub * unit[..., None, :] * of_ub[..., None],
        b_ub=batch.b_ub * of_ub,
        A_eq=batch.A_eq * unit[..., None, :] * of_eq[..., None],
        b_eq=batch.b_eq * of_eq,
        lb=batch.lb / unit,
        ub=batch.ub / unit,
    )


def regular_batch(seed, count, n=6, inequalities=3, equalities=1, *, ub=2.0):
    """Real numbers: feasible at a positive point, bounded by a positive first row, and so with one best vertex."""
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((count, inequalities + equalities, n))
    matrix[:, 0] = rng.uniform(0.5, 1.5, (count, n))
    side = np.matvec(matrix, rng.uniform(0.5, 1.5, (count, n)))
    a_ub, a_eq = np.split(matrix, [inequalities], axis=1)
    blocks = {"A_ub": a_ub, "b_ub": side[:, :inequalities] + 0.5, "A_eq": a_eq, "b_eq": side[:, inequalities:]}
    return Problem(rng.standard_normal((count, n)), rng.uniform(0.5, 1.5, (count, n)), 0.5, 1.0, **blocks, ub=ub)
