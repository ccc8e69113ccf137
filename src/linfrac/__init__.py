"""Linear fractional programs, one or a million at once."""

from linfrac import kernels, paper
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.status import Status

__all__ = ["Problem", "Result", "Status", "kernels", "paper"]
