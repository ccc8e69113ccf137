"""What reading a file gives: columns of numbers that keep the names of the units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from linfrac.dea.reading.header import positions_of


@dataclass(frozen=True, eq=False)
class Columns:
    """Named columns with a row for each unit. It has the part of a DataFrame's interface that the analyses use."""

    values: np.ndarray
    columns: tuple[str, ...]
    index: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, key: str | Sequence[str]) -> Any:
        """One column's numbers, or for a list of names, those columns."""
        names = [key] if isinstance(key, str) else list(key)
        if unknown := [name for name in names if name not in self.columns]:
            raise KeyError(f"there is no column {unknown[0]!r}; the columns are {list(self.columns)}")
        values = self.values[:, [self.columns.index(name) for name in names]]
        return values[:, 0] if isinstance(key, str) else Columns(values, tuple(names), self.index)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def to_numpy(self) -> np.ndarray:
        return self.values


class Table(tuple[Columns, Columns]):
    """The pair (inputs, outputs), so that `efficiency(*table)` and `reference=table` work.

    Attributes:
        inputs, outputs, undesirable: the columns; `undesirable` is None if none was asked for. Their index names each
            row, by its unit and, in a panel, its period.
        names: each row's unit, or range(1, n + 1) if the file names none.
        periods: each row's period, or None if none was asked for. They are numbers if all of them are.
        source, rows: the file, and each unit's row in it.
        notes: what was assumed or left out.
    """

    undesirable: Columns | None
    names: Sequence[Any]
    periods: list[Any] | None
    source: str
    rows: list[int]
    notes: list[str]
    _positions: list[int]

    def __new__(cls, pair: Sequence[Columns], **attributes: Any) -> Self:
        table = super().__new__(cls, pair)
        vars(table).update(attributes)
        return table

    @property
    def inputs(self) -> Columns:
        return self[0]

    @property
    def outputs(self) -> Columns:
        return self[1]

    def spelling(self, typed: Sequence[str]) -> list[str]:
        """The table's own names for columns that were typed in any letter case, or by their numbers in the file."""
        names = [name for part in self._parts() for name in part.columns]
        numbered = {str(position + 1): name for position, name in zip(self._positions, names, strict=True)}
        typed = [name if name in names else numbered.get(name, name) for name in typed]
        return [names[position] for position in positions_of(typed, names)]

    def to_frame(self) -> Any:
        """Every column that was read, as a pandas DataFrame."""
        import pandas as pd

        columns = {name: part[name] for part in self._parts() for name in part.columns}
        return pd.DataFrame(columns, index=pd.Index(self.inputs.index.tolist(), name="unit"))

    def _parts(self) -> list[Columns]:
        return [*self] if self.undesirable is None else [*self, self.undesirable]

    def __repr__(self) -> str:
        sides = zip(("inputs", "outputs", "undesirable"), self._parts(), strict=False)
        listed = ", ".join(f"{side}={list(part.columns)}" for side, part in sides)
        return f"<Table of {len(self.rows)} rows from {self.source}: {listed}>"
