"""Other solvers on the Charnes-Cooper program, each called with as little overhead as we could.

A peer takes the programs and returns the function that is timed, so the transform and its layout cost it nothing.
That function gives each member's y: infinite where it finds none feasible, and NaN where it gives up.
"""

import multiprocessing
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from workloads import Batch

Run = Callable[[], np.ndarray]


class Programs(NamedTuple):
    """Minimise q'y with lower <= M y <= upper and y >= 0. The first row is the denominator's, and y ends with t."""

    q: np.ndarray
    M: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, batch: Batch) -> "Programs":
        count, rows, columns = batch.A.shape
        bounds = 0 if batch.ub is None else columns  # after the transform, an upper bound is a row
        M, of_A = np.empty((count, 1 + rows + bounds, columns + 1)), slice(1, 1 + rows)
        M[:, 0, :-1], M[:, 0, -1], M[:, of_A, :-1], M[:, of_A, -1] = batch.d, batch.beta, batch.A, -batch.b
        if bounds:
            M[:, -bounds:, :-1], M[:, -bounds:, -1] = np.eye(columns), -batch.ub
        lower = np.r_[1.0, np.full(rows, 0.0 if batch.equalities else -np.inf), np.full(bounds, -np.inf)]
        q = np.column_stack([batch.c, np.broadcast_to(batch.alpha, batch.count)])
        return cls(q, M, lower, np.r_[1.0, np.zeros(rows + bounds)])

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


def daqp(programs: Programs) -> Run:
    """A call for each member; with a shared matrix, one model whose costs change, from its last active set."""
    import daqp

    columns, y = programs.q.shape[1], np.full(programs.q.shape, np.nan)
    upper, lower = np.r_[np.full(columns, np.inf), programs.upper], np.r_[np.zeros(columns), programs.lower]
    limits = upper, lower, np.where(upper == lower, 5, 0).astype(np.intc)  # 5 marks an equality

    def outcomes() -> Iterator[Any]:
        if len(programs.M) == len(programs.q):
            yield from (daqp.solve(None, q, M, *limits) for q, M in zip(programs.q, programs.M, strict=True))
            return
        model = daqp.Model()
        model.setup(np.zeros((columns, columns)), programs.q[0], programs.M[0], *limits)  # it takes no H=None
        for q in programs.q:
            model.update(f=q)
            yield model.solve()

    def run() -> np.ndarray:
        for member, (point, _, flag, _) in enumerate(outcomes()):
            y[member] = point if flag > 0 else np.inf if flag == -1 else np.nan
        return y

    return run


def highspy(programs: Programs, *, strategy: int) -> Run:
    """One object, presolve and scaling off. With a shared matrix only the costs change, from the last basis."""
    import highspy

    pattern, values = programs.compressed(sparse.csc_array)
    (rows, columns), y = pattern.shape, np.full(programs.q.shape, np.nan)
    sizes = columns, rows, pattern.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    limits = np.zeros(columns), np.full(columns, np.inf), programs.lower, programs.upper
    continuous, every = np.zeros(columns, np.int32), np.arange(columns, dtype=np.int32)
    highs, options = highspy.Highs(), {"presolve": "off", "simplex_scale_strategy": 0, "simplex_strategy": strategy}
    for option, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(option, value)

    def run() -> np.ndarray:
        for member, q in enumerate(programs.q):
            if member < len(values):
                highs.passModel(*sizes, 0.0, q, *limits, pattern.indptr, pattern.indices, values[member], continuous)
            else:
                highs.changeColsCost(columns, every, q)
            highs.run()
            if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                y[member] = highs.getSolution().col_value
            elif status == highspy.HighsModelStatus.kInfeasible:
                y[member] = np.inf
        return y

    return run


def clarabel(programs: Programs) -> Run:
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

    def run() -> np.ndarray:
        for member, q in enumerate(programs.q.tolist()):
            solver.update(q=q, **({"A": values[member].tolist()} if member < len(values) else {}))
            solution = solver.solve()
            if solution.status == clarabel.SolverStatus.Solved:
                y[member] = solution.x
            elif solution.status == clarabel.SolverStatus.PrimalInfeasible:
                y[member] = np.inf
        return y

    return run


