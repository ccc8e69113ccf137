"""The candidates for the sparse factorisation, on the matrix of each model's eighth step."""

import importlib.util
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import sparse_models as models
from display import figure, table
from scipy import sparse
from scipy.linalg import lapack

import linfrac
from linfrac_backends.sparse import ldl, newton

_MOST_DENSE = 6000  # rows


class Recorder:
    """Stands in for the chosen factoriser, and keeps what it was last given."""

    def __init__(self, upper: Any) -> None:
        self.upper, self.chosen = upper.copy(), ldl.analysed(upper)
        self.solve = self.chosen.solve

    def factor(self, values: np.ndarray, scales: np.ndarray) -> None:
        self.upper.data, self.scales = values.copy(), scales
        self.chosen.factor(values, scales)


def eighth_step(problem: linfrac.Problem) -> Recorder:
    made = []
    with mock.patch.object(newton, "analysed", lambda upper: made.append(Recorder(upper)) or made[-1]):
        linfrac.solve(problem, max_iter=8)
    return made[0]


def milliseconds(function: Callable[[], Any]) -> str:
    """The better of two calls, after one that may order the matrix."""
    times = []
    for _ in range(3):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return figure(1e3 * min(times[1:]))


def by_feral(lower: Any) -> str:
    if not importlib.util.find_spec("feral"):
        return "-"
    import feral

    solver, matrix = feral.Solver(parallel=False, fma=True, scaling="none"), feral.from_scipy(lower)
    return milliseconds(lambda: solver.factor(matrix))


def by_lapack(size: int) -> str:
    """A dense Cholesky factorisation takes as long whatever its numbers."""
    return milliseconds(lambda: lapack.dpotrf(np.eye(size).T, lower=1, clean=0, overwrite_a=1))


def row(name: str, problem: linfrac.Problem) -> list[str]:
    step = eighth_step(problem)
    upper, scales, size = step.upper, sparse.diags_array(step.scales), step.scales.size
    candidates = ldl.ColumnByColumn(upper), ldl.Supernodal(upper)
    times = [milliseconds(lambda each=each: each.factor(upper.data, step.scales)) for each in candidates]
    times += by_feral(sparse.csc_matrix((scales @ upper @ scales).T)), by_lapack(size) if size <= _MOST_DENSE else "-"
    chosen = "rslab" if isinstance(step.chosen, ldl.Supernodal) else "qdldl"
    return [name, f"{size:,}", figure(candidates[1].work_per_entry), *times, chosen]


def compare_factors(data: Path) -> bool:
    names = "stocfor3", "greenbeb", "25fv47", "d2q06c", "pilot87", "maros-r7"
    problems = {name: models.netlib_lp(data, name).problem for name in names} | {"fleet": models.fleet_assignment(1500)}
    header = ["Milliseconds a factor", "rows", "work an entry", "qdldl", "rslab", "feral", "LAPACK, dense", "chosen"]
    print(table(header, [row(*each) for each in problems.items()]))
    return True
