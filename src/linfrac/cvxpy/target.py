"""What CVXPY compiles for: the matrices of its SciPy interface, with a check that no cone is left in them."""

from typing import Any

import cvxpy as cp
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, Zero
from cvxpy.reductions.solvers.conic_solvers.scipy_conif import SCIPY


class LinearTarget(SCIPY):
    """It admits cones, then looks for them in what was compiled.

    CVXPY's own forecast errs both ways: it counts `sqrt(2)` as a cone, and misses the one in a complex `abs`.
    """

    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC, ExpCone, PowCone3D, PSD)  # type: ignore[assignment]
    EXP_CONE_ORDER: Any = (0, 1, 2)  # CVXPY lays the cones' rows out before `apply` sees them

    def name(self) -> str:
        return "LINFRAC"

    def apply(self, problem: Any) -> Any:
        if not all(isinstance(constraint, Zero | NonNeg) for constraint in problem.constraints):
            raise cp.SolverError("a cone is left")
        return super().apply(problem)

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        found = super().invert(solution, inverse_data)
        found.attr = solution.get("statistics", {})
        return found


TARGET = LinearTarget()  # CVXPY keys its cache by this object
