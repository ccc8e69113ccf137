"""The textbook programs, solved whole by HiGHS, and checks that need no solver. All data here is made up."""

from fractions import Fraction

import highspy
import numpy as np
from scipy.optimize import linprog

from dea import exact
from linfrac import Status

_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def made_up(kind, seed, count=40, inputs=2, outputs=2):
    """Inputs and outputs of one of the kinds below."""
    rng = np.random.default_rng(seed)
    values = rng.uniform(1, 10, (count, inputs + outputs))
    if kind == "ties":
        values = rng.integers(1, 5, values.shape).astype(float)
    elif kind == "zeros":
        values = np.round(values) * (rng.random(values.shape) > 0.3)
        for side in (values[:, :inputs], values[:, inputs:]):
            side[~side.any(axis=1), 0] = 3.0
    elif kind == "copies":
        values = values[rng.integers(0, count // 3, count)] * rng.choice([1.0, 1.0, 2.0, 0.3], (count, 1))
    elif kind == "sizes":
        values *= 10 ** rng.uniform(-3, 3, (count, 1))
    elif kind == "mixes":
        values = 10 ** rng.uniform(-1.5, 1.5, values.shape)
    elif kind == "flat":  # half of the units lie on one facet
        values[:, inputs:] *= (values[:, :inputs].sum(axis=1) / values[:, inputs:].sum(axis=1))[:, None]
        values[::2, :inputs] *= rng.uniform(1, 2, (len(values[::2]), 1))
    elif kind == "round":  # every unit is efficient
        for side in (values[:, :inputs], values[:, inputs:]):
            side /= np.linalg.norm(side, axis=1, keepdims=True)
        values[:, :inputs] = 2 - values[:, :inputs]
    elif kind == "redundant":
        values[:, 0], values[:, -1] = 7.0, values[:, -2] * 3
    elif kind == "wide":
        values = 10 ** rng.uniform(-3, 3, values.shape)
    elif kind == "near copies":
        values = np.hstack(made_up("copies", seed, count, inputs, outputs))
        values *= 1 + 10.0 ** rng.integers(-14, -5, (count, 1)) * rng.normal(size=values.shape)
    elif kind == "nearly flat":
        values = np.hstack(made_up("flat", seed, count, inputs, outputs)).round(7)
    elif kind == "near zeros":
        values = np.hstack(made_up("zeros", seed, count, inputs, outputs)) + 1e-6
    return values[:, :inputs], values[:, inputs:]


KINDS = ("plain", "ties", "zeros", "copies", "sizes", "mixes", "flat", "round", "redundant")
DELICATE_KINDS = ("wide", "near copies", "nearly flat", "near zeros")


def scores(X, Y, rts="crs", orientation="input", model="radial", super_efficiency=False, reference=None, bounds=()):
    """Each unit's score; NaN where it is infeasible. `bounds` holds (column, column, low, high)."""
    found = []
    for unit, (x, y) in enumerate(zip(X, Y, strict=True)):
        RX, RY = reference or ((np.delete(X, unit, 0), np.delete(Y, unit, 0)) if super_efficiency else (X, Y))
        # HiGHS has absolute tolerances, so it is given the data in the unit's own terms.
        sx, sy = np.where(x != 0, abs(x), abs(x).max() or 1), np.where(y != 0, abs(y), abs(y).max() or 1)
        data = x / sx, y / sy, RX / sx, RY / sy
        if model == "sbm":
            value = _slacks_based(*data, rts)
            found.append(_super_slacks_based(*data, rts) if np.isnan(value) else value)
        elif bounds:
            size = np.concatenate([sx, sy])
            scaled = [(a, b, low * size[a] / size[b], high * size[a] / size[b]) for a, b, low, high in bounds]
            found.append(_multiplier(*data, rts, orientation, scaled))
        else:
            found.append(_radial(*data, rts, orientation))
    return np.array(found)


def _solve(c, A_ub, b_ub, rts, shares, total, A_eq=(), b_eq=(), solver=None):
    """`shares` z is the sum of the shares, which the returns to scale compare with `total`."""
    A_ub, b_ub, A_eq, b_eq = list(A_ub), list(b_ub), list(A_eq), list(b_eq)
    if rts == "vrs":
        A_eq, b_eq = [*A_eq, shares], [*b_eq, total]
    elif rts != "crs":
        sign = 1 if rts == "nirs" else -1
        A_ub, b_ub = [*A_ub, sign * shares], [*b_ub, sign * total]
    return (solver or minimum)(c, A_ub, b_ub, A_eq, b_eq)


def minimum(c, A_ub, b_ub, A_eq, b_eq):
    """HiGHS is called directly, because `linprog` spends most of its time on checking so small a program."""
    A = np.array([*A_ub, *A_eq])
    size = np.abs(A).max(axis=0)
    size[size == 0] = 1
    highs, (rows, columns) = highspy.Highs(), A.shape
    for option, value in (_TIGHT | {"output_flag": False, "solver": "simplex", "presolve": "off"}).items():
        highs.setOptionValue(option, value)
    highs.addCols(columns, c / size, np.zeros(columns), np.full(columns, np.inf), 0, [], [], [])
    limits = np.append(np.full(len(b_ub), -np.inf), b_eq), np.append(b_ub, b_eq)
    highs.addRows(
        rows, *limits, A.size, columns * np.arange(rows), np.tile(np.arange(columns), rows), np.ravel(A / size)
    )
    highs.run()
    answers = {"kOptimal": highs.getObjectiveValue(), "kInfeasible": np.nan, "kUnbounded": -np.inf}
    status = highs.getModelStatus().name
    return answers[status] if status in answers else exact.minimum(c, A_ub, b_ub, A_eq, b_eq)


def _radial(x, y, RX, RY, rts, orientation):
    shares = np.append(0, np.ones(len(RX)))
    if orientation == "input":
        A = np.block([[-x[:, None], RX.T], [0 * y[:, None], -RY.T]])
        return _solve(1 - shares, A, np.append(0 * x, -y), rts, shares, 1)
    A = np.block([[0 * x[:, None], RX.T], [y[:, None], -RY.T]])
    return -_solve(shares - 1, A, np.append(x, 0 * y), rts, shares, 1)


def _multiplier(x, y, RX, RY, rts, orientation, bounds):
    """The dual form, in which bounds on weights are plain constraints. Variables are v, u and the intercept."""
    axes = np.eye(len(x) + len(y) + 1)
    rows = list(np.column_stack([-RX, RY, np.ones(len(RX))]))
    for a, b, low, high in bounds:
        rows += [low * axes[b] - axes[a]] + ([axes[a] - high * axes[b]] if high < np.inf else [])
    intercept = {"crs": (0, 0), "vrs": (None, None), "nirs": (None, 0), "ndrs": (0, None)}[rts]
    used, made = np.concatenate([x, 0 * y, [0]]), np.concatenate([0 * x, y, [0]])
    c, fixed, sign = (-made - axes[-1], used, -1) if orientation == "input" else (used - axes[-1], made, 1)
    limits = [(0, None)] * (len(axes) - 1) + [intercept]
    result = linprog(c, rows, np.zeros(len(rows)), [fixed], [1], limits, method="highs-ds", options=_TIGHT)
    return np.nan if result.status in (2, 3) else max(sign * result.fun, 0)


def _slacks_based(x, y, RX, RY, rts):
    """With the slacks substituted out. Variables are t and the shares times t."""
    used = np.append(np.mean(x == 0), RX[:, x > 0].sum(axis=1) / len(x))
    made = np.append(np.mean(y == 0), RY[:, y > 0].sum(axis=1) / len(y))
    A = np.block([[-x[:, None], RX.T], [y[:, None], -RY.T]])
    return _solve(used, A, np.zeros(len(A)), rts, np.append(-1, np.ones(len(RX))), 0, [made], [1])


def _super_slacks_based(x, y, RX, RY, rts):
    """Variables are t, the rises of inputs, the falls of outputs and the shares, all times t."""
    m, s, none = len(x), len(y), np.zeros(len(RX))
    A = np.column_stack([np.append(-x, y), -np.diag(np.append(x, y)), np.vstack([RX.T, -RY.T])])
    c = np.concatenate([[1], np.full(m, 1 / m), np.zeros(s), none])
    denominator = np.concatenate([[1], np.zeros(m), np.full(s, -1 / s), none])
    return _solve(c, A, np.zeros(m + s), rts, np.concatenate([[-1], np.zeros(m + s), none + 1]), 0, [denominator], [1])


def room_for_improvement(x, y, RX, RY, rts):
    """The largest sum of relative slacks at the point (x, y): 0 if no mix of units beats it."""
    point = np.append(x, -y)
    size = np.where(point != 0, abs(point), abs(point).max() or 1)
    G = np.vstack([RX.T, -RY.T]) / size[:, None]
    G = np.column_stack([G, point / size])  # with the point itself, this is feasible, whatever HiGHS says
    shares = np.ones(G.shape[1])
    program = G.sum(axis=0), G, point / size, rts, shares, 1
    least = _solve(*program)
    return (point / size).sum() - (_solve(*program, solver=exact.minimum) if np.isnan(least) else least)


def largest_slacks(x, y, RX, RY, rts):
    """The input-oriented score, and the largest sum of relative slacks that it leaves, with nothing rounded between."""
    G, is_input = np.vectorize(Fraction)(np.vstack([RX.T, -RY.T])), np.arange(len(x) + len(y)) < len(x)
    own, sums = np.vectorize(Fraction)(np.append(x, -y)), np.ones((int(rts == "vrs"), len(RX)))
    first = np.c_[G, -own * is_input], own * ~is_input, np.c_[sums, np.zeros(len(sums))], np.ones(len(sums))
    score = exact.least(np.append(np.zeros(len(RX)), 1), *first)
    point = np.where(is_input, score * own, own)
    cost = (G / abs(point)[:, None]).sum(axis=0)
    return float(score), float(len(x) - len(y) - exact.least(cost, G, point, sums, np.ones(len(sums))))


def assert_radial_scores_are_proved(result, X, Y, rts, orientation, reference=None, super_efficiency=False):
    """The peers reach each score and the weights show that no mix does better, so the score is the optimum."""
    RX, RY = reference or (X, Y)
    ok = np.flatnonzero(result.status == Status.OPTIMAL)
    X, Y, score, peers = X[ok], Y[ok], result.scores[ok], result.peers[ok]
    v, u, intercept = result.input_weights[ok], result.output_weights[ok], result.intercepts[ok]
    theta, phi = (score[:, None], 1) if orientation == "input" else (1, score[:, None])

    assert (peers.data > 0).all()
    assert (np.diff(peers.indptr) <= X.shape[1] + Y.shape[1] + 1).all()
    for mix, own, slacks, data in (
        (result.input_targets[ok], theta * X, -result.input_slacks[ok], RX),
        (result.output_targets[ok], phi * Y, result.output_slacks[ok], RY),
    ):
        np.testing.assert_allclose(mix, peers @ data)
        assert (abs(own + slacks - mix) <= 1e-8 * (abs(own) + peers @ abs(data))).all()
    assert min(array.min(initial=0) for array in (result.input_slacks[ok], result.output_slacks[ok], u, v)) >= 0
    assert (np.hstack([v, u])[result.efficient[ok] & (score == 1)] > 0).all()
    total = peers.sum(axis=1)
    if rts in ("vrs", "nirs"):
        assert (total <= 1 + 1e-9).all()
    if rts in ("vrs", "ndrs"):
        assert (total >= 1 - 1e-9).all()
    assert {"crs": intercept == 0, "vrs": np.isfinite(intercept), "nirs": intercept <= 0, "ndrs": intercept >= 0}[
        rts
    ].all()

    surplus = u @ RY.T + intercept[:, None] - v @ RX.T
    if super_efficiency:
        surplus[np.arange(len(ok)), ok] = 0
    assert (surplus <= 1e-9 * (u @ abs(RY.T) + abs(intercept[:, None]) + v @ abs(RX.T))).all()
    used, made = np.vecdot(v, X), np.vecdot(u, Y)
    fixed, bound = (used, made + intercept) if orientation == "input" else (made, used - intercept)
    np.testing.assert_allclose(fixed, 1)
    np.testing.assert_allclose(bound, score, rtol=1e-7, atol=1e-9)


def steps(own, direction, reference, signs, rts):
    """The largest beta such that a mix is as good as `own` improved by beta `direction`; NaN if there is none.

    `signs` is 1 for a column of which less is better and -1 for the others. Beta is a difference of two variables.
    """
    size = np.where(own != 0, abs(own), abs(reference).max(axis=0) + (~reference.any(axis=0)))
    length = (direction / size).max()
    step = (direction / size / length)[:, None]
    A = np.hstack([step, -step, (reference * signs / size).T])
    shares = np.append([0, 0], np.ones(len(reference)))
    return -_solve(np.append([-1, 1], 0 * shares[2:]), A, own * signs / size, rts, shares, 1) / length


def all_steps(values, directions, signs, rts, reference=None, super_efficiency=False):
    def others(unit):
        return np.delete(values, unit, 0) if super_efficiency else values if reference is None else reference

    return np.array([steps(values[unit], directions[unit], others(unit), signs, rts) for unit in range(len(values))])
