"""How boldly the default method steps.

Dense problems come small and in numbers, and want cheap steps. Sparse ones come large and degenerate, and their
factorisation is dear, so they want few steps and safe ones.
"""

from dataclasses import dataclass, replace

from linfrac.job import Job


@dataclass(frozen=True)
class Tactics:
    start_size: float  # in natural units; with no embedding the start should be larger than the optimum
    start_mu: float  # likewise
    clearance: tuple[float, float]  # the least and the most of the way to the boundary that a step leaves untaken
    correctors: int = 0  # Gondzio's, each one more solve with the same factor
    variable_softness: float = 1e-3  # a proximal term's weight, beside that of a pair of the same size
    equality_softness: float = 1e-3
    least_damping: float = 1e-4  # the floor under the variables' proximal terms, beside the natural mu


_DENSE_DIRECT = Tactics(3.0, 8.0, (1e-4, 2e-3))
_DENSE_EMBEDDED = Tactics(1.0, 1.0, (1e-3, 0.01))
_SPARSE_DIRECT = Tactics(10.0, 100.0, (1e-4, 0.1), correctors=2, variable_softness=1.0, least_damping=100.0)
_SPARSE_EMBEDDED = Tactics(0.2, 1.0, (1e-3, 0.1), correctors=2, variable_softness=0.03, equality_softness=1.0)


def tactics_for(job: Job, shape: tuple[int, int], *, embedded: bool) -> Tactics:
    if job.sparse:
        return _SPARSE_EMBEDDED if embedded else _SPARSE_DIRECT
    tactics = _DENSE_EMBEDDED if embedded else _DENSE_DIRECT
    if shape[0] <= shape[1]:
        return tactics
    # With more rows than columns the factor takes each equality as a penalty, which must not drown the other rows.
    return replace(tactics, equality_softness=job.precision.penalty_softness)
