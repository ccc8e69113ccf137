"""The numbers that kernels and the paper's algorithm are set with."""

import math
from numbers import Real
from typing import Any, NamedTuple

UPDATES = ("large", "small")


class Range(NamedTuple):
    """The finite values that a parameter may take."""

    above: float = -math.inf
    at_least: float = -math.inf
    below: float = math.inf
    at_most: float = math.inf

    def checked(self, name: str, value: Any) -> float:
        """`value` as a float, if it is in the range."""
        number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
        if self.above < number < self.below and self.at_least <= number <= self.at_most:
            return number
        limits = [f"{key.replace('_', ' ')} {limit:g}" for key, limit in self._asdict().items() if math.isfinite(limit)]
        raise ValueError(f"{name} must be a finite number, {' and '.join(limits)}, not {value!r}")


POSITIVE, FRACTION = Range(above=0), Range(above=0, below=1)


def preset(update: str, n: Any) -> tuple[Any, Any]:
    """Step 9's theta and tau for n pairs: constant and of order n, or of order 1/sqrt(n) and constant."""
    return (0.5, n) if update == "large" else (0.5 / n**0.5, 1.0)
