"""The choices that make a DEA model, and the data that each allows."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from linfrac import validation
from linfrac.dea.units import Units

RETURNS = {"crs": "constant", "vrs": "variable", "nirs": "non-increasing", "ndrs": "non-decreasing"}
ORIENTATIONS = ("input", "output")
MEASURES = ("radial", "sbm")


@dataclass(frozen=True)
class RatioBound:
    """low <= weight of `numerator` / weight of `denominator` <= high, for two columns given by position."""

    numerator: int
    denominator: int
    low: float
    high: float


@dataclass(frozen=True)
class Model:
    measure: str
    rts: str
    orientation: str
    super_efficiency: bool
    bounds: tuple[RatioBound, ...]

    @property
    def expands_outputs(self) -> bool:
        """Whether a higher score is a worse one."""
        return self.orientation == "output"

    def __str__(self) -> str:
        parts = ["slacks-based" if self.measure == "sbm" else f"{self.orientation}-oriented"]
        parts.append(f"{RETURNS[self.rts]} returns to scale")
        parts += ["super-efficiency"] * self.super_efficiency + ["bounded weights"] * bool(self.bounds)
        return ", ".join(parts)


def checked_model(
    units: Units, reference: Units | None, *, measure: Any, rts: Any, orientation: Any, is_super: Any, bounds: Any
) -> Model:
    """The model, if the choices go together and suit the data."""
    if not isinstance(is_super, bool | np.bool_):
        raise ValueError(f"super_efficiency must be True or False, not {is_super!r}")
    model = Model(
        validation.one_of("model", measure, MEASURES),
        validation.one_of("rts", rts, RETURNS),
        validation.one_of("orientation", orientation, ORIENTATIONS),
        bool(is_super),
        _ratio_bounds(bounds, units),
    )
    if model.measure == "sbm" and model.expands_outputs:
        raise ValueError("the slacks-based measure counts inputs and outputs together; leave out the orientation")
    if model.measure == "sbm" and model.bounds:
        raise ValueError("bounds on weights go with the radial model; the slacks-based measure sets its own")
    if model.super_efficiency and reference is not None:
        raise ValueError(
            "super-efficiency leaves each unit out of its own reference set, so it takes no separate reference; "
            "against one, scores pass 1 without it"
        )
    for data in (units,) if reference is None else (units, reference):
        _check_signs(data, model, has_outsiders=model.super_efficiency or reference is not None)
    return model


def _check_signs(units: Units, model: Model, has_outsiders: bool) -> None:
    """A column may be negative only if the score does not scale it."""
    refusals = {}
    if not (model.expands_outputs and model.rts == "vrs"):
        refusals["input"] = "negative inputs need the radial model, output orientation and variable returns (vrs)"
    if model.expands_outputs or (model.measure == "sbm" and has_outsiders):
        refusals["output"] = "negative outputs need the radial model with input orientation"
    for unit, column in np.argwhere(units.values < 0).tolist():
        if cause := refusals.get("input" if column < len(units.input_names) else "output"):
            raise ValueError(f"{units.cell(unit, column)} is {units.values[unit, column]:g}, but {cause}")


def _ratio_bounds(given: Any, units: Units) -> tuple[RatioBound, ...]:
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise ValueError("weight_bounds must be a dict such as {('nurses', 'doctors'): (0.2, 5)}")
    bounds = tuple(_ratio_bound(pair, limits, units) for pair, limits in given.items())
    # most[a, b] is the log of the largest weight ratio a / b that chains of bounds allow (Floyd and Warshall).
    most = np.where(np.eye(len(units.columns)), 0.0, np.inf)
    for bound in bounds:
        a, b = bound.numerator, bound.denominator
        most[a, b] = min(most[a, b], math.log(bound.high))
        most[b, a] = min(most[b, a], -math.log(bound.low) if bound.low else math.inf)
    for via in range(len(most)):
        most = np.minimum(most, most[:, [via]] + most[[via], :])
    if clashing := [repr(name) for name, loop in zip(units.columns, most.diagonal(), strict=True) if loop < -1e-12]:
        raise ValueError(f"the bounds on the weights of {', '.join(clashing)} contradict each other")
    return bounds


def _ratio_bound(pair: Any, limits: Any, units: Units) -> RatioBound:
    if not (isinstance(pair, tuple) and len(pair) == 2 and isinstance(limits, tuple | list) and len(limits) == 2):
        raise ValueError(f"weight_bounds must map two column names to (low, high), not {pair!r} to {limits!r}")
    top, bottom = (validation.one_of("a column in a weight bound", name, units.columns) for name in pair)
    label = f"the bound on the weights {top}/{bottom}"
    sides = [side for side in (units.input_names, units.output_names) if top in side and bottom in side]
    if top == bottom or len(sides) != 1:
        raise ValueError(f"{label} must compare two different inputs or two different outputs")
    low, high = 0.0 if limits[0] is None else limits[0], math.inf if limits[1] is None else limits[1]
    if not all(isinstance(limit, numbers.Real) for limit in (low, high)) or not (
        0 <= low <= high and high > 0 and low < math.inf
    ):
        raise ValueError(f"{label} needs numbers with 0 <= low <= high and high > 0, not {tuple(limits)}")
    offset = 0 if top in units.input_names and bottom in units.input_names else len(units.input_names)
    return RatioBound(offset + sides[0].index(top), offset + sides[0].index(bottom), float(low), float(high))
