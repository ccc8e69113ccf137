"""Rows of totals and statistics. They would pass for units, and move the frontier."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from linfrac.dea.units import Units

_Statistic: TypeAlias = Callable[..., Any]

_SUM = r"((grand|sub)[ -]?)?totals?|sum|summe|summa|gesamt|insgesamt|totaal|totale|total général|итого|合计|合計"
_MEAN = r"average|mean|mittelwert|moyenne"
_NEVER_A_UNIT = re.compile(f"{_SUM}|{_MEAN}", re.IGNORECASE)
_STATISTICS: dict[str, tuple[_Statistic, ...]] = {
    f"{_SUM}|{_MEAN}|avg": (np.sum, np.mean),
    r"all|overall": (np.sum,),
    r"min|minimum": (np.min,),
    r"max|maximum": (np.max,),
    r"median": (np.median,),
    r"sd|std|st(d|andard)?[. ]*dev(iation)?": (np.std, partial(np.std, ddof=1)),
}
_BEGINNINGS = {re.compile(rf"({words})\b", re.IGNORECASE): functions for words, functions in _STATISTICS.items()}
_MOST_SUSPECTS = 20  # summaries are few, and at the ends of the table


def without_summaries(units: Units, labels: Sequence[str], rows: Sequence[int], notes: list[str]) -> Units:
    """`units`, less the rows that both are named like a summary and hold one. `labels` are the rows' first cells."""
    titles = [(label.rstrip(": "), str(name).rstrip(": ")) for label, name in zip(labels, units.names, strict=True)]
    suspects = {unit: functions for unit, texts in enumerate(titles) if (functions := _statistics_named(texts))}
    is_kept = np.ones(len(units), bool)
    is_kept[_summaries(units.values, suspects)] = False
    for unit in suspects:
        if not is_kept[unit]:
            notes.append(f"row {rows[unit]} ({labels[unit]!r}) sums up the other rows and was left out")
        elif any(map(_NEVER_A_UNIT.fullmatch, titles[unit])):
            raise ValueError(
                f"row {rows[unit]} ({labels[unit]!r}) is named like a summary, but is not the sum or mean of the "
                "other rows; delete it, or rename it if it is a unit"
            )
    kept = np.flatnonzero(is_kept).tolist()
    values, is_numbered = units.values[kept], isinstance(units.names, range)
    for place, side in ((0, "below"), (-1, "above")):
        if len(kept) > 3 and np.allclose(values[place], values.sum(axis=0) - values[place], rtol=5e-3, atol=0):
            doubt = f"row {rows[kept[place]]} is the sum of the rows {side} it"
            if is_numbered or units.names[kept[place]] == f"row {rows[kept[place]]}":
                raise ValueError(f"{doubt} and has no name; delete it, or name it if it is a unit")
            notes.append(f"{doubt}, and was scored as a unit; delete it if it is a total")
    names = range(1, len(kept) + 1) if is_numbered else [units.names[unit] for unit in kept]
    return replace(units, values=values, names=names, file_rows=[rows[unit] for unit in kept])


def _statistics_named(texts: Sequence[str]) -> tuple[_Statistic, ...]:
    return next((functions for start, functions in _BEGINNINGS.items() if any(map(start.match, texts))), ())


def _summaries(values: np.ndarray, suspects: dict[int, tuple[_Statistic, ...]]) -> list[int]:
    """The suspects that are what their names say of the other rows."""
    # A unit may be called Max or All Saints, so suspects are taken back as units, from the middle outwards.
    left = sorted(suspects, key=lambda unit: min(unit + 0.5, len(values) - 1 - unit))[:_MOST_SUSPECTS]
    while left:
        others = np.delete(values, left, axis=0)
        wrong = [
            unit
            for unit in left
            if len(others) < 2 or not any(_is_shown_as(of(others, axis=0), values[unit]) for of in suspects[unit])
        ]
        if not wrong:
            break
        left.remove(wrong[-1])
    return left


def _is_shown_as(exact: np.ndarray, shown: np.ndarray) -> bool:
    """Spreadsheets save the rounded figures that they show."""
    last_digit = np.select([np.round(shown, places) == shown for places in range(4)], [1, 0.1, 0.01, 0.001], 0)
    return bool((np.abs(shown - exact) <= np.maximum(5e-3 * np.abs(exact), last_digit / 2)).all())
