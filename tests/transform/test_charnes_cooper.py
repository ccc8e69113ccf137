import numpy as np
import pytest

import oracle
from linfrac import Problem
from linfrac.transform.charnes_cooper import recover


@pytest.mark.parametrize("ub", [np.inf, 2.0])
def test_a_point_keeps_its_ratio_and_its_slacks_and_comes_back(program_of, ub):
    batch, x = oracle.regular_batch(0, 5, ub=ub), np.random.default_rng(0).uniform(0, 2, (5, 6))
    program, t = program_of(batch), 1 / (np.vecdot(batch.d, x) + batch.beta)
    y = t * np.c_[x, np.ones(5)].T
    excess = np.c_[np.matvec(batch.A_ub, x) - batch.b_ub, np.matvec(batch.A_eq, x) - batch.b_eq]
    np.testing.assert_allclose((program.objective * y).sum(axis=0), t * (np.vecdot(batch.c, x) + batch.alpha))
    np.testing.assert_allclose(program.matrix.times(y), np.vstack([t * excess.T, np.ones(5)]))
    np.testing.assert_allclose(recover(program, y, np.ones(5))[:-1].T, x)


def test_a_recovered_point_is_inside_its_bounds(program_of):
    program = program_of(Problem([1, 1, 1], [1, 1, 1], lb=[0, None, 1], ub=[None, 2, 3]))
    assert recover(program, np.array([[-1e-9], [1.1], [1.0], [0.5]]), np.ones(1))[:-1, 0].tolist() == [0, 2, 2]


def test_absent_rows_and_bounds_are_not_counted(program_of):
    program = program_of(Problem([1, 1], [1, 1], A_ub=np.eye(2), b_ub=[np.inf, 1], A_eq=[[1, 1]], b_eq=[1], lb=None))
    assert program.pair_count.tolist() == [2]  # t >= 0 and the second row
    assert program.on_rows(np.array([[5.0], [2], [-3], [1]]))[:, 0].tolist() == [0, 2, -3, 1]


def test_x_is_fixed_only_up_to_scale_when_no_constant_appears(program_of):
    alpha, beta, b, ub = np.vstack([np.zeros(4), np.eye(4)]).T
    batch = Problem([1], [1], alpha, beta, A_ub=[[-1]], b_ub=b[:, None], ub=np.where(ub, 1, np.inf)[:, None])
    assert program_of(batch).scale_free.tolist() == [True, False, False, False, False]
