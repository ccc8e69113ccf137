"""Other solvers on the Charnes-Cooper program, each called with as little overhead as we could, on every core."""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from workloads import Batch


class Programs(NamedTuple):
    """Minimise q'y with lower <= M y <= upper and y >= 0. The first row is the denominator's, and y ends with t."""

    q: np.ndarray
    M: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "Programs":
        count, rows, columns = batch.A.shape
        M = np.empty((count, rows + 1, columns + 1))
        M[:, 0, :-1], M[:, 0, -1], M[:, 1:, :-1], M[:, 1:, -1] = batch.d, batch.beta, batch.A, -batch.b
        upper = np.r_[1.0, np.zeros(rows)]
        lower = upper if batch.equalities else np.r_[1.0, np.full(rows, -np.inf)]
        return cls(np.column_stack([batch.c, batch.alpha]), M, lower, upper)

    @property
    def equalities(self) -> int:
        return int(np.count_nonzero(self.lower == self.upper))

    def compressed(self, form: type, *, cone: bool = False) -> tuple[Any, np.ndarray]:
        """The pattern that the members have in common, and their values in it. For a cone, -y <= 0 are rows too."""
        places = np.where(self.M.any(axis=0), 1 + np.arange(self.M[0].size).reshape(self.M[0].shape), 0)
        values = self.M.reshape(len(self.M), -1)
        if cone:
            places = np.vstack([places, np.eye(places.shape[1], dtype=int) * (places.size + 1)])
            values = np.column_stack([values, np.full(len(values), -1.0)])
        pattern = form(places)
        return pattern.astype(float), values.take(pattern.data - 1, axis=1)


def highspy(programs: Programs, **options: Any) -> np.ndarray:
    """One object, presolve off. With a shared matrix only the costs change, and the last basis is the start."""
    import highspy

    pattern, values = programs.compressed(sparse.csc_array)
    (rows, columns), y = pattern.shape, np.full(programs.q.shape, np.nan)
    zeros, infinities = np.zeros(columns), np.full(columns, np.inf)
    continuous, every = np.zeros(columns, np.int32), np.arange(columns, dtype=np.int32)
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "presolve": "off", "threads": 1, **options}.items():
        highs.setOptionValue(option, value)
    for member, q in enumerate(programs.q):
        if member < len(values):
            sizes = columns, rows, pattern.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
            limits = zeros, infinities, programs.lower, programs.upper
            highs.passModel(*sizes, 0.0, q, *limits, pattern.indptr, pattern.indices, values[member], continuous)
        else:
            highs.changeColsCost(columns, every, q)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            y[member] = highs.getSolution().col_value
    return y


def clarabel(programs: Programs) -> np.ndarray:
    """One object, whose data is updated in place, so the pattern is analysed once."""
    import clarabel

    pattern, values = programs.compressed(sparse.csc_matrix, cone=True)
    (rows, columns), y = pattern.shape, np.full(programs.q.shape, np.nan)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.presolve_enable, settings.max_threads = False, False, 1
    settings.direct_solve_method = "qdldl"
    cones = [clarabel.ZeroConeT(programs.equalities), clarabel.NonnegativeConeT(rows - programs.equalities)]
    pattern.data, b = values[0], np.r_[programs.upper, np.zeros(columns)]
    solver = clarabel.DefaultSolver(sparse.csc_matrix((columns, columns)), programs.q[0], pattern, b, cones, settings)
    for member, q in enumerate(programs.q.tolist()):
        solver.update(q=q, **({"A": values[member].tolist()} if member < len(values) else {}))
        solution = solver.solve()
        if solution.status == clarabel.SolverStatus.Solved:
            y[member] = solution.x
    return y


