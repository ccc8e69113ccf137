"""`efficiency`: a score, peers, slacks and weights for every unit."""

from collections.abc import Mapping, Sequence
from typing import Any

from linfrac.dea.envelopment.solver import BatchSolver
from linfrac.dea.model import checked_model
from linfrac.dea.result import Efficiency
from linfrac.dea.scoring import progress_bar, score, warn_of_unverified
from linfrac.dea.units import reference_from, units_from


def efficiency(
    inputs: Any,
    outputs: Any = None,
    rts: str = "crs",
    orientation: str | None = None,
    *,
    model: str = "radial",
    direction: Any = None,
    undesirable: Any = None,
    fixed: Sequence[str] | None = None,
    super_efficiency: bool = False,
    weight_bounds: Mapping[tuple[str, str], tuple[float | None, float | None]] | None = None,
    reference: Sequence[Any] | None = None,
    names: Sequence[Any] | None = None,
    backend: str = "auto",
    fallback: bool = True,
    executor: Any = None,
    progress: bool | None = None,
) -> Efficiency:
    """How well each unit turns its inputs into outputs, beside the best mix of units.

    Args:
        inputs, outputs: a row for each unit, as arrays, DataFrames or dicts of columns; or for both, a table from
            `read`. Columns without names are called x1, x2, ... and y1, y2, ...
        rts: returns to scale: constant ("crs"), variable ("vrs"), non-increasing ("nirs") or non-decreasing ("ndrs").
        orientation: "input", the radial model's default, scores the share of its inputs that a unit needs, 1 or less.
            "output" scores the factor by which its outputs could grow, 1 or more. The directional model moves both
            sides unless one is named.
        model: "radial"; "sbm" for Tone's slacks-based measure, which has no orientation; or "directional", whose score
            is the number of steps that a unit can take in its direction, 0 on the frontier.
        direction: by how much each column improves in a step; by default, the unit's own value. Give {column: size},
            (inputs, outputs), a size for each column, a table with a row for each unit, or "mean".
        undesirable: outputs of which less is better, called b1, b2, ... if they have no names. A mix may make less of
            them than the unit does, but never more.
        fixed: the names of columns that the score does not move.
        super_efficiency: leave each unit out of its own comparison, so that efficient units can be ranked.
        weight_bounds: {(a, b): (low, high)} holds the weight of column a between low and high times that of column b.
        reference: (inputs, outputs) of the units to compare with, if they are not the units themselves. Any
            undesirable outputs come third.
        names: of the units; by default a DataFrame's index, or the row numbers.
        backend, fallback, executor: as for `linfrac.solve`.
        progress: whether to show a bar during a long run; by default, only on a terminal.

    >>> efficiency([2, 4, 5], [2, 2, 4]).scores
    array([1. , 0.5, 0.8])
    """
    units = units_from(inputs, outputs, undesirable, names)
    others = None if reference is None else reference_from(reference, units)
    chosen = checked_model(
        units,
        others,
        measure=model,
        rts=rts,
        orientation=orientation,
        is_super=super_efficiency,
        bounds=weight_bounds,
        fixed=fixed,
        direction=direction,
    )
    solver = BatchSolver(backend, fallback, executor, like=inputs)
    with progress_bar(len(units), "units", progress) as advance:
        result = score(units, others, chosen, solver, advance)
    warn_of_unverified(result.status)
    return result
