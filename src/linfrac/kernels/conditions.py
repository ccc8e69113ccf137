"""A numerical test of the conditions that define a kernel, and of those that Section 3's analysis needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from linfrac.kernels.base import DIFFERENCE, Kernel, central_difference
from linfrac.kernels.catalogue import get

_BELOW_ONE = np.geomspace(1e-4, 1, 401)[:-1]
_ABOVE_ONE = 1 / _BELOW_ONE[::-1]
_GRID = np.concatenate([_BELOW_ONE, [1.0], _ABOVE_ONE])
#: The share of its terms by which an inequality may be missed: the error of derivatives found by differences.
_NOISE = 1e-6
_NEAR_OVERFLOW = 1e290


@dataclass(frozen=True)
class Failure:
    """A condition that does not hold, and where."""

    condition: str
    defining: bool
    """Whether the function is no kernel at all, rather than one that the analysis does not cover."""
    t: tuple[float, float]
    """The least and the greatest point found to fail."""
    b: float | None = None
    """For the condition on two variables, a b that fails with the least t."""

    def __str__(self) -> str:
        first, last = self.t
        place = f"at t = {first:.3g}" if first == last else f"between t = {first:.3g} and t = {last:.3g}"
        return f"{self.condition} fails {place}" + ("" if self.b is None else f", first with b = {self.b:.3g}")


@dataclass(frozen=True)
class Report:
    """What `check` found."""

    kernel: Kernel
    failures: tuple[Failure, ...]

    @property
    def valid(self) -> bool:
        """Whether the function meets the definition of a kernel."""
        return not any(failure.defining for failure in self.failures)

    @property
    def eligible(self) -> bool:
        """Whether it meets the conditions of the analysis too."""
        return not self.failures

    def __str__(self) -> str:
        if self.eligible:
            return f"{self.kernel!r} is an eligible kernel at every point tried."
        verdict = "is a kernel, but not an eligible one" if self.valid else "is not a kernel"
        return "\n  ".join([f"{self.kernel!r} {verdict}:", *map(str, self.failures)])


@np.errstate(all="ignore")
def check(kernel: str | Kernel) -> Report:
    """Try each defining and eligibility condition at 801 points from 1e-4 to 1e4. A pass is evidence, not proof.

    >>> print(check("tangent"))
    Tangent() is an eligible kernel at every point tried.
    """
    kernel = get(kernel)
    for function in (kernel.psi, kernel.dpsi, kernel.d2psi, kernel.d3psi):
        _require_elementwise(function)
    return Report(kernel, (*_definition(kernel), *_derivatives(kernel), *_eligibility(kernel)))


def _require_elementwise(function: Callable) -> None:
    t, need = np.array([[0.5, 1.0, 2.0]]), f"{function.__name__} must act on each entry of an array"
    try:
        shape = np.shape(function(t))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{need}, which math's functions and `if` do not: {error}") from error
    if shape != t.shape:
        raise ValueError(f"{need}, but gave shape {shape} for shape {t.shape}")


def _definition(kernel: Kernel) -> Iterator[Failure]:
    one, t = np.ones(1), _GRID
    slope, curvature = kernel.dpsi(t), kernel.d2psi(t)
    yield from _where("psi and psi' are numbers", True, t, np.isnan(kernel.psi(t)) | np.isnan(slope))
    yield from _where("psi(1) = 0", True, one, ~(abs(kernel.psi(one)) <= 1e-9))
    yield from _where("psi'(1) = 0", True, one, ~(abs(kernel.dpsi(one)) <= 1e-9))
    yield from _where("psi'' > 0", True, t, curvature <= -_NOISE * np.maximum(slope, 0) / t)
    for end, far in (("0", 10.0 ** -np.array([8, 16, 32])), ("infinity", 10.0 ** np.array([8, 16, 32]))):
        # A function with a finite limit gains far less over the second stretch than over the first.
        values = kernel.psi(far)
        first, second = np.diff(values)
        grows = values[-1] == np.inf or second > first / 2 > 0
        yield from _where(f"psi -> infinity as t -> {end}", True, far[-1:], np.array([not grows]))


def _derivatives(kernel: Kernel) -> Iterator[Failure]:
    chain: list[Callable] = [kernel.psi, kernel.dpsi, kernel.d2psi, kernel.d3psi]
    t = _GRID
    for order in (1, 2, 3):
        below = chain[order - 1](t)
        given, estimate = chain[order](t), central_difference(chain[order - 1], t)
        # On a steep function the difference itself errs, but by less than it changes when its step is doubled.
        error = abs(estimate - central_difference(chain[order - 1], t, 2 * DIFFERENCE))
        wrong = abs(given - estimate) > error + 1e-3 * abs(estimate) + _NOISE * (1 + abs(below)) / t
        name, parent = "psi" + "'" * order, "psi" + "'" * (order - 1)
        yield from _where(f"{name} is the derivative of {parent}", True, t, wrong & (abs(estimate) < _NEAR_OVERFLOW))


def _eligibility(kernel: Kernel) -> Iterator[Failure]:
    t = _BELOW_ONE
    first, second, third = kernel.dpsi(t), kernel.d2psi(t), kernel.d3psi(t)
    yield from _where("t psi'' + psi' > 0 for t < 1", False, t, _falls_short(t * second, -first))
    noise = _NOISE * np.maximum(kernel.dpsi(_GRID), 0) / _GRID**2
    yield from _where("psi''' < 0", False, _GRID, kernel.d3psi(_GRID) >= noise)
    # Divided through by psi''^2, which overflows long before psi'' does.
    ratio = (first / second) * (third / second)
    yield from _where("2 psi''^2 > psi' psi''' for t < 1", False, t, _falls_short(np.full_like(t, 2.0), ratio))

    t, b = _ABOVE_ONE[::4, None], _ABOVE_ONE[None, ::4]
    left, right = kernel.d2psi(t) * kernel.dpsi(b * t), b * kernel.dpsi(t) * kernel.d2psi(b * t)
    rows, columns = np.nonzero(left - right < -_NOISE * abs(kernel.dpsi(t) * kernel.dpsi(b * t)) / t)
    if rows.size:
        condition = "psi''(t) psi'(bt) > b psi'(t) psi''(bt) for t, b > 1"
        yield Failure(condition, False, (float(t[rows[0], 0]), float(t[rows[-1], 0])), float(b[0, columns[0]]))


def _falls_short(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Where left > right is false by more than noise. A side that has overflowed decides nothing."""
    return left - right < -_NOISE * (abs(left) + abs(right))


def _where(condition: str, defining: bool, t: np.ndarray, fails: np.ndarray) -> Iterator[Failure]:
    points = t[np.broadcast_to(fails, t.shape)]
    if points.size:
        yield Failure(condition, defining, (float(points[0]), float(points[-1])))
