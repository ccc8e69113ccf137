"""Find the numerator and the denominator in an objective, however it is written."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression, MulExpression
from cvxpy.atoms.affine.concatenate import Concatenate
from cvxpy.atoms.affine.hstack import Hstack
from cvxpy.atoms.affine.vstack import Vstack

from linfrac.cvxpy.refusals import refusal, shown

SUM_OF_RATIOS = "a sum of ratios with different denominators is not one ratio, and may have many local optima"
_ONE_RATIO = "the objective must be one affine expression over another, or the same with piecewise-linear ones"

_POWER: Any = type(cp.inv_pos(1))  # the class has had several names


class Ratio(NamedTuple):
    """numerator / denominator + offset. The denominator is a scalar; the others have the expression's shape."""

    numerator: Any
    denominators: tuple[Any, ...]  # as each term wrote it; only their coefficients can show them equal
    offset: Any = None  # a constant, kept apart since a multiple of the denominator would hide the curvature
    positive: bool = False  # `inv_pos` confines the problem to where the denominator is positive


def ratio_of(objective: Any) -> Ratio:
    """Each part is affine, convex or concave. Whether it needs a cone shows when it is compiled."""
    if not _divides(objective):
        if not objective.is_dcp():
            raise refusal(f"{_ONE_RATIO}. {shown(objective)} has a product of variables, or breaks other DCP rules")
        return Ratio(objective, (cp.Constant(1.0),))
    ratio = _split(objective)
    first, *others = ratio.denominators
    if any(other is not first and not (other.is_affine() and first.is_affine()) for other in others):
        raise refusal(f"{SUM_OF_RATIOS}. If the denominators are the same, divide by {shown(first)} once")
    for role, part in (("numerator", ratio.numerator), ("denominator", first)):
        if _divides(part) or not part.is_dcp():
            raise refusal(f"the {role} {shown(part)} is not affine, and is not convex or concave and piecewise linear")
    return ratio


def _is_reciprocal(expression: Any) -> bool:
    return isinstance(expression, _POWER) and isinstance(expression.p, cp.Constant) and expression.p.value == -1


def _divides(expression: Any) -> bool:
    """Whether there is a variable in a divisor."""
    if expression.is_affine():
        return False
    is_quotient = isinstance(expression, DivExpression) and not expression.args[1].is_constant()
    return is_quotient or _is_reciprocal(expression) or any(map(_divides, expression.args))


def _split(expression: Any) -> Ratio:
    """`expression` divides."""
    arguments = expression.args
    if isinstance(expression, DivExpression) and not arguments[1].is_constant():
        return Ratio(arguments[0], (_denominator(arguments[1]),))
    if _is_reciprocal(expression):
        return Ratio(cp.Constant(np.ones(expression.shape)), (_denominator(arguments[0]),), positive=True)
    if isinstance(expression, AddExpression | Concatenate | Hstack | Vstack):
        return _over_common_denominator(expression)
    is_unary_map = isinstance(expression, AffAtom) and len(arguments) == 1
    if is_unary_map or isinstance(expression, MulExpression | DivExpression):
        return _of_linear_map(expression)
    raise refusal(f"{_ONE_RATIO}, and {shown(expression)} is neither")


def _of_linear_map(expression: Any) -> Ratio:
    """f(n / d + k) = f(n) / d + f(k), where f is linear in the one argument that divides."""
    place, *others = (place for place, argument in enumerate(expression.args) if _divides(argument))
    if not others:
        ratio, before, after = _split(expression.args[place]), expression.args[:place], expression.args[place + 1 :]
        is_constant_map = all(argument.is_constant() for argument in (*before, *after))
        if is_constant_map or (ratio.numerator.is_constant() and ratio.offset is None):
            offset = None if ratio.offset is None else expression.copy([*before, ratio.offset, *after])
            return ratio._replace(numerator=expression.copy([*before, ratio.numerator, *after]), offset=offset)
    raise refusal(f"the objective has a product of variables, {shown(expression)}, which is not one ratio")


def _over_common_denominator(expression: Any) -> Ratio:
    """n / d + m / d + k = (n + m) / d + k, and likewise for a stack."""
    ratios = []
    for term in expression.args:
        if not term.is_constant() and not _divides(term):
            raise refusal(f"the objective adds {shown(term)} to a ratio, and {SUM_OF_RATIOS}")
        ratios.append(Ratio(cp.Constant(np.zeros(term.shape)), (), term) if term.is_constant() else _split(term))
    offsets = [cp.Constant(np.zeros(each.numerator.shape)) if each.offset is None else each.offset for each in ratios]
    return Ratio(
        expression.copy([each.numerator for each in ratios]),
        tuple(denominator for each in ratios for denominator in each.denominators),
        None if all(each.offset is None for each in ratios) else expression.copy(offsets),
        any(each.positive for each in ratios),
    )


def _denominator(divisor: Any) -> Any:
    while type(divisor).__name__ in ("Promote", "broadcast_to"):
        divisor = divisor.args[0]
    if divisor.size != 1:
        raise refusal(f"the objective divides by each entry of {shown(divisor)}, and {SUM_OF_RATIOS}")
    if divisor.is_complex():
        raise refusal(f"the denominator {shown(divisor)} is complex")
    return divisor
