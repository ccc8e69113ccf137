"""The units to compare: their numbers, and the names by which errors and reports refer to them."""

import numbers
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from linfrac.arrays import to_numpy
from linfrac.dea.reading import Table

_SIDES = {"inputs": "x", "outputs": "y", "undesirable": "b"}  # each with the letter of its unnamed columns
_REORDERED = "has the index of the other columns in another order; sort them alike, or give its values with .to_numpy()"


@dataclass(frozen=True)
class Units:
    """A row of `values` for each unit: its inputs, its outputs, then its undesirable outputs."""

    values: np.ndarray
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    names: Sequence[Any]
    source: str = ""
    """Where the units come from, if an error has to say so."""
    file_rows: Sequence[int] | None = None
    undesirable_names: tuple[str, ...] = ()
    index: list[Any] | None = None
    """That of the DataFrames or Series that held the values, if any did."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def sides(self) -> tuple[tuple[str, ...], ...]:
        return self.input_names, self.output_names, self.undesirable_names

    @property
    def columns(self) -> tuple[str, ...]:
        return self.input_names + self.output_names + self.undesirable_names

    @property
    def side_of_columns(self) -> np.ndarray:
        """0 for each input, 1 for each output and 2 for each undesirable output."""
        return np.repeat(np.arange(3), [len(side) for side in self.sides])

    @property
    def is_output(self) -> np.ndarray:
        """The columns of which more is better."""
        return self.side_of_columns == 1

    def split(self, table: np.ndarray) -> list[np.ndarray]:
        """A table with these columns, as one for each side."""
        return np.split(table, np.cumsum([len(side) for side in self.sides[:2]]), axis=1)

    def take(self, rows: np.ndarray) -> "Units":
        names = [self.names[row] for row in rows]
        return replace(self, values=self.values[rows], names=names, file_rows=None, index=None)

    def cell(self, unit: int, column: int) -> str:
        """One value's place, as the user knows it."""
        row = unit if self.file_rows is None else self.file_rows[unit]
        name = "" if isinstance(self.names, range) else f" (unit {self.names[unit]!r})"
        return f"{self.source}{', ' if self.source else ''}row {row}{name}, column {self.columns[column]!r}"


@dataclass(frozen=True)
class _Block:
    """The columns of one side, with whatever labels they came with."""

    cells: np.ndarray
    columns: tuple[str, ...] | None
    index: list[Any] | None


def units_from(inputs: Any, outputs: Any, undesirable: Any = None, names: Any = None) -> Units:
    """Units from arrays, DataFrames or mappings of columns, or from a `Table` in place of `inputs`."""
    if isinstance(table := inputs, Table):
        if outputs is not None:
            raise ValueError("a table from dea.read holds its outputs too; give the other arguments by name")
        units = units_from(table[0], table[1], table.undesirable if undesirable is None else undesirable, names)
        units = replace(units, source=table.source, file_rows=table.rows)
        return replace(units, names=table.names) if names is None and table.periods is None else units
    if outputs is None:
        raise ValueError("give the outputs too, or in place of both a table from dea.read")
    given = [inputs, outputs] if undesirable is None else [inputs, outputs, undesirable]
    return _joined([_block(side, part) for side, part in zip(_SIDES, given, strict=False)], names, "")


def reference_from(reference: Any, like: Units) -> Units:
    """The pair (inputs, outputs), and undesirable outputs if `like` has any, with the columns in its order."""
    parts = reference
    if isinstance(reference, Table) and reference.undesirable is not None:
        parts = (*reference, reference.undesirable)
    if not isinstance(parts, tuple | list) or len(parts) != 2 + bool(like.undesirable_names):
        wanted = "(inputs, outputs, undesirable)" if like.undesirable_names else "a pair, (inputs, outputs)"
        raise ValueError(f"reference must be {wanted}")
    blocks = [
        _matched(side, _block(f"reference {side}", part), wanted, _SIDES[side])
        for side, part, wanted in zip(_SIDES, parts, like.sides, strict=False)
    ]
    units = _joined(blocks, None, "reference")
    if isinstance(reference, Table):
        names = reference.names if reference.periods is None else units.names
        return replace(units, names=names, source=reference.source, file_rows=reference.rows)
    return units