def moreau(programs: Programs, **options: Any) -> np.ndarray:
    """The whole batch in one call of its CPU solver."""
    import moreau

    pattern, values = programs.compressed(sparse.csr_array, cone=True)
    (rows, columns), count = pattern.shape, len(programs.q)
    cones = moreau.Cones(num_zero_cones=programs.equalities, num_nonneg_cones=rows - programs.equalities)
    settings = moreau.Settings(device="cpu", batch_size=count, **options)
    no_quadratic = np.zeros(columns + 1, int), np.zeros(0, int)
    solver = moreau.CompiledSolver(columns, rows, *no_quadratic, pattern.indptr, pattern.indices, cones, settings)
    solver.setup(np.zeros(0), values[0]) if len(values) == 1 else solver.setup(np.zeros((count, 0)), values)
    y = solver.solve(programs.q, np.tile(np.r_[programs.upper, np.zeros(columns)], (count, 1))).x
    return np.where(
        np.array([status == moreau.SolverStatus.Solved for status in solver.info.status])[:, None], y, np.nan
    )


def linprog(programs: Programs) -> np.ndarray:
    """The loop that users write, with the default options."""
    from scipy.optimize import linprog

    split, y = programs.equalities, np.full(programs.q.shape, np.nan)
    for member, q in enumerate(programs.q):
        M = programs.M[member % len(programs.M)]
        result = linprog(q, M[split:], programs.upper[split:], M[:split], programs.upper[:split])
        if result.success:
            y[member] = result.x
    return y


def highspy_tuned(programs: Programs) -> np.ndarray:
    """No scaling, which this data does not need; and from a last basis, the primal method while it is the faster."""
    is_warm_and_small = len(programs.M) < len(programs.q) and programs.M.shape[1] <= 64
    return highspy(programs, simplex_scale_strategy=0, simplex_strategy=4 if is_warm_and_small else 1)


def moreau_active_set(programs: Programs) -> np.ndarray:
    """Moreau's method for small quadratic programs, which it does not choose for a linear one."""
    return moreau(programs, solver="active_set")


STANDARD = {"highspy": highspy, "clarabel": clarabel, "moreau": moreau, "linprog": linprog}
#: With options picked by trial on these very workloads.
TUNED = {"highspy-tuned": highspy_tuned, "moreau-active-set": moreau_active_set}
PEERS: dict[str, Any] = STANDARD | TUNED


def solve(peer: str, batch: Batch) -> np.ndarray:
    """From arrays to each member's value, by way of x. NaN where the peer gives up."""
    y = PEERS[peer](Programs.of(batch))
    x = y[:, :-1] / y[:, -1:]
    return (np.vecdot(batch.c, x) + batch.alpha) / (np.vecdot(batch.d, x) + batch.beta)


@contextmanager
def on_cores(cores: int, clock: Callable[[], float]) -> Iterator[Callable[[str, Batch], tuple[float, np.ndarray]]]:
    """A function that gives a peer's seconds and values, with the batch split over one process for each core.

    Starting the processes and sending them data are not timed, and neither is waiting for the slowest.
    """
    context = multiprocessing.get_context("spawn")
    with context.Pool(cores, _start_worker, (context.Barrier(cores),)) as pool:

        def timed(peer: str, batch: Batch) -> tuple[float, np.ndarray]:
            edges = np.linspace(0, batch.count, cores + 1).astype(int)
            shares = [(peer, batch.part(*edges[core : core + 2]), clock) for core in range(cores)]
            seconds, values = zip(*pool.starmap(_timed_share, shares, chunksize=1), strict=True)
            return sum(seconds) / (1 if clock is time.process_time else cores), np.concatenate(values)

        yield timed


_worker: dict[str, Any] = {}


def _start_worker(barrier: Any) -> None:
    from threadpoolctl import threadpool_limits

    os.environ["RAYON_NUM_THREADS"] = "1"
    threadpool_limits(1)
    _worker["barrier"] = barrier


def _timed_share(peer: str, batch: Batch, clock: Callable[[], float]) -> tuple[float, np.ndarray]:
    _worker["barrier"].wait()  # so that each process has one share, and all run at once
    start = clock()
    values = solve(peer, batch)
    return clock() - start, values
