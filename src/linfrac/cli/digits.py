"""How many digits of an answer to print. A zero is exact at a vertex, so a small number is shown, however small."""

import math

import numpy as np

from linfrac.arrays import to_numpy
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.status import Status

_USUAL, _MOST, _TYPED, _ALL = 7, 12, 15, 17
_VISIBLE, _OF_SMALL = 1e-5, 1e-2  # a change in the ratio, beside 1 + its size, or beside its size alone
_ROUNDING = 10.0**-_MOST  # a gap below this is no more than the rounding of the ratio's terms


def wanted(tol: float | None) -> int:
    """Seven significant digits, or more for whoever asks for a tight tolerance."""
    return _USUAL if tol is None else min(max(_USUAL, round(-math.log10(tol)) - 1), _MOST)


def shown(value: float, digits: int = _USUAL, error: float = 0.0) -> str:
    """`value` with no digit that `error` puts in doubt, and none before the point lost. NaN is blank."""
    if not math.isfinite(value) or not value:
        return "" if math.isnan(value) else f"{value + 0.0:g}"  # adding 0.0 drops the sign of -0.0
    whole = math.floor(math.log10(abs(value))) + 1
    digits = max(digits, whole) if whole <= _MOST else digits
    if error > 0:
        digits = max(1, min(digits, whole - math.ceil(math.log10(min(error, abs(value))))))
    if float(f"{value:.{_TYPED}g}") == value:  # one digit more would make 0.6899999999999999 of 0.69
        digits = min(digits, _TYPED)
    return f"{value:.{digits}g}"


def for_points(problem: Problem, points: list[np.ndarray], least: int) -> int:
    """Enough for each point, as printed, to give its own ratio and denominator, though their terms cancel."""

    def suffices(digits: int, x: np.ndarray) -> bool:
        printed = np.array([float(shown(entry, digits)) for entry in x.tolist()])
        denominator, seen_below = problem.d @ x + problem.beta, problem.d @ printed + problem.beta
        ratio, seen = (problem.c @ x + problem.alpha) / denominator, (problem.c @ printed + problem.alpha) / seen_below
        rounding = _rounding(abs(problem.c) @ abs(x) + abs(problem.alpha), denominator, x.dtype)
        visible = min(_VISIBLE * (1 + abs(ratio)), _OF_SMALL * abs(ratio) if abs(ratio) > rounding else math.inf)
        return not (abs(seen - ratio) > visible or seen_below * denominator <= 0 < abs(denominator))

    with np.errstate(all="ignore"):
        return next((digits for digits in range(least, _ALL) if all(suffices(digits, x) for x in points)), _ALL)


def ratio_and_error(problem: Problem, result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Each member's `fun` and its error. Where the numerator's terms cancel to within their rounding, it is 0."""
    fun, gap, status, point = map(to_numpy, (result.fun, result.gap, result.status, result.x))
    is_limit = status == Status.NOT_ATTAINED
    if is_limit.any():
        point = np.where(is_limit[..., None], to_numpy(result.ray), point)
    with np.errstate(all="ignore"):
        terms = np.vecdot(abs(problem.c), abs(point)) + ~is_limit * abs(problem.alpha)
        denominator = np.vecdot(problem.d, point) + ~is_limit * problem.beta
        rounding = _rounding(terms, denominator, point.dtype)
        proved = np.where((status <= Status.NOT_ATTAINED) & (gap > _ROUNDING), gap * (1 + abs(fun)), 0.0)
    return np.where(abs(fun) <= rounding, 0.0, fun), np.maximum(rounding, proved)


def _rounding(terms: np.ndarray, denominator: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """That of a ratio whose numerator has those terms."""
    return np.nan_to_num(4 * np.finfo(dtype).eps * terms / abs(denominator), posinf=0.0)
