"""The settings of the paper's algorithm."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from linfrac.ipm.path_following import MOST_STEPS, PathFollowing, Vectors
from linfrac.ipm.proximity import STEP_RULES
from linfrac.kernels.parameters import FRACTION, POSITIVE, UPDATES
from linfrac.paper.interior import as_start, check_start
from linfrac.problem import Problem
from linfrac.validation import one_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Algorithm:
    """The paper's Fig. 1, for `solve(problem, method=Algorithm(...), kernel=...)`.

    The result's `outer_nit` counts updates of mu, and its `nit` the Newton steps.
    """

    update: str = "large"
    """A preset for n pairs: "large" is theta = 1/2 and tau = n; "small" is theta = 1/(2 sqrt n) and tau = 1."""
    theta: float | None = None
    """The share by which each outer iteration lowers mu, in place of the preset's."""
    tau: float | None = None
    """The value of Phi at which an inner loop ends, in place of the preset's."""
    eps: float | None = None
    """Stop once Y's < eps, whether or not that proves a status. None goes on until one is proved."""
    mu0: float | None = None
    """The first mu. None is 1 with a start, and follows the size of the data without."""
    step: str = "search"
    """"search" minimises Phi along the line, "default" is 1/psi''(rho(2 delta)), and "printed" is Section 4's."""
    start: Sequence[Any] | None = field(default=None, repr=False)
    """A strictly feasible (Y, z, s). None starts from the centre of the self-dual embedding."""

    _most_steps: ClassVar[int] = MOST_STEPS

    def __post_init__(self) -> None:
        one_of("update", self.update, UPDATES)
        one_of("step", self.step, STEP_RULES)
        for name, allowed in (("theta", FRACTION), ("tau", POSITIVE), ("eps", POSITIVE), ("mu0", POSITIVE)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, allowed.checked(name, getattr(self, name)))
        if self.start is not None:
            object.__setattr__(self, "start", as_start(self.start))

    def _method_for(self, problem: Problem) -> PathFollowing:
        vectors = None
        if self.start is not None:
            start = as_start(self.start)
            check_start(problem, start)
            Y, z, s = (_by_member(part, problem.batch_shape) for part in start)
            vectors = Y, z, s
        return PathFollowing(self.update, self.theta, self.tau, self.eps, self.mu0, self.step, vectors)


def _by_member(part: np.ndarray, batch: tuple[int, ...]) -> Vectors:
    size = part.shape[-1]
    spread = part if part.size == size else np.broadcast_to(part, (*batch, size))
    return Vectors(size, spread.tobytes())
