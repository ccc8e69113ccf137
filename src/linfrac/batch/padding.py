"""Variables and rows that change nothing, not even the method's steps, added so that problems can share a shape."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linfrac.arrays import Array

#: The entries of the padding that are not 0. A variable is free and appears nowhere; a row is 0 <= inf or 0 = 0.
ABSENT = {"lb": -math.inf, "ub": math.inf, "b_ub": math.inf}

_BY_ROW = ("slack", "row_marginals", "row_places", "rows")


class Size(NamedTuple):
    variables: int
    inequalities: int
    equalities: int

    @property
    def rows(self) -> int:
        return self.inequalities + self.equalities

    def rows_within(self, padded: "Size") -> np.ndarray:
        return np.r_[: self.inequalities, padded.inequalities : padded.inequalities + self.equalities]


def along_axes(records: Any, by_row: Callable[[Array], Array], by_variable: Callable[[Array], Array]) -> Any:
    """Change every vector in nested `linfrac.records`, whose batch axis is last."""

    def changed(name: str, part: Any) -> Any:
        if hasattr(part, "_fields"):
            return part._make(map(changed, part._fields, part))
        if isinstance(part, tuple):
            return tuple(changed(name, each) for each in part)
        if part is None or part.ndim < 2:
            return part
        return by_row(part) if name in _BY_ROW else by_variable(part)

    return changed("", records)


def trimmed(records: Any, size: Size, padded: Size) -> Any:
    """The records of the problem itself, from those of the padded one."""
    rows = size.rows_within(padded)
    return along_axes(records, lambda part: part[rows], lambda part: part[: size.variables])