def moreau(programs: Programs, **options: Any) -> Run:
    """The whole batch in one call of its CPU solver."""
    import moreau

    pattern, values = programs.compressed(sparse.csr_array, cone=True)
    (rows, columns), count = pattern.shape, len(programs.q)
    cones = moreau.Cones(num_zero_cones=programs.equalities, num_nonneg_cones=rows - programs.equalities)
    settings = moreau.Settings(device="cpu", batch_size=count, **options)
    no_quadratic, b = (np.zeros(columns + 1, int), np.zeros(0, int)), np.r_[programs.upper, np.zeros(columns)]
    solver = moreau.CompiledSolver(columns, rows, *no_quadratic, pattern.indptr, pattern.indices, cones, settings)

    def run() -> np.ndarray:
        solver.setup(np.zeros(0), values[0]) if len(values) == 1 else solver.setup(np.zeros((count, 0)), values)
        y, status = solver.solve(programs.q, np.tile(b, (count, 1))).x, np.array(solver.info.status)[:, None]
        unsolved = np.where(status == moreau.SolverStatus.PrimalInfeasible, np.inf, np.nan)
        return np.where(status == moreau.SolverStatus.Solved, y, unsolved)

    return run


def linprog(programs: Programs) -> Run:
    """The loop that users write, with the default options."""
    from scipy.optimize import linprog

    split, y = programs.equalities, np.full(programs.q.shape, np.nan)

    def run() -> np.ndarray:
        for member, q in enumerate(programs.q):
            M = programs.M[member % len(programs.M)]
            result = linprog(q, M[split:], programs.upper[split:], M[:split], programs.upper[:split])
            y[member] = result.x if result.success else np.inf if result.status == 2 else np.nan
        return y

    return run


#: Each name begins with that of its package.
PEERS: dict[str, Callable[[Programs], Run]] = {
    "daqp": daqp,
    "highspy-dual": partial(highspy, strategy=1),
    "highspy-primal": partial(highspy, strategy=4),
    "clarabel": clarabel,
    "moreau": moreau,
    "moreau-active-set": partial(moreau, solver="active_set"),
    "scipy-linprog": linprog,
}


def timed(peer: str, batch: Batch, clock: Callable[[], float]) -> tuple[float, np.ndarray]:
    """The peer's seconds, and each member's value by way of its x: infinite if it is infeasible, NaN if unsolved."""
    run = PEERS[peer](Programs.of(batch))
    if _barrier is not None:
        _barrier.wait()  # so that each process has one share, and all run at once
    start = clock()
    y = run()
    seconds = clock() - start
    with np.errstate(all="ignore"):
        x = y[:, :-1] / y[:, -1:]
        values = (np.vecdot(batch.c, x) + batch.alpha) / (np.vecdot(batch.d, x) + batch.beta)
    return seconds, np.where(np.isinf(y[:, -1]), np.inf, values)


@contextmanager
def on_cores(cores: int, clock: Callable[[], float]) -> Iterator[Callable[[str, Batch], tuple[float, np.ndarray]]]:
    """`timed`, with the batch split over one process for each core.

    Starting the processes and sending them data are not timed, and neither is waiting for the slowest.
    """
    os.environ["RAYON_NUM_THREADS"] = "1"  # Moreau's
    if cores == 1:
        yield partial(timed, clock=clock)
        return
    context = multiprocessing.get_context("spawn")
    with context.Pool(cores, _start_worker, (context.Barrier(cores),)) as pool:

        def in_shares(peer: str, batch: Batch) -> tuple[float, np.ndarray]:
            edges = np.linspace(0, batch.count, cores + 1).astype(int)
            shares = [(peer, batch.part(*edges[core : core + 2]), clock) for core in range(cores)]
            seconds, values = zip(*pool.starmap(timed, shares, chunksize=1), strict=True)
            return sum(seconds) / (1 if clock is time.process_time else cores), np.concatenate(values)

        yield in_shares


_barrier: Any = None


def _start_worker(barrier: Any) -> None:
    from threadpoolctl import threadpool_limits

    global _barrier
    _barrier = barrier
    threadpool_limits(1)
