"""Check a result's claim by algebra alone, from the problem's data and the result's public attributes."""

import numpy as np

from linfrac import Status
from oracle import member

TOL = 1e-9  # what may be left of an equation, relative to its terms
CLEAR = 1e-6  # the least that counts as not 0


def assert_proved(problem, result, denominator_sign="auto"):
    """For one problem or a batch with one axis. Members that claim nothing are passed over."""
    if result.batch_shape:
        for index, each in enumerate(result):
            try:
                assert_proved(member(problem, index), each, denominator_sign)
            except AssertionError as error:
                error.add_note(f"member {index}: {each}")
                raise
    elif result.status in _CHECKS:
        assert result.success == (result.status == Status.OPTIMAL)
        _CHECKS[result.status](problem, result, denominator_sign)


def assert_feasible(problem, x, tol=TOL):
    """No row or bound is broken by more than `tol` times (1 + its terms). Takes batches too."""
    for matrix, side, excess in ((problem.A_ub, problem.b_ub, np.positive), (problem.A_eq, problem.b_eq, np.abs)):
        assert (excess(np.matvec(matrix, x) - side) <= tol * (1 + np.matvec(abs(matrix), abs(x)))).all()
    assert (np.maximum(problem.lb - x, x - problem.ub) <= tol * (1 + abs(x))).all()


def _denominator(problem, x):
    return problem.d @ x + problem.beta


def _sense(problem):
    return 1 if problem.sense == "min" else -1


def _side(problem, x, asked):
    """The denominator's sign at x, which must be feasible and on the side asked for."""
    assert_feasible(problem, x)
    side = np.sign(_denominator(problem, x))
    assert side in {"auto": (1, -1), "positive": (1,), "negative": (-1,)}[asked]
    return side


def _added_up(problem, ineqlin, eqlin, lower, upper):
    """The inequality g'x <= h that these weights make of the constraints, and the size of their terms."""
    assert (np.r_[ineqlin, lower, upper] >= 0).all()
    identity, weights = np.eye(problem.c.size), np.r_[ineqlin, eqlin, lower, upper]
    rows = np.vstack([problem.A_ub, problem.A_eq, -identity, identity])
    sides = np.where(weights == 0, 0, np.r_[problem.b_ub, problem.b_eq, -problem.lb, problem.ub])
    terms = abs(weights) @ (abs(rows).sum(axis=1) + np.where(np.isfinite(sides), abs(sides), 0))
    return weights @ rows, weights @ sides, terms


def _optimal(problem, result, asked):
    """The marginals are Lagrange multipliers: they add up to the ratio's gradient, and are tight at x."""
    x, sense = result.x, _sense(problem)
    _side(problem, x, asked)
    denominator = _denominator(problem, x)
    np.testing.assert_allclose(result.fun, (problem.c @ x + problem.alpha) / denominator, rtol=1e-9, atol=1e-12)
    marginals = -result.ineqlin.marginals, -result.eqlin.marginals, result.lower.marginals, -result.upper.marginals
    g, h, terms = _added_up(problem, *(sense * each for each in marginals))
    gradient = sense * (problem.c - result.fun * problem.d) / denominator
    assert abs(g + gradient).max() <= TOL * (terms + (1 + abs(result.fun)) / abs(denominator))
    assert abs(h - g @ x) <= TOL * (1 + abs(result.fun) + terms)
    np.testing.assert_allclose(result.ineqlin.residual, problem.b_ub - problem.A_ub @ x, atol=1e-9)
    np.testing.assert_allclose(result.eqlin.residual, problem.b_eq - problem.A_eq @ x, atol=1e-9)
    np.testing.assert_allclose([result.lower.residual, result.upper.residual], [x - problem.lb, problem.ub - x])
    assert (result.ray, result.certificate) == (None, None)


def _checked_ray(problem, result):
    assert abs(abs(result.ray).max() - 1) < 1e-12
    limits = {key: getattr(problem, key) for key in ("b_ub", "b_eq", "lb", "ub")}
    cone = problem.replace(**{key: np.where(np.isfinite(limit), 0, limit) for key, limit in limits.items()})
    assert_feasible(cone, result.ray)
    return result.ray


def _not_attained(problem, result, asked):
    side, ray = _side(problem, result.x, asked), _checked_ray(problem, result)
    assert side * problem.d @ ray > CLEAR
    np.testing.assert_allclose(result.fun, problem.c @ ray / (problem.d @ ray), rtol=1e-9, atol=1e-12)
    at_start = (problem.c @ result.x + problem.alpha) / _denominator(problem, result.x)
    assert _sense(problem) * (at_start - result.fun) > 0


def _unbounded(problem, result, asked):
    """The numerator improves while the denominator stays as it is, or falls to 0."""
    side = _side(problem, result.x, asked)
    assert result.fun == -_sense(problem) * np.inf
    if result.ray is None:
        assert_feasible(problem, result.certificate.pole)
        towards = np.r_[result.certificate.pole, 1]
    else:
        towards = np.r_[_checked_ray(problem, result), 0]
    denominator = np.r_[problem.d, problem.beta]
    assert abs(denominator @ towards) <= TOL * (1 + abs(denominator) @ abs(towards))
    assert side * _sense(problem) * np.r_[problem.c, problem.alpha] @ towards < -CLEAR


def _infeasible(problem, result, asked):
    g, h, terms = _added_up(problem, **vars(result.certificate.infeasible))
    assert abs(g).max() <= TOL * terms or h == -np.inf
    assert h < -CLEAR * terms
    assert np.isnan([result.fun, *result.x]).all()


def _sign_change(problem, result, asked):
    _side(problem, result.certificate.positive_point, "positive")
    _side(problem, result.certificate.negative_point, "negative")
    assert asked == "auto"
    assert np.isnan([result.fun, *result.x]).all()


def _zero_denominator(problem, result, asked):
    assert_feasible(problem, result.x)
    assert np.isnan(result.fun)
    for name, side in (("positive", 1), ("negative", -1)):
        if asked in ("auto", name):
            g, h, terms = _added_up(problem, **vars(getattr(result.certificate, f"never_{name}")))
            assert abs(g - side * problem.d).max() <= TOL * (1 + terms)
            assert h + side * problem.beta <= TOL * (1 + terms)


_CHECKS = {
    Status.OPTIMAL: _optimal,
    Status.NOT_ATTAINED: _not_attained,
    Status.UNBOUNDED: _unbounded,
    Status.INFEASIBLE: _infeasible,
    Status.SIGN_CHANGE: _sign_change,
    Status.ZERO_DENOMINATOR: _zero_denominator,
}
