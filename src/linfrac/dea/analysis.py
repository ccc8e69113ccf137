"""Score every unit: the one entry point, and the path from units to a result."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from tqdm import tqdm

import linfrac
from linfrac import backend as backends
from linfrac.arrays import to_numpy
from linfrac.dea import programs
from linfrac.dea.assembly import Distinct, assemble, undefined_scores
from linfrac.dea.findings import score_against, score_own_set
from linfrac.dea.frontier import Task
from linfrac.dea.model import Model, checked_model
from linfrac.dea.optimality import Batch
from linfrac.dea.pricing import NOBODY
from linfrac.dea.result import Efficiency
from linfrac.dea.units import Units, reference_from, units_from
from linfrac.status import Status

_NEAR_ENOUGH = 1e-5  # for the solver: its point only has to show the basis, which gives the digits
_WORTH_SENDING = 16  # programs; fewer are sooner solved than sent to an executor


def efficiency(
    inputs: Any,
    outputs: Any,
    rts: str = "crs",
    orientation: str = "input",
    *,
    model: str = "radial",
    super_efficiency: bool = False,
    weight_bounds: Mapping[tuple[str, str], tuple[float | None, float | None]] | None = None,
    reference: tuple[Any, Any] | None = None,
    names: Sequence[Any] | None = None,
    backend: str = "auto",
    fallback: bool = True,
    executor: Any = None,
    progress: bool | None = None,
) -> Efficiency:
    """How well each unit turns its inputs into outputs, beside the best mix of units.

    Args:
        inputs, outputs: a row for each unit, as arrays, DataFrames or dicts of columns. Columns without names are
            called x1, x2, ... and y1, y2, ...
        rts: returns to scale: constant ("crs"), variable ("vrs"), non-increasing ("nirs") or non-decreasing ("ndrs").
        orientation: "input" scores the share of its inputs that a unit needs, 1 or less. "output" scores the factor
            by which its outputs could grow, 1 or more.
        model: "radial", or "sbm" for Tone's slacks-based measure, which has no orientation.
        super_efficiency: leave each unit out of its own comparison, so that efficient units can be ranked.
        weight_bounds: {(a, b): (low, high)} holds the weight of column a between low and high times that of column b.
        reference: (inputs, outputs) of the units to compare with, if they are not the units themselves.
        names: of the units; by default a DataFrame's index, or the row numbers.
        backend, fallback, executor: as for `linfrac.solve`.
        progress: whether to show a bar during a long run; by default, only on a terminal.

    >>> efficiency([2, 4, 5], [2, 2, 4]).scores
    array([1. , 0.5, 0.8])
    """
    units = units_from(inputs, outputs, names)
    others = None if reference is None else reference_from(reference, units)
    chosen = checked_model(
        units, others, measure=model, rts=rts, orientation=orientation, is_super=super_efficiency, bounds=weight_bounds
    )
    solver = BatchSolver(backend, fallback, executor, like=inputs)
    return analyse(units, others, chosen, solver, progress)


class BatchSolver:
    """`linfrac.solve` with the caller's choices. The backend is settled once, so a fallback warns once."""

    def __init__(self, backend: str, fallback: bool, executor: Any = None, like: Any = None) -> None:
        if executor is not None:
            from linfrac.batch.executors.dispatch import Pool

            Pool(executor)  # refuses a wrong one, though no batch may be large enough to send
        self.executor = executor
        try:
            self.backend = backends.select(backend, [like] if hasattr(like, "__dlpack__") else []).name
        except backends.BackendUnavailableError as error:
            backends.fall_back(str(error), fallback=fallback)
            self.backend = "numpy"

    def __call__(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """x and y, or zeros for a program that has no optimum."""
        problem = linfrac.Problem(batch.c, np.zeros(batch.c.shape[1]), beta=1.0, A_eq=batch.A, b_eq=batch.b)
        executor = self.executor if len(batch.c) >= _WORTH_SENDING else None
        result = linfrac.solve(
            problem, backend=self.backend, fallback=False, tol=_NEAR_ENOUGH, executor=executor, progress=False
        )
        x, y = (np.nan_to_num(to_numpy(part), posinf=0, neginf=0) for part in (result.x, result.eqlin.marginals))
        return np.maximum(x, 0.0), y


def analyse(
    units: Units, reference: Units | None, model: Model, solver: BatchSolver, progress: bool | None
) -> Efficiency:
    """The result for checked units and a checked model."""
    distinct = Distinct.of(units.values)
    others = distinct if reference is None else Distinct.of(reference.values)
    technology = programs.technology_of(model, others.values, len(units.input_names))
    g = technology.columns(distinct.values)
    measure, moved = _measure(model, technology)
    is_scored = undefined_scores(units, model)[distinct.first] == Status.OPTIMAL
    hidden = None if progress is None else not progress
    with tqdm(
        total=int(is_scored.sum()), unit=" units", delay=0 if progress else 2, leave=False, disable=hidden
    ) as bar:
        task = Task(technology, moved, solver, bar.update)
        if reference is None:
            rows, findings = np.arange(len(g)), score_own_set(task, measure, g, is_scored)
        else:
            rows = np.flatnonzero(is_scored)
            barred = np.full(len(rows), NOBODY)
            findings = score_against(task, measure, g[rows], technology.columns(others.values), barred)
        if model.super_efficiency:
            # Leaving a unit out changes nothing if a mix of others beats it, or if it has a twin.
            is_beaten = (findings.status == Status.OPTIMAL) & ~findings.is_near_one
            again = np.flatnonzero(is_scored & ~is_beaten & (distinct.counts == 1))
            bar.total += len(again)
            findings.put(again, score_against(task, measure, g[again], g, barred=again))
    result = assemble(units, reference, model, findings, rows, distinct, others, solver.backend)
    if unverified := np.count_nonzero(result.status == Status.INACCURATE):
        warnings.warn(f"{unverified} of {len(units)} scores could not be verified, and are NaN", stacklevel=3)
    return result


def _measure(model: Model, technology: programs.Technology) -> tuple[programs.Measure, slice]:
    if model.measure == "sbm":
        return programs.slacks_based, slice(technology.inputs)
    if model.expands_outputs:
        return programs.expand_outputs, slice(technology.inputs, technology.measured)
    return programs.shrink_inputs, slice(technology.inputs)
