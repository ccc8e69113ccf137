"""Numbers that stand for 0 or for infinity, such as 1e-40 or 1e30, must not change an answer."""

import numpy as np
import pytest

import linfrac
import oracle
from linfrac import Problem, Status

POLYGON = Problem([-2, 1], [1, 3], 2, 4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14])  # least at (7, 0), whatever is changed
TINY = 10.0 ** -np.array([10, 14, 17, 20, 25, 30, 40, 60, 100])


def placed(array, index, values):
    batch = np.tile(array, (values.size, *[1] * array.ndim))
    batch[:, *index] = values
    return batch


@pytest.mark.parametrize(
    ("key", "index", "values"),
    [
        ("c", [1], TINY),
        ("d", [1], TINY),
        ("A_ub", [0, 1], TINY),
        ("b_ub", [0], TINY),
        ("b_ub", [0], 1 / TINY),
        ("lb", [slice(None)], TINY[:, None]),
        ("ub", [slice(None)], 1 / TINY[:, None]),
    ],
)
def test_one_outlier_in_a_polygon(key, index, values):
    result = linfrac.solve(POLYGON.replace(**{key: placed(getattr(POLYGON, key), index, values)}))
    assert result.success.all()
    np.testing.assert_allclose(result.fun, -12 / 11, rtol=1e-9)


@pytest.mark.parametrize("shape", [(2, 2), (8, 3), (6, 10)], ids=str)
def test_noise_in_place_of_zeros_makes_no_false_claim(shape):
    rng, (rows, n), count = np.random.default_rng(0), shape, 40

    def with_zeros(array):
        return array * (rng.random(array.shape) > 0.3)

    A = with_zeros(rng.normal(size=(count, rows, n)))
    A[:, 0] = rng.uniform(0.5, 2, (count, n))
    c, d = with_zeros(rng.normal(size=(count, n))), with_zeros(rng.uniform(0.1, 2, (count, n)))
    clean = Problem(c, d, 1, 1, A_ub=A, b_ub=rng.uniform(1, 5, (count, rows)))
    values = oracle.answers(clean)[1]
    for noise in (1e-17, 1e-40, 1e-300):
        for key in ("c", "d", "A_ub", "lb"):
            array = getattr(clean, key)
            result = linfrac.solve(clean.replace(**{key: np.where(array == 0, noise, array)}))
            claims = result.status < Status.INACCURATE
            assert claims.mean() >= 0.97
            assert result.success[claims].all()
            np.testing.assert_allclose(result.fun[claims], values[claims], rtol=1e-6, atol=1e-6)


def test_float32_does_not_take_a_point_far_along_a_ray_for_an_optimum():
    batch = oracle.degenerate_batch(3, 400, 5, 6, 0, bounded=False, sense="max")
    problem = oracle.member(oracle.rescaled(batch, 3, decades=2), 234)
    assert oracle.answer(oracle.member(batch, 234))[0] == Status.NOT_ATTAINED
    result = linfrac.solve(oracle.in_float32(problem))
    assert result.status in (Status.NOT_ATTAINED, Status.INACCURATE)


def test_units_far_beyond_the_usual_make_no_false_claim():
    batch = oracle.degenerate_batch(0, 240, 2, 2, 0, bounded=False)
    (statuses, values), result = oracle.answers(batch), linfrac.solve(oracle.rescaled(batch, 0, decades=25))
    claims = result.status < Status.INACCURATE
    assert claims.mean() > 0.5
    np.testing.assert_array_equal(result.status[claims], statuses[claims])
    np.testing.assert_allclose(result.fun[claims], values[claims], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("ub", [1e6, 1e9])
def test_an_optimum_at_a_far_bound_with_more_rows_than_columns(ub):
    result = linfrac.solve(Problem([2], [2], beta=3, A_ub=[[-2], [0], [0]], b_ub=[3, 2, 2], ub=ub, sense="max"))
    assert result.status is Status.OPTIMAL
    assert result.fun == pytest.approx(2 * ub / (2 * ub + 3), abs=1e-12)


@pytest.mark.parametrize("penalty", [1e7, 1e9, 1e10])
def test_routes_that_big_m_entries_close_leave_little_to_pivots(penalty):
    for seed in range(4):
        rng, supplies = np.random.default_rng(seed), np.kron(np.eye(10), np.ones(12))
        (revenues, hours, *uses), is_closed = rng.integers(10, 90, (4, 120)) / 10, rng.random((2, 120)) < 0.25
        A, demands = np.vstack([supplies, np.where(is_closed, penalty, uses)]), rng.integers(10, 90, 12) / 10
        b = demands.sum() * np.r_[np.full(10, 0.13), 4, 5]
        problem = Problem(revenues, hours, A_ub=A, b_ub=b, A_eq=np.tile(np.eye(12), 10), b_eq=demands, sense="max")
        closed = problem.replace(A_ub=np.vstack([supplies, uses]), ub=np.where(is_closed.any(axis=0), 0, np.inf))
        result = linfrac.solve(problem, compile=False)
        assert (result.status.name, result.fun) == ("OPTIMAL", pytest.approx(oracle.answer(closed)[1], rel=1e-5))
        assert result.pivots < 40
