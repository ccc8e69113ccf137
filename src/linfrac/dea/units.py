"""The units to compare: their numbers, and the names by which errors and reports refer to them."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from linfrac.arrays import to_numpy


@dataclass(frozen=True)
class Units:
    """A row of `values` for each unit: its inputs, then its outputs."""

    values: np.ndarray
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    names: Sequence[Any]
    source: str = ""
    """Where the units come from, if an error has to say so."""
    file_rows: Sequence[int] | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.input_names + self.output_names

    @property
    def inputs(self) -> np.ndarray:
        return self.values[:, : len(self.input_names)]

    @property
    def outputs(self) -> np.ndarray:
        return self.values[:, len(self.input_names) :]

    def cell(self, unit: int, column: int) -> str:
        """One value's place, as the user knows it."""
        row = unit if self.file_rows is None else self.file_rows[unit]
        name = "" if isinstance(self.names, range) else f" (unit {self.names[unit]!r})"
        return f"{self.source}{', ' if self.source else ''}row {row}{name}, column {self.columns[column]!r}"


@dataclass(frozen=True)
class _Block:
    """The inputs or the outputs, with whatever labels they came with."""

    cells: np.ndarray
    columns: tuple[str, ...] | None
    index: list[Any] | None


def units_from(inputs: Any, outputs: Any, names: Any = None) -> Units:
    """Units from arrays, DataFrames or mappings of columns."""
    return _joined(_block("inputs", inputs), _block("outputs", outputs), names, "")


def reference_from(reference: Any, like: Units) -> Units:
    """The pair (inputs, outputs), with its columns in the order of `like`."""
    if not isinstance(reference, tuple | list) or len(reference) != 2:
        raise ValueError("reference must be a pair, (inputs, outputs)")
    inputs = _matched("inputs", _block("reference inputs", reference[0]), like.input_names, "x")
    outputs = _matched("outputs", _block("reference outputs", reference[1]), like.output_names, "y")
    return _joined(inputs, outputs, None, "reference")


def _matched(side: str, block: _Block, wanted: tuple[str, ...], letter: str) -> _Block:
    if block.cells.shape[1] != len(wanted):
        raise ValueError(f"reference {side} has {block.cells.shape[1]} columns, but {side} has {len(wanted)}")
    if block.columns is None or wanted == _numbered(letter, len(wanted)):
        return _Block(block.cells, wanted, block.index)
    if set(block.columns) != set(wanted):
        raise ValueError(f"reference {side} has the columns {list(block.columns)}, but {side} has {list(wanted)}")
    return _Block(block.cells[:, [block.columns.index(name) for name in wanted]], wanted, block.index)


def _joined(inputs: _Block, outputs: _Block, names: Any, source: str) -> Units:
    count, prefix = len(inputs.cells), f"{source} " if source else ""
    if len(outputs.cells) != count:
        raise ValueError(
            f"{prefix}inputs has {count} rows, but {prefix}outputs has {len(outputs.cells)}; each needs one row a unit"
        )
    if inputs.index and outputs.index and list(map(str, inputs.index)) != list(map(str, outputs.index)):
        raise ValueError(f"{prefix}inputs and outputs have different indexes; they must list the same units in order")
    if names is not None:
        if isinstance(names, str) or not hasattr(names, "__len__"):
            raise ValueError(f"names must be a list with an entry for each unit, not {names!r}")
        if len(names) != count:
            raise ValueError(f"names has {len(names)} entries, but there are {count} units")
        names = names.tolist() if hasattr(names, "tolist") else list(names)
    labels = names or inputs.index or outputs.index
    units = Units(
        values=np.empty((count, inputs.cells.shape[1] + outputs.cells.shape[1])),
        input_names=inputs.columns or _numbered("x", inputs.cells.shape[1]),
        output_names=outputs.columns or _numbered("y", outputs.cells.shape[1]),
        names=range(count) if labels is None or labels == list(range(count)) else labels,
        source=source,
    )
    for side in (units.input_names, units.output_names):
        if repeated := [name for name in side if side.count(name) > 1]:
            raise ValueError(f"the column {repeated[0]!r} is given twice")
    for column, cells in enumerate([*inputs.cells.T, *outputs.cells.T]):
        units.values[:, column] = _numbers(cells, units, column)
    return units


def _numbered(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{number}" for number in range(1, count + 1))


def _numbers(cells: np.ndarray, units: Units, column: int) -> np.ndarray:
    if cells.dtype.kind not in "fiub":
        for unit, cell in enumerate(cells.tolist()):
            if not isinstance(cell, numbers.Number) or isinstance(cell, complex):
                raise ValueError(f"{units.cell(unit, column)} is {cell!r:.60}, but must be a number")
    values = cells.astype(np.float64)
    for unit in np.flatnonzero(~np.isfinite(values))[:1]:
        found = "empty (NaN)" if np.isnan(values[unit]) else values[unit]
        raise ValueError(f"{units.cell(unit, column)} is {found}, but must be a finite number")
    return values


def _block(argument: str, given: Any) -> _Block:
    columns = index = None
    if isinstance(given, Mapping):
        parts = [_block(f"{argument}[{name!r}]", column) for name, column in given.items()]
        if len({part.cells.shape for part in parts}) != 1 or parts[0].cells.shape[1] != 1:
            sizes = {name: part.cells.size for name, part in zip(given, parts, strict=True)}
            raise ValueError(f"{argument} must hold columns of one length, not {sizes}")
        if any(part.index != parts[0].index for part in parts if part.index and parts[0].index):
            raise ValueError(f"the columns of {argument} have different indexes; they must list the same units")
        return _Block(np.hstack([part.cells for part in parts]), tuple(map(str, given)), parts[0].index)
    if hasattr(given, "to_numpy"):  # a DataFrame or a Series, without importing its library
        labels = list(given.columns) if hasattr(given, "columns") else [getattr(given, "name", None)]
        columns = None if labels in ([None], list(range(len(labels)))) else tuple(map(str, labels))
        index = given.index.tolist() if hasattr(given, "index") else None
        cells = np.asarray(given.to_numpy())
    elif isinstance(given, np.ma.MaskedArray):
        cells = np.ma.filled(given.astype(np.float64), np.nan)
    else:
        cells = _array(argument, given)
    if cells.ndim not in (1, 2) or cells.size == 0:
        raise ValueError(f"{argument} must have a row for each unit and at least one column, not shape {cells.shape}")
    return _Block(cells.reshape(len(cells), -1), columns, index)


def _array(argument: str, given: Any) -> np.ndarray:
    try:
        cells = to_numpy(given)
    except ValueError:
        sizes = [np.size(np.asarray(row, dtype=object)) for row in given]
        odd = next((row for row, size in enumerate(sizes) if size != sizes[0]), 0)
        raise ValueError(f"row {odd} of {argument} has {sizes[odd]} entries, but row 0 has {sizes[0]}") from None
    # One string in a list would turn every number into text, and hide the cell at fault.
    return np.asarray(given, dtype=object) if cells.dtype.kind in "US" else cells
