"""How a solve can end."""

from enum import IntEnum


class Status(IntEnum):
    """The first six statuses are claims about the problem, each backed by checked evidence. The rest claim nothing."""

    OPTIMAL = 0
    NOT_ATTAINED = 1
    UNBOUNDED = 2
    INFEASIBLE = 3
    SIGN_CHANGE = 4
    ZERO_DENOMINATOR = 5
    INACCURATE = 6
    ITERATION_LIMIT = 7
    TIME_LIMIT = 8
    NUMERICAL_ERROR = 9

    def __str__(self) -> str:
        return self.name


_UNBOUNDED = "The ratio improves without limit{}. A constraint or bound may be missing."
_RAY, _POLE = " along x + s * ray", " as x moves to certificate.pole, where the denominator is 0"
#: For one problem, whose evidence is known.
ALONG_RAY, AT_POLE = _UNBOUNDED.format(_RAY), _UNBOUNDED.format(_POLE)

MESSAGES = {
    Status.OPTIMAL: "The optimum is attained at x.",
    Status.NOT_ATTAINED: "No point attains the best value: the ratio approaches it along x + s * ray as s grows.",
    Status.UNBOUNDED: _UNBOUNDED.format(f",{_RAY} or{_POLE}"),
    Status.INFEASIBLE: "No x meets the constraints. The certificate's nonzero multipliers mark those that conflict.",
    Status.SIGN_CHANGE: (
        "The denominator takes both signs on the feasible set. Set denominator_sign to 'positive' or 'negative' "
        "to optimise over one side."
    ),
    Status.ZERO_DENOMINATOR: (
        "The constraints can be met, but the denominator is 0 wherever they are, or never has the sign asked for. "
        "Check d, beta and denominator_sign."
    ),
    Status.INACCURATE: (
        "No claim could be proved; x is the best point found. Check its gap and residuals. "
        "If you set a small tol, ask for a larger one. Otherwise leave out equalities that follow from the others, "
        "and round to 0 any entries that are only noise or a distribution's far tail."
    ),
    Status.ITERATION_LIMIT: "The iteration limit was reached; x is the best point found. Raise max_iter.",
    Status.TIME_LIMIT: "The time limit was reached; x is the best point found. Raise time_limit.",
    Status.NUMERICAL_ERROR: (
        "The arithmetic broke down. Look for NaN in the data, or for magnitudes near the limits of floating point."
    ),
}

#: Ends the message of NOT_ATTAINED when the limit is no better than 0.
LOSING = {
    sense: f"ratio is never {sign}: the numerator is never {sign} at a feasible point with a positive denominator."
    for sense, sign in (("max", "positive"), ("min", "negative"))
}
