"""The choices that make a DEA model, and the data that each allows."""

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from linfrac import validation
from linfrac.dea.direction import direction_from
from linfrac.dea.units import Units

RETURNS = {"crs": "constant", "vrs": "variable", "nirs": "non-increasing", "ndrs": "non-decreasing"}
ORIENTATIONS = ("input", "output")
MEASURES = ("radial", "sbm", "directional")


@dataclass(frozen=True)
class RatioBound:
    """low <= weight of `numerator` / weight of `denominator` <= high, for two columns given by position."""

    numerator: int
    denominator: int
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Model:
    measure: str
    rts: str
    orientation: str
    """The side that the score moves: "input", "output", or for the directional model "both"."""
    super_efficiency: bool = False
    bounds: tuple[RatioBound, ...] = ()
    fixed: tuple[str, ...] = ()
    direction: np.ndarray | None = None
    """One row for all units, or a row for each. None is each unit's own columns."""

    @property
    def is_directional(self) -> bool:
        return self.measure == "directional"

    @property
    def lower_is_better(self) -> bool:
        return self.is_directional or self.orientation == "output"

    @property
    def frontier_score(self) -> float:
        return 0.0 if self.is_directional else 1.0

    def moved(self, units: Units) -> np.ndarray:
        """The columns that the score moves."""
        is_input = units.side_of_columns == 0
        is_oriented = {"input": is_input, "output": ~is_input, "both": True}[self.orientation]
        is_moved = is_oriented & np.array([name not in self.fixed for name in units.columns])
        return is_moved if self.direction is None else is_moved & self.direction.any(axis=0)

    def directions(self, units: Units) -> np.ndarray:
        """By how much each unit's columns improve in one step."""
        sizes = np.abs(units.values) if self.direction is None else self.direction
        return np.broadcast_to(sizes, units.values.shape) * self.moved(units)

    def __str__(self) -> str:
        parts = {"radial": [], "sbm": ["slacks-based"], "directional": ["directional distance"]}[self.measure]
        if self.measure != "sbm" and self.orientation != "both":
            parts.append(f"{self.orientation}-oriented")
        parts.append(f"{RETURNS[self.rts]} returns to scale")
        parts += ["super-efficiency"] * self.super_efficiency + ["bounded weights"] * bool(self.bounds)
        parts += [f"{' and '.join(self.fixed)} fixed"] * bool(self.fixed)
        return ", ".join(parts)


def checked_model(
    units: Units,
    reference: Units | None = None,
    *,
    measure: Any = "radial",
    rts: Any = "crs",
    orientation: Any = None,
    is_super: Any = False,
    bounds: Any = None,
    fixed: Any = None,
    direction: Any = None,
) -> Model:
    """The model, if the choices go together and suit the data."""
    if not isinstance(is_super, bool | np.bool_):
        raise ValueError(f"super_efficiency must be True or False, not {is_super!r}")
    measure = validation.one_of("model", measure, MEASURES)
    usual = "both" if measure == "directional" else "input"
    if measure != "directional" and (direction is not None or units.undesirable_names):
        what = "a direction goes" if direction is not None else "undesirable outputs go"
        raise ValueError(f"{what} with the model 'directional', not {measure!r}")
    if direction is not None and orientation is not None:
        raise ValueError("a direction already says which columns move; leave out the orientation")
    model = Model(
        measure,
        validation.one_of("rts", rts, RETURNS),
        usual if orientation is None else validation.one_of("orientation", orientation, ORIENTATIONS),
        bool(is_super),
        _ratio_bounds(bounds, units),
        _fixed_columns(fixed, units),
        None if direction is None else direction_from(direction, units),
    )
    if measure == "sbm":
        _check_slacks_based(model, has_orientation=orientation is not None)
    if not model.moved(units).any():
        raise ValueError("every column that the score would move is fixed; leave at least one free")
    if model.super_efficiency and reference is not None:
        raise ValueError(
            "super-efficiency leaves each unit out of its own reference set, so it takes no separate reference; "
            "against one, scores pass 1 without it"
        )
    for data in (units,) if reference is None else (units, reference):
        _check_signs(data, model, has_outsiders=model.super_efficiency or reference is not None)
    return model


def _check_slacks_based(model: Model, has_orientation: bool) -> None:
    if model.orientation == "output":
        raise ValueError("the slacks-based measure counts inputs and outputs together; leave out the orientation")
    if model.bounds:
        raise ValueError("bounds on weights go with the radial model; the slacks-based measure sets its own")
    if model.fixed:
        raise ValueError(
            "fixed columns go with the radial or directional model; 'sbm' counts the slack in every column"
        )
    if has_orientation:
        warnings.warn("the slacks-based measure has no orientation, so orientation='input' is ignored", stacklevel=4)


def _check_signs(units: Units, model: Model, has_outsiders: bool) -> None:
    """A column may be negative only if the score does not scale it."""
    is_shiftable, is_moved = model.rts == "vrs" and model.measure != "sbm", model.moved(units)
    if model.is_directional:
        allowed = is_shiftable | (units.is_output & ~is_moved)
        causes = ["the directional model takes negative numbers only under variable returns (vrs)"] * 2
    else:
        allowed = ~is_moved & np.where(units.is_output, model.measure != "sbm" or not has_outsiders, is_shiftable)
        causes = [
            "negative inputs need variable returns (vrs), with output orientation or the directional model",
            "negative outputs need the radial model with input orientation, or the directional model with vrs",
        ]
    for unit, column in np.argwhere((units.values < 0) & ~allowed)[:1].tolist():
        cause = causes[int(units.is_output[column])]
        raise ValueError(f"{units.cell(unit, column)} is {units.values[unit, column]:g}, but {cause}")


def _fixed_columns(given: Any, units: Units) -> tuple[str, ...]:
    if given is None:
        return ()
    if not isinstance(given, Iterable):
        raise ValueError(f"fixed must be a list of column names, such as {list(units.columns[:1])}, not {given!r}")
    names = [given] if isinstance(given, str) else map(str, given)
    return tuple(dict.fromkeys(validation.one_of("a fixed column", name, units.columns) for name in names))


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
    sides = [side for side, names in enumerate(units.sides) if top in names and bottom in names]
    if top == bottom or len(sides) != 1:
        raise ValueError(f"{label} must compare two different inputs or two different outputs")
    low, high = 0.0 if limits[0] is None else limits[0], math.inf if limits[1] is None else limits[1]
    if not all(isinstance(limit, numbers.Real) for limit in (low, high)) or not (
        0 <= low <= high and high > 0 and low < math.inf
    ):
        raise ValueError(f"{label} needs numbers with 0 <= low <= high and high > 0, not {tuple(limits)}")
    offset, names = sum(map(len, units.sides[: sides[0]])), units.sides[sides[0]]
    return RatioBound(offset + names.index(top), offset + names.index(bottom), float(low), float(high))
