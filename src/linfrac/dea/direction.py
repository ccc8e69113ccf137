"""A direction as users give it: by column name, by side, or as numbers in the order of the columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from linfrac import validation
from linfrac.arrays import to_numpy
from linfrac.dea.units import Units, check_row_order


def direction_from(given: Any, units: Units) -> np.ndarray:
    """By how much each column improves in one step: one row for all units, or a row for each."""
    if isinstance(given, str):
        validation.one_of("a direction in words", given, ["mean"])
        direction = np.abs(units.values).mean(axis=0, keepdims=True)
    elif (named := _by_name(given, units)) is not None:
        for name in named:
            validation.one_of("a column in direction", name, units.columns)
        direction = _side_by_side([_part(named.get(name, 0), units, (name,)) for name in units.columns])
    elif _is_by_side(given, units):
        direction = _side_by_side([_part(part, units, side) for part, side in zip(given, units.sides, strict=False)])
    else:
        direction = _part(given, units, units.columns)
    for row, column in np.argwhere(~np.isfinite(direction) | (direction < 0))[:1]:
        raise ValueError(
            f"the direction of {units.columns[column]!r} is {direction[row, column]:g}, but must be a finite number "
            "of 0 or more: inputs and undesirable outputs fall by it, and outputs rise"
        )
    if not direction.any():
        raise ValueError("the direction is 0 in every column")
    return direction


def _by_name(given: Any, units: Units) -> dict[str, Any] | None:
    """The entries of a mapping, a DataFrame with named columns, or a Series whose index names columns."""
    if not hasattr(given, "keys"):
        return None
    keys = list(given.keys())
    is_unnamed = not isinstance(given, Mapping) and keys == list(range(len(keys)))
    return None if is_unnamed else {str(key): given[key] for key in keys}


def _is_by_side(given: Any, units: Units) -> bool:
    """A tuple with an entry for each side, or such a list unless it could be a table."""
    if not isinstance(given, tuple | list) or len(given) != sum(map(bool, units.sides)):
        return False
    is_table = len(given) == len(units) and all(np.shape(row) == (len(units.columns),) for row in given)
    return not is_table and (isinstance(given, tuple) or any(np.ndim(part) for part in given))


def _part(given: Any, units: Units, columns: tuple[str, ...]) -> np.ndarray:
    """A number, a number for each of `columns`, or a row of them for each unit."""
    if (named := _by_name(given, units)) is not None and set(named) == set(columns):
        return _side_by_side([_part(named[name], units, (name,)) for name in columns])
    try:
        numbers = np.asarray(given.to_numpy() if hasattr(given, "to_numpy") else to_numpy(given), dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"the direction of {', '.join(columns)} must be numbers, not {given!r:.60}") from None
    if numbers.shape in ((), (len(columns),), (1, len(columns))):
        return np.broadcast_to(numbers, (1, len(columns))).copy()
    if numbers.shape == (len(units), len(columns)) or (len(columns) == 1 and numbers.shape == (len(units),)):
        check_row_order("direction", given, units.index)
        return numbers.reshape(len(units), -1).copy()
    raise ValueError(
        f"the direction of {', '.join(columns)} must have a number for each column, or a row of them for each of the "
        f"{len(units)} units, not shape {numbers.shape}"
    )


def _side_by_side(parts: list[np.ndarray]) -> np.ndarray:
    rows = max(map(len, parts))
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])
