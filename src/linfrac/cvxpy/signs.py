"""The signs under which a ratio with piecewise-linear parts has the optimum of its linear fractional relaxation.

Write the objective as a maximum of p / q with q >= 0. The relaxation maximises u / v over u <= p(x), so p must be
concave. If q is convex, v >= q(x), and the ratio presses v down only while p > 0: p must be positive somewhere. If q is
concave, v <= q(x), and the ratio presses v up only while p < 0: p must be positive nowhere.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from linfrac.cvxpy.minima import lower_bound
from linfrac.cvxpy.ratio import Ratio
from linfrac.cvxpy.refusals import refusal, shown
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.status import Status

_SIDES = {"positive": 1, "negative": -1}
_NAMES = {1: "positive", -1: "negative"}


def denominator_sign(ratio: Ratio, sense: str, asked: str, constraints: list[Any], solve: Callable[..., Result]) -> str:
    """The sign that the denominator keeps, or was asked to have, if the numerator's curvature suits it."""
    numerator, denominator = ratio.numerator, ratio.denominators[0]
    better = 1 if sense == "max" else -1
    sides = [side for side in (1, -1) if (side * better * numerator).is_concave()]
    if asked != "auto" and _SIDES[asked] not in sides:
        raise refusal(_wrong_curvature(ratio, sense, _SIDES[asked]))
    bounds = {}
    for side in sides if asked == "auto" else [_SIDES[asked]]:
        positive = side * denominator
        if asked != "auto" and positive.is_concave():  # the part asked for is convex
            return asked
        bounds[side] = lower_bound(positive, constraints, solve)
        if bounds[side].value >= 0:
            return _NAMES[side]
    side, bound = next(iter(bounds.items()))
    if sides == [-1] and asked == "auto":
        raise refusal(_wrong_curvature(ratio, sense, 1))
    found = f"it reaches {side * bound.value:.6g}" if bound.is_exact else "linfrac could not prove that"
    reason = f"the denominator {shown(denominator)} must keep one sign where the constraints hold, and never be"
    advice = f"Set denominator_sign={_NAMES[side]!r} to optimise over the points where it is {_NAMES[side]}"
    if not (side * denominator).is_concave():
        advice = "Tighten the constraints, or add a constant to it"
    raise refusal(f"{reason} {_NAMES[-side]}, but {found}. {advice}")


def status_if_unpressed(positive: Any) -> Status | None:
    """How the relaxation ends if the numerator has the wrong sign: v grows for ever, or falls to 0."""
    return None if positive.is_affine() else Status.NOT_ATTAINED if positive.is_convex() else Status.UNBOUNDED


def check_numerator(ratio: Ratio, relaxed: Problem, side: int, solve: Callable[..., Result]) -> None:
    """Refuse the problem if the numerator's sign keeps the ratio from pressing on the denominator's variable.

    `relaxed` has no offset.
    """
    numerator, denominator = ratio.numerator, ratio.denominators[0]
    good = side * (1 if relaxed.sense == "max" else -1)
    best = solve(relaxed.replace(d=np.zeros_like(relaxed.d), beta=side))
    if best.status not in (Status.OPTIMAL, Status.UNBOUNDED):
        raise cp.SolverError(f"linfrac ended with {best.status.name} while checking the numerator's sign.")
    value, is_convex = side * best.fun + 0.0, (side * denominator).is_convex()
    if is_convex and good * value > 0:
        return
    raise refusal(
        f"the numerator {shown(numerator)} is {'never' if is_convex else 'somewhere'} {_NAMES[good]} where the "
        f"constraints hold (its {'largest' if good > 0 else 'least'} value is {value:.6g}). Over a "
        f"{_curvature(denominator)} denominator that is not affine, it must {'' if is_convex else 'never '}be "
        f"{_NAMES[good]}{' somewhere' if is_convex else ''}, or the ratio may have many local optima"
    )


def _curvature(expression: Any) -> str:
    return "convex" if expression.is_convex() else "concave"


def _wrong_curvature(ratio: Ratio, sense: str, side: int) -> str:
    has = _curvature(ratio.numerator)
    needs = "concave" if has == "convex" else "convex"
    omega = ". Omega is 1 + mean excess / mean shortfall" if (sense, has, side) == ("max", "convex", 1) else ""
    return (
        f"the numerator {shown(ratio.numerator)} is {has} and not affine. To {sense}imise a ratio whose denominator "
        f"may be {_NAMES[side]}, it must be {needs}, or there may be many local optima{omega}"
    )
