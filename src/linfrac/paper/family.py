"""The test problems (LFP)_m of Section 4, and their three starting points."""

from numbers import Integral

import numpy as np

from linfrac.paper.interior import Start
from linfrac.problem import Problem


def instance(m: int) -> Problem:
    """(LFP)_m, with m equalities and 2m variables. Its optimum is 4m^2/(2m + 1), at x = (2, ..., 2, 0, ..., 0).

    >>> instance(5)
    <Problem '(LFP)_5': min, 10 variables, 0 inequalities, 5 equalities>
    """
    m = _size(m)
    return Problem(
        c=np.repeat([2.0 * m - 1, 2.0 * m], m),
        d=np.ones(2 * m),
        alpha=2.0 * m,
        beta=1.0,
        A_eq=np.tile(np.eye(m), 2),
        b_eq=np.full(m, 2.0),
        name=f"(LFP)_{m}",
    )


def start(m: int, ipc: int) -> Start:
    """The starting point (Y, z, s) that the paper calls IPC 1, 2 or 3, for `instance(m)`.

    >>> start(2, 3).Y
    array([0.3, 0.3, 0.1, 0.1, 0.2])
    """
    m = _size(m)
    if isinstance(ipc, bool) or not isinstance(ipc, Integral) or ipc not in (1, 2, 3):
        raise ValueError(f"ipc must be 1, 2 or 3, not {ipc!r}")
    second_half = {1: 1.0, 2: 4 / 3, 3: 1 / m}[ipc]
    x = np.repeat([2 - second_half, second_half], m)
    costs = np.repeat([2.0 * m - 1, 2.0 * m], [m, m + 1])
    return Start(Y=np.append(x, 1.0) / (2 * m + 1), z=np.zeros(m + 1), s=costs)


def _size(m: int) -> int:
    if isinstance(m, bool) or not isinstance(m, Integral) or m < 1:
        raise ValueError(f"m must be a whole number, 1 or more, not {m!r}")
    return int(m)
