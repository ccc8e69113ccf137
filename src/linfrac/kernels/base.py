"""The kernel interface."""

from dataclasses import dataclass


class Kernel:
    """A kernel function. Instances are hashable and compare by value, so that compiled solves are reused."""


@dataclass(frozen=True)
class Log(Kernel):
    """psi(t) = (t^2 - 1)/2 - log t."""
