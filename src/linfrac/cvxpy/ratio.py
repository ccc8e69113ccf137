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

_POWER = type(cp.inv_pos(1))  # the class has had several names


class Ratio(NamedTuple):
    """An affine expression of any shape over an affine scalar."""

    numerator: cp.Expression
    denominators: tuple[cp.Expression, ...]  # as each term wrote it; only their coefficients can show them equal
    positive: bool = False  # `inv_pos` confines the problem to where the denominator is positive


def ratio_of(objective: cp.Expression) -> Ratio:
    return Ratio(objective, (cp.Constant(1.0),)) if objective.is_affine() else _split(objective)


def _split(expression: Any) -> Ratio:
    """`expression` is not affine."""
    arguments = expression.args
    if isinstance(expression, DivExpression) and not arguments[1].is_constant():
        return Ratio(_affine(arguments[0], "numerator"), (_denominator(arguments[1]),))
    if isinstance(expression, _POWER) and isinstance(expression.p, cp.Constant) and expression.p.value == -1:
        return Ratio(cp.Constant(np.ones(expression.shape)), (_denominator(arguments[0]),), positive=True)
    if isinstance(expression, AddExpression | Concatenate | Hstack | Vstack):
        return _over_common_denominator(expression)
    is_unary_map = isinstance(expression, AffAtom) and len(arguments) == 1
    if is_unary_map or isinstance(expression, MulExpression | DivExpression):
        return _of_linear_map(expression)
    raise refusal(f"the objective must be one affine expression over another, and {shown(expression)} is neither")


def _of_linear_map(expression: Any) -> Ratio:
    """f(n / d) = f(n) / d, where f is linear in the one argument that holds a ratio."""
    places = [place for place, argument in enumerate(expression.args) if not argument.is_affine()]
    if len(places) == 1:
        (place,) = places
        ratio = _split(expression.args[place])
        numerator = expression.copy([*expression.args[:place], ratio.numerator, *expression.args[place + 1 :]])
        if numerator.is_affine():
            return ratio._replace(numerator=numerator)
    raise refusal(f"the objective has a product of variables, {shown(expression)}, which is not affine over affine")


def _over_common_denominator(expression: Any) -> Ratio:
    """n / d + m / d + k = (n + m + k d) / d, and likewise for a stack."""
    ratios = {place: _split(term) for place, term in enumerate(expression.args) if not term.is_affine()}
    denominators = tuple(each for ratio in ratios.values() for each in ratio.denominators)
    terms = []
    for place, term in enumerate(expression.args):
        if place not in ratios and not term.is_constant():
            raise refusal(f"the objective adds {shown(term)} to a ratio, and {SUM_OF_RATIOS}")
        terms.append(ratios[place].numerator if place in ratios else cp.multiply(term, denominators[0]))
    return Ratio(expression.copy(terms), denominators, any(ratio.positive for ratio in ratios.values()))


def _denominator(divisor: Any) -> cp.Expression:
    while type(divisor).__name__ in ("Promote", "broadcast_to"):
        divisor = divisor.args[0]
    if divisor.size != 1:
        raise refusal(f"the objective divides by each entry of {shown(divisor)}, and {SUM_OF_RATIOS}")
    if divisor.is_complex():
        raise refusal(f"the denominator {shown(divisor)} is complex")
    return cp.reshape(_affine(divisor, "denominator"), (), order="F")


def _affine(expression: cp.Expression, role: str) -> cp.Expression:
    # An epigraph variable in its place would give a false optimum, unless the ratio happened to push it tight.
    if not expression.is_affine():
        raise refusal(f"the {role} {shown(expression)} is not affine")
    return expression
