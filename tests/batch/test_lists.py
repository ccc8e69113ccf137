"""A list of problems of any sizes gives each the result that it would get alone."""

import numpy as np
import pytest
from scipy import sparse

import linfrac
import oracle
from linfrac.batch import call
from solver.evidence import assert_proved

SHAPES = [(6, 3, 1), (5, 1, 1), (4, 3, 0), (6, 0, 1), (3, 2, 1), (6, 3, 1)]


@pytest.mark.slow_on("generic", "torch")
def test_problems_of_many_sizes_come_back_in_order_and_in_their_own_shapes(backend):
    batches = [oracle.degenerate_batch(seed, 2, *shape) for seed, shape in enumerate(SHAPES)]
    problems = [oracle.member(batch, index) for index in range(2) for batch in batches]
    results = backend.solve(problems)
    assert len({result.status for result in results}) >= 3
    for problem, result in zip(problems, results, strict=True):
        status, value = oracle.answer(problem)
        assert result.status is status
        np.testing.assert_allclose(result.fun, value, atol=1e-12)
        assert (result.x.shape, result.eqlin.marginals.shape) == (problem.c.shape, problem.b_eq.shape)
        assert_proved(problem, result)


def test_problems_of_one_size_are_one_batch(monkeypatch):
    shapes, run = [], call.solve_members
    monkeypatch.setattr(
        call, "solve_members", lambda on, work, *rest: shapes.append(work.members) or run(on, work, *rest)
    )
    small, large = oracle.regular_batch(0, 5, 4), oracle.regular_batch(0, 3, 6)
    linfrac.solve([oracle.member(batch, index) for index in range(3) for batch in (small, large, small)])
    assert shapes == [6, 3]


def test_senses_precisions_batches_and_sparse_matrices_may_be_mixed():
    batch = oracle.regular_batch(0, 3)
    one = oracle.member(batch, 0)
    single = oracle.in_float32(one)
    problems = [one, one.replace(sense="max"), single, batch, one.replace(A_ub=sparse.csr_array(one.A_ub)), one, single]
    for problem, result in zip(problems, linfrac.solve(problems, record=True), strict=True):
        alone = linfrac.solve(problem)
        assert (result.x.shape, result.x.dtype) == (alone.x.shape, alone.x.dtype)
        np.testing.assert_allclose(result.x, alone.x, atol=1e3 * np.finfo(alone.x.dtype).eps)
        assert result.batch_shape or len(result.history.fun) == result.nit


def test_any_iterable_will_do():
    assert linfrac.solve([]) == []
    results = linfrac.solve(linfrac.paper.instance(m) for m in (2, 1))
    np.testing.assert_allclose([result.fun for result in results], [16 / 5, 4 / 3])
