"""A kernel is trusted only once it has agreed with the eager path, on the device that runs it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from linfrac.arrays import to_numpy, tree_map
from linfrac.records import Chunk, Solution
from linfrac.status import Status
from linfrac_backends.generic.retiring import select

_MEMBERS = 8
_TOLERANCES = {"float64": 1e-6, "float32": 2e-3}


class DisagreementError(RuntimeError):
    """The kernel and the eager path gave different answers."""


def confirms(eagerly: Callable[[Chunk], Solution], chunk: Chunk, found: Solution) -> bool:
    """Solve a few members again, the first and the last among them. False if they have no optimum to compare."""
    places = np.unique(np.linspace(0, chunk.side.shape[0] - 1, _MEMBERS).round().astype(int))
    few = select(chunk, places)
    given, found, expected = tree_map(to_numpy, (few._replace(A=None), select(found, places), eagerly(few)))
    tolerance = np.maximum(_TOLERANCES[given.c.dtype.name], 2 * given.tol)

    # Rounding differs between the two, so now and then one of them may stop short of a claim.
    is_claimed = expected.status < Status.INACCURATE
    falls_short = is_claimed & np.isin(found.status, [Status.INACCURATE, Status.ITERATION_LIMIT])
    if falls_short.sum() > _MEMBERS // 2:
        raise DisagreementError("it left members undecided that the eager path solves")
    is_compared = is_claimed & ~falls_short
    if (is_compared & (found.status != expected.status)).any():
        raise DisagreementError("its statuses differ from the eager path's")

    # Where points tie, x need not be the eager path's, but it must have the value claimed.
    is_optimal = is_compared & (expected.status == Status.OPTIMAL)
    terms = np.vstack([(given.c - found.fun * given.d) * found.x, given.alpha - found.fun * given.beta])
    sizes = (abs(given.c) + abs(found.fun * given.d)) * abs(found.x)
    attains = abs(terms.sum(axis=0)) <= tolerance * (sizes.sum(axis=0) + abs(given.alpha) + abs(found.fun * given.beta))
    is_close = abs(found.fun - expected.fun) <= tolerance * (1 + abs(expected.fun))
    if (is_optimal & ~(attains & is_close)).any():
        raise DisagreementError("its optima differ from the eager path's")
    return bool(is_optimal.any())


def brief(error: Any) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__