def labels_from(argument: str, given: Any, count: int) -> list[Any]:
    """A label for each of `count` rows, as Python's own objects."""
    if isinstance(given, str) or not hasattr(given, "__len__"):
        raise ValueError(f"{argument} must be a list with an entry for each unit, not {given!r}")
    if len(given) != count:
        raise ValueError(f"{argument} has {len(given)} entries, but there are {count} units")
    return given.tolist() if hasattr(given, "tolist") else list(given)


def index_of(given: Any) -> list[Any] | None:
    """The index of a DataFrame or a Series."""
    return given.index.tolist() if hasattr(given, "to_numpy") and hasattr(given, "index") else None


def check_row_order(argument: str, given: Any, index: list[Any] | None) -> None:
    """Rows are matched by position, where pandas would match them by index, so the two must not disagree."""
    if _is_reordered(index_of(given), index):
        raise ValueError(f"{argument} {_REORDERED}")


def _is_reordered(index: list[Any] | None, other: list[Any] | None) -> bool:
    if index is None or other is None or index == other:
        return False
    ours, theirs = list(map(str, index)), list(map(str, other))
    return ours != theirs and Counter(ours) == Counter(theirs)


def _matched(side: str, block: _Block, wanted: tuple[str, ...], letter: str) -> _Block:
    if block.cells.shape[1] != len(wanted):
        raise ValueError(f"reference {side} has {block.cells.shape[1]} columns, but {side} has {len(wanted)}")
    if block.columns is None or wanted == _numbered(letter, len(wanted)):
        return _Block(block.cells, wanted, block.index)
    for spelt in (str, lambda name: "".join(name.casefold().split())):  # two files may differ in case and spaces
        names, sought = list(map(spelt, block.columns)), list(map(spelt, wanted))
        if set(names) == set(sought) and len(set(names)) == len(names):
            return _Block(block.cells[:, list(map(names.index, sought))], wanted, block.index)
    raise ValueError(f"reference {side} has the columns {list(block.columns)}, but {side} has {list(wanted)}")


def _joined(blocks: list[_Block], names: Any, source: str) -> Units:
    count, prefix = len(blocks[0].cells), f"{source} " if source else ""
    index_side, index = "", None
    for side, block in zip(_SIDES, blocks, strict=False):
        if len(block.cells) != count:
            raise ValueError(
                f"{prefix}inputs has {count} rows, but {prefix}{side} has {len(block.cells)}; each needs one row a unit"
            )
        if index and block.index and list(map(str, index)) != list(map(str, block.index)):
            raise ValueError(
                f"{prefix}{index_side} and {side} have different indexes; they must list the same units in order"
            )
        if not index:
            index_side, index = side, block.index
    if _is_reordered(index_of(names), index):
        warnings.warn(f"rows are named by position, but names {_REORDERED}", stacklevel=4)
    labels = index if names is None else labels_from("names", names, count)
    sides = [
        block.columns or _numbered(letter, block.cells.shape[1])
        for block, letter in zip(blocks, _SIDES.values(), strict=False)
    ]
    units = Units(
        values=np.empty((count, sum(map(len, sides)))),
        input_names=sides[0],
        output_names=sides[1],
        undesirable_names=sides[2] if len(sides) > 2 else (),
        names=range(count) if labels is None or labels == list(range(count)) else labels,
        source=source,
        index=index,
    )
    for group in (units.input_names + units.undesirable_names, units.output_names + units.undesirable_names):
        if repeated := [name for name in group if group.count(name) > 1]:
            raise ValueError(f"the column {repeated[0]!r} is given twice")
    for column, cells in enumerate(cells for block in blocks for cells in block.cells.T):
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
        indexes = [part.index for part in parts if part.index]
        if any(other != indexes[0] for other in indexes):
            raise ValueError(f"the columns of {argument} have different indexes; they must list the same units")
        return _Block(np.hstack([part.cells for part in parts]), tuple(map(str, given)), next(iter(indexes), None))
    if hasattr(given, "to_numpy"):  # a DataFrame or a Series, without importing its library
        labels = list(given.columns) if hasattr(given, "columns") else [getattr(given, "name", None)]
        columns = None if labels in ([None], list(range(len(labels)))) else tuple(map(str, labels))
        cells, index = np.asarray(given.to_numpy()), index_of(given)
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
