import numpy as np

from linfrac.transform.box import Box

INF = np.inf
BOX = Box.of(np.array([[-1, 2, -INF, -INF, 5]]).T, np.array([[3, INF, 4, INF, 5]]).T)


def as_matrix(box):
    return box.times(np.eye(6))


def test_the_operator_gives_the_room_to_each_bound_times_t():
    room = BOX.times(2 * np.array([[0, 3, 1, 0, 5, 1.0]]).T)
    below, of_t, above = BOX.parts(room)
    assert (below[BOX.has_lower].tolist(), of_t, above[BOX.has_upper].tolist()) == ([2, 2, 0], 2, [6, 6, 0])


def test_the_transpose_is_the_transpose():
    np.testing.assert_array_equal(BOX.transposed_times(np.eye(BOX.pairs)), as_matrix(BOX).T)


def test_a_point_is_clipped_only_to_bounds_that_exist():
    assert BOX.clip(np.ones((5, 1)) * [-20, 20], np.full(2, 2.0)).T.tolist() == [
        [-2, 4, -20, -20, 10],
        [6, 20, 8, 20, 10],
    ]


def test_the_substitution_makes_the_weighted_bounds_diagonal():
    weights = np.random.default_rng(0).uniform(0.1, 10, (BOX.pairs, 1))
    centre, moved, diagonal = BOX.decouple(weights, np.zeros((5, 1)))
    substitution = np.eye(6)
    substitution[:-1, -1:] = centre
    operator = as_matrix(BOX) @ substitution
    np.testing.assert_allclose(as_matrix(moved), operator, atol=1e-12)
    np.testing.assert_allclose(operator.T @ (weights * operator), np.diag(diagonal[:, 0]), atol=1e-12)
