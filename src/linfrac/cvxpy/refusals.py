"""Say why a CVXPY problem is not a linear fractional program."""

import textwrap
from typing import Any

import cvxpy as cp
from cvxpy.constraints import Equality, FiniteSet, Inequality, NonNeg, NonPos, Zero

_LINEAR = (Equality, Inequality, NonNeg, NonPos, Zero)


class UnsupportedProblemError(cp.SolverError, ValueError):
    """The problem is not one that linfrac can reduce to a linear fractional program with the same optimum."""


def refusal(reason: str) -> UnsupportedProblemError:
    return UnsupportedProblemError(f"linfrac cannot solve this problem: {reason}")


def shown(part: Any) -> str:
    """An expression or a constraint, cut to fit in a message."""
    return f"`{textwrap.shorten(str(part), 100, placeholder=' ...')}`"


def check_constraints(problem: cp.Problem) -> None:
    """Refuse what is plain before compiling."""
    for variable in problem.variables():
        for kind in ("integer", "boolean"):
            if variable.attributes[kind]:
                raise refusal(f"{shown(variable)} is {kind}, and integer variables are not supported")
        if variable.attributes["PSD"] or variable.attributes["NSD"]:
            raise refusal(f"{shown(variable)} lies in the semidefinite cone, which is not linear")
    for index, constraint in enumerate(problem.constraints):
        if isinstance(constraint, FiniteSet):
            raise refusal(f"constraint {index} is a FiniteSet, and integer variables are not supported")
        if not constraint.is_dcp():
            raise refusal(
                f"constraint {index}, {shown(constraint)}, breaks the DCP rules, so CVXPY cannot make it linear. "
                "Write a limit on a ratio with its denominator multiplied out"
            )


def _is_piecewise_linear(side: Any) -> bool:
    return side.is_affine() or (side.is_pwl() and not any(variable.is_complex() for variable in side.variables()))


def refusal_of_cone(problem: cp.Problem, numerator: Any, denominator: Any) -> UnsupportedProblemError:
    """Name the part that CVXPY could not reduce to linear constraints."""
    for role, part in (("numerator", numerator), ("denominator", denominator)):
        if not _is_piecewise_linear(part):
            return refusal(f"the {role} {shown(part)} needs a cone; it is not affine or piecewise linear")
    for index, constraint in enumerate(problem.constraints):
        if not isinstance(constraint, _LINEAR) or not all(map(_is_piecewise_linear, constraint.args)):
            return refusal(
                f"constraint {index}, {shown(constraint)}, needs a cone; it is not linear or piecewise linear"
            )
    return refusal("its constraints need a cone; they are not all linear or piecewise linear")
