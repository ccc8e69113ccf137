"""Seeded, made-up small problems with the traits of real models, in the numbers that people type.

`problem(trait, seed)` gives `Problem`'s keywords as plain lists, with None for no limit, and sometimes
`denominator_sign`. Every problem has one of a few `plan.SHAPES`, so that a compiler sees few.
"""

import zlib
from math import inf

import numpy as np

from .plan import MIXED, NETWORK, TALL, TINY, WIDE, Plan, numbers, power, some

TRAITS = {}


def problem(trait, seed):
    rng = np.random.default_rng([zlib.crc32(trait.encode()), seed])
    return {key: each if isinstance(each, str) else _typed(each) for key, each in vars(TRAITS[trait](rng)).items()}


def problems(count, seed=0, traits=None):
    """(trait, seed, keywords) for `count` problems, taking the traits in turn."""
    traits = list(traits or TRAITS)
    for index in range(count):
        trait, own = traits[index % len(traits)], seed * 1_000_000 + index // len(traits)
        yield trait, own, problem(trait, own)


def trait(function):
    TRAITS[function.__name__] = function
    return function


def _typed(array):
    """Rid of the noise that arithmetic leaves in the last digits."""
    if np.ndim(array):
        return [_typed(entry) for entry in array]
    return None if np.isinf(array) else float(f"{array:.14g}") + 0.0


# Ordinary problems


@trait
def ordinary(rng):
    return Plan(rng)


@trait
def mixed_signs(rng):
    plan = Plan(rng, negatives=0.4)
    plan.ub = plan.centre + numbers(rng, plan.n, 100)
    return plan


@trait
def linear_program(rng):
    plan = Plan(rng, negatives=0.2)
    plan.d[:] = 0
    return plan


@trait
def negative_denominator(rng):
    return rng.choice([ordinary, rays, pole, guard_row, zero_over_zero])(rng).negate_denominator()


@trait
def free_variables(rng):
    plan = Plan(rng, negatives=0.4)
    free = some(rng, plan.n)
    plan.lb[free] = -inf
    plan.d[free] *= rng.random() < 0.3
    plan.ub = np.where(free & (rng.random(plan.n) < 0.3), plan.centre + 5, inf)
    return plan


@trait
def fixed_variables(rng):
    plan = Plan(rng)
    fixed = some(rng, plan.n, 0.3)
    plan.lb[fixed] = plan.ub[fixed] = plan.centre[fixed]
    return plan


@trait
def boxed_variables(rng):
    plan = Plan(rng, negatives=0.2)
    plan.lb, plan.ub = (
        plan.centre - numbers(rng, plan.n, 3, 0.2),
        plan.centre + numbers(rng, plan.n) * power(rng, -6, 1),
    )
    plan.b_ub[rng.random(plan.b_ub.size) < 0.3] = inf
    return plan


@trait
def shares(rng):
    plan = Plan(rng, MIXED, centre=lambda n: np.full(n, 0.2))
    plan.c, plan.alpha, plan.beta = numbers(rng, 5, 10, 0, 0.3, 2) / 100, -0.01, 0.0
    plan.A_eq[0], plan.b_eq[0], plan.ub[:] = 1, 1, rng.choice([0.2, 0.25, 0.4, 1])
    plan.b_ub = np.ceil(plan.A_ub @ plan.centre)
    return plan


@trait
def efficiency(rng):
    """The ratio form of data envelopment analysis: a cone, with 0/0 at its tip."""
    plan = Plan(rng, TALL, WIDE)
    is_input = np.arange(plan.n) < rng.integers(1, plan.n)
    table = numbers(rng, plan.A_ub.shape, 100) * power(rng, 0, 4, plan.n)
    plan.A_ub, plan.b_ub[:], plan.lb[:] = np.where(is_input, -table, table), 0, rng.choice([0, 0, 1e-6])
    plan.c, plan.d, plan.alpha, plan.beta, plan.sense = table[0] * ~is_input, table[0] * is_input, 0, 0, "max"
    return plan


