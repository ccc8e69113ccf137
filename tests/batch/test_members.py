"""Broadcasting, shared data, and the independence of a batch's members."""

import tracemalloc

import numpy as np
import pytest

import linfrac
import oracle
from linfrac import Status
from linfrac.batch.members import Members, Terms

BATCH = oracle.regular_batch(4, 20)
ONE = oracle.member(BATCH, 0)


def test_leading_axes_broadcast(backend):
    sides = ONE.b_ub + np.arange(3)[:, None]
    result = backend.solve(ONE.replace(c=BATCH.c[:2, None], b_ub=sides, alpha=[[0], [1]]))
    assert (result.x.shape, result.status.shape, result.ineqlin.marginals.shape) == ((2, 3, 6), (2, 3), (2, 3, 3))
    expected = [[oracle.answer(ONE.replace(c=BATCH.c[i], b_ub=b, alpha=i))[1] for b in sides] for i in range(2)]
    np.testing.assert_allclose(result.fun, expected, atol=1e-12)


@pytest.mark.parametrize("key", oracle.AXES)
def test_any_one_argument_can_make_the_batch(key):
    values = np.stack([getattr(ONE, key) + shift for shift in (0.0, -0.1)])
    batch = ONE.replace(**{key: values})
    np.testing.assert_allclose(linfrac.solve(batch).fun, oracle.answers(batch)[1], atol=1e-12)


def test_a_shared_matrix_gives_the_answers_of_its_copies(backend):
    shared = ONE.replace(c=BATCH.c, d=BATCH.d)
    copies = shared.replace(A_ub=np.tile(ONE.A_ub, (20, 1, 1)), A_eq=np.tile(ONE.A_eq, (20, 1, 1)))
    np.testing.assert_allclose(backend.solve(shared).x, linfrac.solve(copies).x, atol=1e-12)


def test_shared_data_is_stored_once():
    batch = ONE.replace(c=BATCH.c[:, None], b_ub=BATCH.b_ub[:7], A_ub=np.broadcast_to(ONE.A_ub, (20, 7, 3, 6)))
    members = Members.of(batch, linfrac.backend.load("numpy"), "float64", Terms(1.0, 0.0, 0.0, 9, False), sparse=False)
    assert (members.count, members.share("A_ub", "A_eq")) == (140, True)
    for key, count in {"c": 20, "b_ub": 7, "A_ub": 1, "d": 1}.items():
        assert len(members.sources[key].values) == count
        assert np.shares_memory(members.sources[key].values, getattr(batch, key))


def test_a_shared_matrix_is_never_copied_for_each_member(monkeypatch):
    monkeypatch.setenv("LINFRAC_THREADS", "1")
    one = oracle.member(oracle.regular_batch(0, 1, 200, 60, 0, ub=np.inf), 0)
    batch = one.replace(alpha=np.linspace(0, 1, 500))
    linfrac.solve(one)  # so that imports are not counted
    tracemalloc.start()
    try:
        result, peak = linfrac.solve(batch), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.success.all()
    assert peak < 500 * one.A_ub.nbytes / 2


def test_bad_members_neither_spoil_nor_hold_up_the_rest(backend):
    arrays = {key: np.array(getattr(BATCH, key)) for key in ("c", "d", "b_ub", "A_ub", "A_eq", "b_eq")}
    arrays["b_ub"][1, 0] = -1
    arrays["d"][2] = [9, -9, 9, -9, 9, -9]
    arrays["A_ub"][3] = arrays["A_eq"][3] = arrays["b_eq"][3] = 0
    arrays["A_ub"][4] *= 1e300  # its products overflow
    mixed = BATCH.replace(**arrays)
    among_bad, among_good = backend.solve(mixed), backend.solve(BATCH)
    np.testing.assert_array_equal(among_bad.status[1:4], oracle.answers(oracle.member(mixed, slice(1, 4)))[0])
    assert among_bad.status[1:3].tolist() == [Status.INFEASIBLE, Status.SIGN_CHANGE]
    good = np.r_[0, 5:20]
    np.testing.assert_allclose(among_bad.x[good], among_good.x[good], rtol=0, atol=1e-12)
    np.testing.assert_array_equal(among_bad.nit[good], among_good.nit[good])
    for index in (0, 19):
        alone = backend.solve(oracle.member(BATCH, index))
        np.testing.assert_allclose(alone.x, among_bad.x[index], atol=1e-12)
        assert alone.nit == among_bad.nit[index]


def test_nan_written_into_an_array_after_its_check_fails_that_member_only():
    batch = BATCH.replace(c=BATCH.c.copy())
    batch.c[5, 0] = np.nan
    assert linfrac.solve(batch).status.tolist() == [Status.OPTIMAL] * 5 + [Status.NUMERICAL_ERROR] + [0] * 14


def test_a_batch_with_no_members(backend):
    result = backend.solve(ONE.replace(c=np.zeros((0, 6))))
    assert (result.x.shape, result.fun.shape, list(result), result.message) == ((0, 6), (0,), [], "0 problems.")


def test_a_batch_too_large_for_memory_is_refused_before_it_starts():
    batch = ONE.replace(alpha=np.zeros((10**6, 1)), beta=np.ones(10**6))
    with pytest.raises(MemoryError, match="solve the batch in parts"):
        linfrac.solve(batch)
