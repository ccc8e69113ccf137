"""How low a piecewise-linear expression goes where the constraints hold.

For a convex one that is one linear program. For a concave one it is NP-hard, so there are two attempts: a bound from
the ranges of its affine parts, and the least of its affine pieces if they are few.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from linfrac.arrays import to_numpy
from linfrac.cvxpy.compiled import Compiled, StandIn
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.status import Status

_NEARBY = 1e-9  # of a sum's terms: a value that is negative by less counts as 0
_ROUNDING = 1e-14
_MOST_PIECES = 4096
_MOST_ENTRIES = 10_000_000  # in the matrix from which the pieces are found
_EVEN = (cp.abs, cp.norm1, cp.norm_inf)  # increasing in the size of each entry


class Bound(NamedTuple):
    value: float
    is_exact: bool


def lower_bound(expression: Any, constraints: list[Any], solve: Callable[..., Result]) -> Bound:
    """A bound on a scalar, which is its least value unless that is hard to find or a bound of 0 came sooner."""
    if expression.is_nonneg():
        return Bound(0.0, is_exact=False)
    if expression.is_convex():
        compiled = Compiled(StandIn([expression], constraints), ignore_dpp=True)
        return Bound(_least(compiled, compiled.terms, solve)[0], is_exact=True)

    parts = _affine_parts(expression)
    compiled = Compiled(StandIn(list(parts.values()), constraints), ignore_dpp=True)
    ends = np.cumsum([part.size for part in parts.values()])
    places = {key: slice(end - part.size, end) for (key, part), end in zip(parts.items(), ends, strict=True)}

    def extreme(part: Any, sign: int) -> np.ndarray:
        return sign * _least(compiled, sign * compiled.terms[places[id(part)]], solve).reshape(part.shape, order="F")

    with np.errstate(invalid="ignore"):  # 0 times an infinite range proves nothing
        value = np.asarray(_by_ranges(expression, 1, extreme)).item()
    pieces = None if value >= 0 else _pieces(expression, places)
    if pieces is None:
        return Bound(value, is_exact=False)
    terms = pieces[:, :-1] @ compiled.terms
    terms[:, -1] += pieces[:, -1]
    return Bound(_least(compiled, terms, solve).min(), is_exact=True)


def _least(compiled: Compiled, terms: np.ndarray, solve: Callable[..., Result]) -> np.ndarray:
    """The least value of each affine function, in one batch."""
    result = solve(Problem(terms[:, :-1], np.zeros(terms.shape[1] - 1), terms[:, -1], 1.0, **compiled.constraints))
    status, fun, x = map(to_numpy, (result.status, result.fun, result.x))
    if not np.isin(status, (Status.OPTIMAL, Status.UNBOUNDED, Status.INFEASIBLE)).all():
        raise cp.SolverError(f"linfrac could not decide the denominator's sign. {result.message}")
    sizes = np.vecdot(abs(terms[:, :-1]), abs(x)) + abs(terms[:, -1])
    is_zero = abs(fun) <= _NEARBY * sizes + _ROUNDING * abs(x).max(axis=1)  # an epigraph's variable hides its terms
    return np.where(status == Status.INFEASIBLE, math.inf, np.where(is_zero, np.maximum(fun, 0), fun))


def _affine_parts(expression: Any) -> dict[int, Any]:
    """The largest subexpressions that are affine and not constant, by identity."""
    if expression.is_affine():
        return {} if expression.is_constant() else {id(expression): expression}
    return {key: part for argument in expression.args for key, part in _affine_parts(argument).items()}


def _by_ranges(expression: Any, sign: int, extreme: Callable[[Any, int], np.ndarray]) -> Any:
    """A bound on each entry, from below for `sign` 1 and from above for -1. NaN where there is none."""
    if expression.is_affine():
        return expression.value if expression.is_constant() else extreme(expression, sign)
    values = []
    for place, argument in enumerate(expression.args):
        if argument.is_constant() or expression.is_incr(place) or expression.is_decr(place):
            values.append(_by_ranges(argument, sign if expression.is_incr(place) else -sign, extreme))
        elif isinstance(expression, _EVEN) and sign < 0:
            values.append(np.maximum(-_by_ranges(argument, 1, extreme), _by_ranges(argument, -1, extreme)))
        else:
            return np.full(expression.shape, np.nan)
    return np.reshape(expression.numeric(values), expression.shape)


def _pieces(expression: Any, places: dict[int, slice]) -> np.ndarray | None:
    """Affine functions of the affine parts, of which the concave expression is the least; None if they are too many.

    CVXPY writes v <= expression with extra variables, and Fourier-Motzkin elimination removes them.
    """
    entries = cp.Variable(max(place.stop for place in places.values()))

    def of_entries(part: Any) -> Any:
        if id(part) in places:
            return cp.reshape(entries[places[id(part)]], part.shape, order="F")
        return part if part.is_constant() else part.copy([of_entries(argument) for argument in part.args])

    if entries.size**2 > _MOST_ENTRIES or not (hypograph := of_entries(expression)).is_concave():
        return None
    compiled = Compiled(StandIn([hypograph, entries], []), ignore_dpp=True)
    v, *kept = compiled.terms.argmax(axis=1)
    given, identity = compiled.constraints, np.eye(compiled.terms.shape[1] - 1)
    equalities = np.c_[to_numpy(given["A_eq"]), given["b_eq"]]
    inequalities = np.c_[to_numpy(given["A_ub"]), given["b_ub"]]
    rows = np.r_[inequalities, equalities, -equalities, np.c_[identity, given["ub"]], -np.c_[identity, given["lb"]]]
    rows, extra = rows[np.isfinite(rows[:, -1])], set(range(len(identity))) - {v, *kept}
    while extra:
        pairs = (rows > 0).sum(axis=0) * (rows < 0).sum(axis=0)
        extra.remove(column := min(extra, key=pairs.__getitem__))
        rest = rows[rows[:, column] == 0]
        if len(rest) + pairs[column] > min(_MOST_PIECES, _MOST_ENTRIES / rows.shape[1]):
            return None
        above, below = (
            part / abs(part[:, [column]]) for part in (rows[rows[:, column] > 0], rows[rows[:, column] < 0])
        )
        sums = above[:, None] + below
        sums[abs(sums) <= _ROUNDING * abs(below)] = 0  # what rounding leaves would pass for a variable
        rows = np.unique(np.r_[rest, sums.reshape(-1, rows.shape[1])], axis=0)
    rows = rows[rows[:, v] > 0]
    return np.c_[-rows[:, kept], rows[:, -1]] / rows[:, [v]]
