"""The built-in kernels. In their formulas G = (t^2 - 1)/2, P(q) = (t^(1-q) - 1)/(q - 1) and T = tan(pi/(2t + 2))."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from linfrac.arrays import Array
from linfrac.kernels import terms
from linfrac.kernels.base import Kernel, functions_for
from linfrac.kernels.parameters import Range
from linfrac.kernels.terms import power

_ABOVE_ONE, _FROM_TWO = Range(above=1), Range(at_least=2)


class Form(Kernel):
    """A kernel with checked parameters, whose derivatives all follow from one formula."""

    ranges: ClassVar[dict[str, Range]] = {}

    def __post_init__(self) -> None:
        for name, allowed in self.ranges.items():
            object.__setattr__(self, name, allowed.checked(name, getattr(self, name)))

    @abstractmethod
    def _formula(self, t: Array, order: int) -> Array:
        """The derivative of that order."""

    @np.errstate(over="ignore", divide="ignore")  # a barrier is meant to reach infinity
    def _derivative(self, t: Array, order: int) -> Array:
        return self._formula(np.float64(t) if isinstance(t, int | float) else t, order)

    def psi(self, t: Array) -> Array:
        return self._derivative(t, 0)

    def dpsi(self, t: Array) -> Array:
        return self._derivative(t, 1)

    def d2psi(self, t: Array) -> Array:
        return self._derivative(t, 2)

    def d3psi(self, t: Array) -> Array:
        return self._derivative(t, 3)


@dataclass(frozen=True)
class Log(Form):
    """G - log t"""

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) - power(t, 0, order)

    def rho(self, s: Array) -> Array:
        return 1 / (s + functions_for(s).sqrt(1 + s * s))


@dataclass(frozen=True)
class Power(Form):
    """G + P(q)"""

    q: float = 2.0
    ranges: ClassVar = {"q": _ABOVE_ONE}

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) - power(t, 1 - self.q, order)


@dataclass(frozen=True)
class SelfRegular(Form):
    """G + P(q)/q - (q - 1)(t - 1)/q"""

    q: float = 2.0
    ranges: ClassVar = {"q": _ABOVE_ONE}

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) - (power(t, 1 - self.q, order) + (self.q - 1) * power(t, 1, order)) / self.q


@dataclass(frozen=True)
class Exponential(Form):
    """G + e^(1/t - 1) - 1"""

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) + terms.exponential(t, order)


@dataclass(frozen=True)
class ExponentialIntegral(Form):
    """G - integral from 1 to t of e^(1/u - 1) du"""

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) - terms.exponential_integral(t, order)


@dataclass(frozen=True)
class LinearGrowth(Form):
    """t - 1 + P(q)"""

    q: float = 2.0
    ranges: ClassVar = {"q": _ABOVE_ONE}

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 1, order) - power(t, 1 - self.q, order)

    def rho(self, s: Array) -> Array:
        return (1 + 2 * s) ** (-1 / self.q)


@dataclass(frozen=True)
class ReciprocalExponential(Form):
    """G + (e - 1)^2/(e (e^t - 1)) - (e - 1)/e"""

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) + (math.e - 1) ** 2 / math.e * terms.reciprocal_exponential(t, order)


@dataclass(frozen=True)
class VariableGrowth(Form):
    """(t^(1+p) - 1)/(1 + p) + P(q)"""

    p: float = 0.5
    q: float = 2.0
    ranges: ClassVar = {"p": Range(at_least=0, at_most=1), "q": _ABOVE_ONE}

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 1 + self.p, order) - power(t, 1 - self.q, order)


@dataclass(frozen=True)
class Tangent(Form):
    """G + (6/pi) tan(pi (1 - t)/(4t + 2))"""

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) + 6 / math.pi * terms.tangent(t, order)


@dataclass(frozen=True)
class TangentPower(Form):
    """G + 4 (T^p - 1)/(pi p)"""

    p: float = 2.0
    ranges: ClassVar = {"p": _FROM_TWO}

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) + terms.tangent_power(t, self.p, 2.0, order)


@dataclass(frozen=True)
class LogPower(Form):
    """G - (log t)/2 + P(q)/2"""

    q: float = 2.0
    ranges: ClassVar = {"q": _ABOVE_ONE}

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) - (power(t, 0, order) + power(t, 1 - self.q, order)) / 2


@dataclass(frozen=True)
class PowerTangent(Form):
    """2G + P(q) + 4 (T^p - 1)/(pi p)"""

    p: float = 2.0
    q: float = 2.0
    ranges: ClassVar = {"p": _FROM_TWO, "q": _ABOVE_ONE}

    def _formula(self, t: Array, order: int) -> Array:
        return 2 * power(t, 2, order) - power(t, 1 - self.q, order) + terms.tangent_power(t, self.p, 2.0, order)


@dataclass(frozen=True)
class TwoParameterTangent(Form):
    """G + M ((U/k)^p - 1), with U = tan(pi/(qt + 2)), k = U(1) and M = (q + 2)^2/(pi p q (k + 1/k))"""

    p: float = 2.0
    q: float = 1.0
    ranges: ClassVar = {"p": _FROM_TWO, "q": Range(above=0)}

    def _formula(self, t: Array, order: int) -> Array:
        return power(t, 2, order) + terms.tangent_power(t, self.p, self.q, order)


FORMS: dict[str, type[Form]] = {
    "log": Log,
    "power": Power,
    "self-regular": SelfRegular,
    "exponential": Exponential,
    "exponential-integral": ExponentialIntegral,
    "linear-growth": LinearGrowth,
    "reciprocal-exponential": ReciprocalExponential,
    "variable-growth": VariableGrowth,
    "tangent": Tangent,
    "tangent-power": TangentPower,
    "log-power": LogPower,
    "power-tangent": PowerTangent,
    "two-parameter-tangent": TwoParameterTangent,
}
