import numpy as np
import pytest

import linfrac
import oracle


@pytest.mark.parametrize("ub", [np.inf, 2.0])
def test_the_units_follow_the_users_and_so_the_steps_do_not(program_of, ub):
    batch = oracle.regular_batch(0, 20, ub=ub)
    other = oracle.rescaled(batch, 1)
    ours, theirs = program_of(batch).units, program_of(other).units
    np.testing.assert_allclose(theirs.columns[:-1] * (other.c / batch.c).T, ours.columns[:-1], rtol=0.2)
    np.testing.assert_allclose(theirs.rows[:3] / (other.b_ub / batch.b_ub).T, ours.rows[:3], rtol=0.2)
    assert abs(linfrac.solve(other).nit - linfrac.solve(batch).nit).max() <= 1


def test_the_terms_of_the_denominator_add_up_to_one(program_of):
    batch = oracle.regular_batch(0, 3)
    columns = program_of(batch).units.columns
    np.testing.assert_allclose(np.vecdot(batch.d, columns[:-1].T) + batch.beta * columns[-1], 1)


def test_empty_rows_and_columns_get_a_unit_too(program_of):
    units = program_of(oracle.degenerate_batch(0, 300, 3, 2, 1)).units
    for unit in (units.columns, units.rows, units.objective, units.slacks):
        assert (np.isfinite(unit) & (unit > 0)).all()


@pytest.mark.parametrize(("of_numerator", "of_denominator"), [(1e9, 1), (1e-9, 1), (1, 1e9), (1, 1e-9)])
def test_the_units_of_the_ratio_change_only_its_value(of_numerator, of_denominator):
    batch = oracle.regular_batch(0, 20)
    parts = {"c": of_numerator, "alpha": of_numerator, "d": of_denominator, "beta": of_denominator}
    ours = linfrac.solve(batch)
    theirs = linfrac.solve(batch.replace(**{key: factor * getattr(batch, key) for key, factor in parts.items()}))
    assert theirs.success.all()
    np.testing.assert_allclose(theirs.fun * of_denominator / of_numerator, ours.fun, atol=1e-12)


@pytest.mark.parametrize("far", [1e9, 1e20, 1e30])
def test_a_bound_that_stands_for_infinity_changes_nothing(far):
    batch = oracle.regular_batch(0, 20, ub=np.inf)
    result = linfrac.solve(batch.replace(ub=far))
    assert result.success.all()
    np.testing.assert_allclose(result.fun, linfrac.solve(batch).fun, atol=1e-12)


def test_a_column_half_of_whose_entries_are_negligible_does_not_swamp_its_other_rows(program_of):
    """In logarithms alone, its unit would come out ten thousand times too large, and the first steps would stall."""
    rng = np.random.default_rng(0)
    A, c, d = rng.uniform(1, 9, (100, 16, 6)), rng.uniform(1, 9, (100, 6)), rng.uniform(1, 9, (100, 6))
    A[:, ::2, 0] = 1e-8
    batch = linfrac.Problem(c, d, beta=100, A_ub=A, b_ub=rng.uniform(10, 90, (100, 16)), sense="max")
    columns = program_of(batch).units.columns
    assert (columns[0] < 10 * columns[1:-1].mean(axis=0)).all()
    result = linfrac.solve(batch, compile=False)
    np.testing.assert_allclose(result.fun, oracle.answers(batch)[1], rtol=1e-9)
    assert result.nit.mean() < linfrac.solve(batch.replace(A_ub=A.round(3)), compile=False).nit.mean() + 1