@trait
def blend(rng):
    """Cost for a tonne. Where a content meets its limit as typed, their difference leaves noise in the matrix."""
    plan = Plan(rng, MIXED, WIDE)
    contents = 100 * numbers(rng, (plan.b_ub.size + plan.b_eq.size, plan.n), 0.3, 0.2, digits=2)
    excess = contents - np.round(np.sort(contents)[:, [plan.n // 2]])
    plan.A_ub, plan.A_eq = np.split(excess, [plan.b_ub.size])
    plan.c, plan.d, plan.b_ub[:], plan.b_eq[:] = numbers(rng, plan.n, 90), np.ones(plan.n), 0, 0
    plan.alpha, plan.beta, plan.ub[:] = rng.choice([0, 0, 5e3]), rng.choice([0, 0, 1e-9]), rng.choice([inf, 1000])
    if rng.random() < 0.3:  # the first limit may be broken, at a cost
        plan.A_ub[:, -1], plan.A_eq[:, -1], plan.sense = -np.eye(plan.b_ub.size)[0], 0, "min"
        plan.c[-1], plan.d[-1], plan.ub[-1] = power(rng, 3, 12), 0, inf
    return plan


# Numbers of very different sizes


@trait
def large_capacities(rng):
    plan, scale = Plan(rng), power(rng, 3, 9)
    plan.b_ub = np.where(plan.b_ub > 0, plan.b_ub * scale, 0 if rng.random() < 0.7 else plan.b_ub)
    plan.b_eq *= rng.choice([0, 1, scale])
    plan.beta = 1.0
    return plan


@trait
def big_m_cost(rng):
    plan = Plan(rng)
    plan.c[some(rng, plan.n, 0.15)] = rng.choice([1e6, 1e7, 1e9, 999999, 1e12, 1e20]) * (plan.sense == "min" or -1)
    return plan


@trait
def big_m_row(rng):
    plan = Plan(rng, TALL, MIXED, WIDE)
    on, amount = rng.choice(plan.n, 2, replace=False)
    plan.row(0, np.eye(plan.n)[amount] - power(rng, 4, 9) * np.eye(plan.n)[on], 0)
    plan.ub[on] = rng.choice([1, plan.centre[on]])
    return plan


@trait
def epsilon_in_denominator(rng):
    plan = Plan(rng)
    plan.alpha, plan.beta = plan.alpha * (rng.random() < 0.3), power(rng, -12, -4)
    plan.b_ub, plan.b_eq = abs(plan.b_ub), 0 * plan.b_eq
    return plan


@trait
def far_bounds(rng):
    plan, far = rng.choice([ordinary, rays, free_variables])(rng), rng.choice([1e9, 1e12, 1e15, 1e20, 1e20, 1e30])
    plan.lb, plan.ub = np.maximum(plan.lb, -far), np.minimum(plan.ub, far)
    plan.b_ub[rng.random(plan.b_ub.size) < 0.2] = far
    return plan


@trait
def far_limit(rng):
    plan, scale = rays(rng), power(rng, 6, 13)
    plan.alpha, plan.beta = numbers(rng) * scale, numbers(rng) * scale
    return plan


@trait
def shifted_variables(rng):
    plan = Plan(rng)
    return plan.shift(some(rng, plan.n, 0.6) * rng.choice([273.15, 2000, 1e4, 1e6, 1.7e9, -1e5]))


@trait
def mixed_units(rng):
    plan = rng.choice([ordinary, mixed_signs, rays, infeasible, degenerate])(rng)
    columns, rows, equal = (power(rng, -5, 5, size) for size in (plan.n, plan.b_ub.size, plan.b_eq.size))
    plan.c, plan.d, plan.lb, plan.ub = plan.c * columns, plan.d * columns, plan.lb / columns, plan.ub / columns
    plan.A_ub, plan.b_ub = plan.A_ub * np.outer(rows, columns), plan.b_ub * rows
    plan.A_eq, plan.b_eq = plan.A_eq * np.outer(equal, columns), plan.b_eq * equal
    return plan


@trait
def tiny_or_huge_ratio(rng):
    plan, above, below = Plan(rng), power(rng, -9, 9), power(rng, -9, 9)
    plan.c, plan.alpha, plan.d, plan.beta = plan.c * above, plan.alpha * above, plan.d * below, plan.beta * below
    return plan


# Ties and dependence


@trait
def degenerate(rng):
    plan = Plan(rng, TALL, MIXED, WIDE, negatives=0.3, centre=lambda n: numbers(rng, n, 5, 0.5, digits=0))
    plan.b_ub = plan.A_ub @ plan.centre
    return plan


@trait
def tied(rng):
    """The ratio is the same all over one row's face, or everywhere."""
    plan, level = Plan(rng), numbers(rng)
    weight = rng.choice([0, 1, 1, 2]) * (1 if plan.sense == "max" else -1)
    plan.c, plan.alpha = level * plan.d + weight * plan.A_ub[0], level * plan.beta - weight * plan.b_ub[0]
    return plan


@trait
def nearly_tied(rng):
    plan = tied(rng)
    plan.c = plan.c + numbers(rng, plan.n, 9, 0.3, 0.5, 0) * power(rng, -8, -4)
    return plan


@trait
def small_integers(rng):
    """Every status, and every coincidence."""
    plan = Plan(rng, TINY, TALL, MIXED)
    for key in ("c", "d", "alpha", "beta", "A_ub", "A_eq", "b_eq"):
        setattr(plan, key, numbers(rng, np.shape(getattr(plan, key)), 2, 0.4, 0.35, 0))
    plan.b_ub = numbers(rng, plan.b_ub.size, 3, 0.3, 0.15, 0)
    plan.lb, plan.ub = rng.choice([0, 0, 0, -1, -inf], plan.n), rng.choice([inf, inf, 0, 1, 2], plan.n)
    return plan


@trait
def redundant_rows(rng):
    plan, factor = Plan(rng, TALL, WIDE), rng.choice([1, 1, 2, 0.1, 1000])
    plan.row(1, factor * plan.A_ub[0], factor * plan.b_ub[0])
    plan.row(3, plan.A_ub[0] + plan.A_ub[2], plan.b_ub[0] + plan.b_ub[2])
    plan.row(4, rng.choice([0, -1]) * np.eye(plan.n)[0], 0)
    return plan


@trait
def duplicate_columns(rng):
    plan, sign = Plan(rng, TALL, MIXED, WIDE), rng.choice([1, -1])
    for array in (plan.c, plan.d, plan.A_ub, plan.A_eq):
        array[..., 1] = sign * array[..., 0]
    plan.d[:2] *= sign > 0
    return plan


@trait
def equality_as_two_rows(rng):
    plan = Plan(rng, TALL, MIXED, WIDE)
    plan.b_ub[0] = plan.A_ub[0] @ plan.centre
    plan.row(1, -plan.A_ub[0], -plan.b_ub[0])
    return plan


@trait
def nearly_parallel_rows(rng):
    plan = Plan(rng)
    sign = rng.choice([1, -1])
    plan.b_ub[0] = plan.A_ub[0] @ plan.centre
    plan.row(1, sign * (plan.A_ub[0] + numbers(rng, plan.n, 9, 0.3, 0.5, 0) * power(rng, -7, -3)), 0)
    plan.b_ub[1] = plan.A_ub[1] @ plan.centre
    return plan


@trait
def dependent_equalities(rng):
    plan = Plan(rng, MIXED, NETWORK)
    weights = numbers(rng, plan.b_eq.size - 1, 3, 0, 0.3, 0)
    miss = rng.choice([0, 0, 0, 0.01])
    plan.A_eq[-1], plan.b_eq[-1] = np.round(weights @ plan.A_eq[:-1], 10), np.round(weights @ plan.b_eq[:-1] + miss, 10)
    plan.ub[:] = rng.choice([inf, 100])
    return plan


@trait
def transport(rng):
    """Two depots and three shops with balanced totals, so that one equality is implied; two variables are idle."""
    plan = Plan(rng, NETWORK)
    plan.A_eq = np.pad(np.vstack([np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))]), [(0, 0), (0, 2)])
    plan.b_eq, plan.ub[6:] = plan.A_eq @ numbers(rng, 8, 50, 0.3) * power(rng, 0, 5), 1
    return plan


@trait
def closed_routes(rng):
    """Flows that balance in decimals at a very degenerate vertex, where a big-M cost magnifies the binary noise."""
    plan = Plan(rng, NETWORK, centre=lambda n: numbers(rng, n, 1, 0.5, digits=3))
    plan.A_eq = rng.choice([-1.0, 0, 0, 0, 1], plan.A_eq.shape)
    plan.b_eq = np.round(plan.A_eq @ plan.centre, 3)
    plan.lb, plan.ub = plan.centre * some(rng, plan.n, 0.2), plan.centre + ~some(rng, plan.n, 0.2)
    plan.c[some(rng, plan.n, 0.1)], plan.sense = power(rng, 9, 15), "min"
    return plan


# Ill-conditioned problems


@trait
def polynomial_fit(rng):
    """The ratio of two values of a parabola that passes through three bands, far from 0."""
    plan, start = Plan(rng, TALL), rng.choice([20, 100, 500, 1990, 2012, 10000])
    at = np.vander(start + rng.permutation(9).astype(float), 3, increasing=True)
    middle, below = 4 + numbers(rng, 3, 2, digits=1), at[:3] if rng.random() < 0.6 else at[2:5]
    plan.A_ub, plan.b_ub = np.vstack([at[:3], -below]), np.r_[middle + 1, numbers(rng, 3, 1, digits=1) - middle]
    plan.c, plan.d, plan.alpha, plan.beta, plan.lb[:] = at[rng.integers(3, 9)], below[0], 0, 0, -inf
    return plan


@trait
def polynomial_in_dates(rng):
    """A cubic in a spreadsheet's dates or a quartic in years, above and below readings by turns."""
    plan, (degree, start) = Plan(rng, WIDE), rng.choice([(3, 45000), (3, 19700), (4, 1990), (4, 1013)])
    at = np.vander(start + rng.integers(20) + rng.choice([1, 1, 2.5, 0.7]) * np.arange(6), 8, increasing=True)
    at[:, degree + 1 :], sides = 0, np.resize([1, -1], 6)
    plan.A_ub, plan.b_ub = sides[:, None] * at, sides * (20 + numbers(rng, 6, 1, digits=2)) + 0.5
    (plan.c, plan.d), plan.alpha, plan.beta, plan.lb[:] = rng.choice(at, 2, replace=False), 0, 0, -inf
    return plan


@trait
def moments(rng):
    """A conditional mean over the distributions with five given moments."""
    plan = Plan(rng, NETWORK)
    points = rng.choice([0, 20, 20, 100]) + np.sort(rng.choice(14, 8, replace=False)).astype(float)
    plan.A_eq = np.vander(points, 5, increasing=True).T
    plan.b_eq = plan.A_eq @ rng.multinomial(100, rng.dirichlet(np.ones(8))) / 100
    plan.d = 1.0 * (np.arange(8) >= rng.integers(2, 7))
    plan.c, plan.alpha, plan.beta = points * plan.d, 0, 0
    return plan


@trait
def growth_chain(rng):
    """Each variable is a multiple of the one before, at most."""
    plan, factor = Plan(rng, WIDE), rng.choice([2, 10, 100, 0.1, 0.01])
    plan.A_ub, plan.b_ub = np.eye(6, 8, 1) - factor * np.eye(6, 8), numbers(rng, 6, 2, 0.7)
    plan.ub[[0, 7]] = numbers(rng, 2)
    return plan


@trait
def lossless_loop(rng):
    """Flow goes round a loop that loses a millionth or so, or nothing, or gains it."""
    plan, loss = Plan(rng, MIXED), power(rng, -8, -3) * rng.choice([1, 1, 1, 1, 0, -1])
    plan.A_eq, plan.b_eq[:] = np.array([[0, 1, -1, 1 - loss, 0], [0, 0, 1, -1, -rng.integers(2)]]), 0
    plan.A_ub[:, 1:4], plan.b_ub = 0, np.where(rng.random(3) < 0.5, inf, abs(plan.b_ub))
    plan.c, plan.sense = np.array([numbers(rng), power(rng, -6, 0), 0, 0, -numbers(rng, zeros=0.3)]), "max"
    plan.d *= np.array([1, rng.random() < 0.3, 0, 0, 1]) * (rng.random() < 0.6)
    plan.ub[:2] = numbers(rng), rng.choice([100, 1e4, inf])
    return plan


@trait
def growth_floor(rng):
    """The yield of a product on an uptake, in a network that must grow a little."""
    plan = Plan(rng, NETWORK)
    plan.A_eq, plan.b_eq[:] = np.zeros((5, 8)), 0
    plan.A_eq[0, 0] = plan.A_eq[rng.integers(1, 5), 1] = -1
    plan.A_eq[:, 2] = -numbers(rng, 5, 9, 0.3, digits=0) * power(rng, -4, 1, 5)
    for reaction in range(3, 8):  # the first four reach every metabolite
        ends = [rng.integers(reaction - 2), reaction - 2] if reaction < 7 else rng.choice(5, 2, replace=False)
        plan.A_eq[ends, reaction] = rng.choice([1, 1, 2, 3, 6, 0.5], 2) * [-1, 1]
    plan.lb, plan.ub[:] = np.r_[-10, 0, rng.choice([0, 1e-6, 1e-4, 1e-3, 1e-3, 0.05]), rng.choice([0, -1000], 5)], 1000
    plan.c, plan.d, plan.alpha, plan.beta = np.eye(8)[rng.choice([1, 1, 2])], -np.eye(8)[0], 0, 0
    plan.sense = "max" if rng.random() < 0.8 else "min"
    return plan


# Feasibility


@trait
def infeasible(rng):
    plan = Plan(rng, negatives=0.2)
    weights = numbers(rng, plan.b_ub.size - 1, 3, 0.4, digits=0)
    plan.row(-1, -weights @ plan.A_ub[:-1] + numbers(rng, plan.n, 2, 0.7), -weights @ plan.b_ub[:-1] - numbers(rng))
    return plan


@trait
def crossed_bounds(rng):
    plan = Plan(rng)
    plan.lb[0], plan.ub[0] = plan.centre[0] + power(rng, -6, 1), plan.centre[0]
    return plan


@trait
def one_unit_short(rng):
    """A demand of millions that misses the capacity by a unit or a cent, meets it exactly, or just fits."""
    plan, scale = Plan(rng), power(rng, 1, 6)
    plan.b_ub, plan.b_eq = plan.b_ub * scale, plan.b_eq * scale
    row = np.ones(plan.n) if rng.random() < 0.5 else numbers(rng, plan.n)
    plan.row(0, row, row @ plan.centre * scale)
    plan.row(1, -row, -plan.b_ub[0] - rng.choice([1, 1, 0.01, 0, -1, -0.01]))
    return plan


@trait
def narrow_conflict_and_zero_denominator(rng):
    plan = one_unit_short(rng)
    plan.d, plan.beta = plan.A_ub[0] * rng.integers(2), 0
    plan.beta = -plan.b_ub[0] * plan.d.any()
    return plan


# The denominator's sign, and rays


@trait
def guard_row(rng):
    """A row keeps the denominator a little above 0."""
    plan = Plan(rng)
    plan.d = numbers(rng, plan.n, 10, 0.1, 0.6)
    plan.beta = numbers(rng, (), 100) - min(0, np.floor(plan.d @ plan.centre))
    plan.row(0, -plan.d, plan.beta - power(rng, -6, -2))
    return plan


@trait
def guard_row_at_capacity(rng):
    """The row holds the denominator a little from 0, on either side, where its terms are millions."""
    plan, capacity = Plan(rng, TINY, TALL, MIXED), power(rng, 3, 9)
    plan.d, plan.beta = numbers(rng, plan.n) * (-1) ** np.arange(plan.n), numbers(rng, zeros=0.7)
    plan.b_ub, plan.b_eq, plan.A_eq, plan.ub[:] = abs(plan.b_ub) * capacity, 0 * plan.b_eq, 0 * plan.A_eq, capacity
    factor = rng.choice([1, 1, 2, 10])
    plan.row(0, -factor * plan.d, factor * (plan.beta - power(rng, -9, -3) * rng.choice([1, 1, 1, 0, -1])))
    return plan


@trait
def budget_with_a_reserve(rng):
    """Returns of a few percentages, to the cent, over what is left of a budget: at the reserve they nearly tie."""
    plan, budget = Plan(rng, WIDE), 5 * power(rng, 5, 9)
    prices = np.round(rng.uniform(0.05, 0.6, plan.n) * budget, 2)
    plan.c, plan.alpha = np.round(prices * rng.choice([0.1, 0.12], plan.n), 2), 0
    plan.d, plan.beta, plan.sense, plan.ub[:] = -prices, budget, "max", 1
    plan.b_ub = np.round(0.7 * abs(plan.A_ub).sum(axis=1))
    plan.row(0, prices, np.round(budget - rng.choice([0.01, 0.01, 1, 100]), 2))
    return plan


@trait
def guard_row_with_rays(rng):
    plan = Plan(rng, TINY, TALL, WIDE).floors(rng)
    plan.d, plan.beta = numbers(rng, plan.n, 10, 0.1, 0.5), numbers(rng, (), 100)
    plan.row(0, -plan.d, plan.beta - power(rng, -10, -5))
    return plan


@trait
def pole(rng):
    plan = guard_row(rng)
    plan.b_ub[0] = plan.beta
    return plan


@trait
def penalised_flows(rng):
    """A big-M cost may have to be paid, and dwarfs the small costs that make a pole or an endless cycle."""
    plan = Plan(rng, NETWORK, centre=lambda n: numbers(rng, n, 10, 0.5, digits=0))
    plan.A_eq = np.array([rng.permutation([1.0, -1, 0, 0, 0]) for _ in range(plan.n)]).T
    plan.b_eq, plan.sense = plan.A_eq @ plan.centre, "min"
    plan.c, plan.d = numbers(rng, plan.n, 5, 0.1, 0.3), numbers(rng, plan.n, 3, 0.7, digits=0)
    plan.c[some(rng, plan.n, 0.4)], plan.beta = rng.choice([1e9, 1e13, 1e14, 1e15, 1e20]), rng.choice([0.0, 1])
    plan.ub = np.where(rng.random(plan.n) < rng.choice([0.3, 1]), plan.centre + numbers(rng, plan.n, digits=0), inf)
    return plan


@trait
def narrow_sign_change(rng):
    plan = guard_row(rng)
    plan.b_ub[0] = plan.beta + power(rng, -6, -2)
    return plan


@trait
def sign_change(rng):
    plan = Plan(rng)
    plan.d, plan.beta = numbers(rng, plan.n, 10, 0.1, 0.4), numbers(rng, (), 200, 0.1, 0.3)
    return plan


@trait
def zero_denominator(rng):
    plan, factor = Plan(rng, MIXED), rng.choice([0, 1, 2, -1])
    plan.d, plan.beta = factor * plan.A_eq[0], -factor * plan.b_eq[0] + rng.choice([0, 0, 0, 1e-4])
    return plan


@trait
def zero_over_zero(rng):
    plan = Plan(rng, negatives=0.2)
    plan.alpha, plan.beta, plan.b_ub, plan.b_eq = 0, 0, np.maximum(plan.b_ub, 0), 0 * plan.b_eq
    return plan.shift(numbers(rng, plan.n) * (rng.random() < 0.4))


@trait
def gain_over_a_baseline(rng):
    """A budget is split. With all of it on the first use, the gain is 0 and the denominator is tiny."""
    plan, budget, tiny = Plan(rng, MIXED, NETWORK, digits=0), power(rng, 0, 7), power(rng, -12, -6)
    plan.A_eq[:], plan.b_eq[:], plan.b_ub = 0, 0, np.maximum(plan.b_ub, abs(plan.A_ub[:, 0])) * budget
    plan.A_eq[0], plan.b_eq[0], plan.ub[some(rng, plan.n)] = 1, budget, budget
    plan.d = numbers(rng, plan.n, digits=0) * power(rng, 0, 6)
    plan.d[0], plan.beta = 0, 0.0
    plan.c = plan.c[0] + plan.d * rng.choice([1, 2, 5], plan.n) * (1 if plan.sense == "min" else -1)
    plan.alpha = -plan.c[0] * budget + rng.choice([0, 0, 0, 1, -1])
    match rng.integers(3):
        case 0:
            plan.beta = tiny
        case 1:
            plan.d[0] = tiny
        case 2:  # a row ties a trace of the second use to the first
            plan.A_eq[1, :2], plan.c[1] = (tiny / 1000, -1), plan.c[0]
    return plan


@trait
def extreme_numbers(rng):
    """Shares at degenerate vertices, with costs that stand for nearly nothing, or for never."""
    plan = Plan(rng, MIXED, centre=lambda n: np.eye(n)[0])
    plan.A_eq = rng.integers(0, 3, plan.A_eq.shape) * np.array([[1.0], [rng.integers(2)]])
    plan.b_eq, plan.b_ub, plan.beta = plan.A_eq[:, 0], plan.b_ub.clip(plan.A_ub[:, 0]), rng.choice([0, 0, 1e-9])
    plan.ub[some(rng, plan.n)] = 1
    for part in plan.c, plan.d:
        chosen = some(rng, plan.n)
        part[chosen] *= rng.choice([1e-12, 1e-9, 1e6, 1e9, 1e15], chosen.sum())
    return plan


@trait
def rays(rng):
    return Plan(rng).floors(rng)


@trait
def flat_ray(rng):
    """The ratio at the origin is the limit along an axis, or very nearly."""
    plan = Plan(rng, TINY, TALL, WIDE)
    plan.A_ub[:, 0], plan.b_ub, plan.d[0], level = -abs(plan.A_ub[:, 0]), abs(plan.b_ub), numbers(rng), numbers(rng)
    plan.c = level * plan.d + np.r_[0, numbers(rng, plan.n - 1)] * (1 if plan.sense == "min" else -1)
    plan.alpha = level * plan.beta + rng.choice([0, 1, -1]) * power(rng, -5, -1)
    return plan


@trait
def chosen_sign(rng):
    kinds = [sign_change, sign_change, narrow_sign_change, pole, ordinary, zero_over_zero, small_integers, infeasible]
    plan = rng.choice(kinds)(rng)
    plan.denominator_sign = str(rng.choice(["positive", "negative"]))
    return plan.negate_denominator() if rng.random() < 0.5 else plan
