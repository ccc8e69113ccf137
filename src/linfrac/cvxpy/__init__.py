"""Importing this module lets CVXPY solve a ratio by `problem.solve(method="linfrac")`."""

try:
    import cvxpy
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(f"linfrac.cvxpy needs CVXPY ({error}); install linfrac's cvxpy extra") from error

from linfrac.cvxpy.method import solve as _solve
from linfrac.cvxpy.refusals import UnsupportedProblemError

__all__ = ["UnsupportedProblemError"]

cvxpy.Problem.register_solve("linfrac", _solve)
