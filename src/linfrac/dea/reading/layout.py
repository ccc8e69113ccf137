"""What to read from a file, and how to settle what the file leaves open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """The arguments of `read`, which explains them."""

    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()
    undesirable: Sequence[str] = ()
    id: str | None = None
    period: str | None = None
    period_sheets: bool | Sequence[str] = False
    sheet: str | None = None
    range: str | None = None
    header: int | None = None
    skip_rows: Sequence[str] = ()
    keep_rows: Sequence[str] = ()
    drop_incomplete: bool = False
    decimal: str | None = None
    encoding: str | None = None

    @property
    def wanted(self) -> list[Sequence[str]]:
        """The lists of columns: inputs, outputs, undesirable outputs, the ID and the period. Some may be empty."""
        labels = ([] if name is None else [name] for name in (self.id, self.period))
        return [self.inputs, self.outputs, self.undesirable, *labels]


def row_span(item: str) -> range | None:
    """The rows that `5` or `5-9` stands for. Anything else is a unit's name."""
    span = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", item, re.ASCII)
    return range(int(span[1]), int(span[2] or span[1]) + 1) if span else None
