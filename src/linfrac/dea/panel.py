"""Which row of a long table is which unit in which period, and in what order the periods come."""

import calendar
import itertools
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from linfrac.dea.units import Units, check_row_order, index_of, labels_from

ABSENT = -1
_MONTHS = {
    name.lower(): month for names in (calendar.month_name, calendar.month_abbr) for month, name in enumerate(names)
}
_DECIMAL = re.compile(r"[-+]?\d+(?:\.\d+)?")
_FIELD = re.compile(rf"\d+|(?<![a-z])(?:{'|'.join(filter(None, _MONTHS))})(?![a-z])")


@dataclass(frozen=True)
class Panel:
    names: list[Any]
    """The units, in the order of their first rows."""
    periods: list[Any]
    """From first to last."""
    rows: np.ndarray
    """For each period and unit, its row of the table, or ABSENT."""


def panel_of(data: Units, units: Any, periods: Any, order: Any) -> Panel:
    if units is None or periods is None:
        raise ValueError("give units= and periods=, which say for each row whose it is and when")
    if order is None and getattr(getattr(periods, "dtype", None), "ordered", False):  # a pandas Categorical
        order = periods.dtype.categories
    names, times = (_labels(argument, given, data) for argument, given in (("units", units), ("periods", periods)))
    check_row_order("units", units, data.index)
    check_row_order("periods", periods, data.index or index_of(units))
    ordered = _in_order(times) if order is None else _as_given(times, order)
    if len(ordered) < 2:
        raise ValueError(f"a change needs two periods, but every row is of {ordered[0]!r}")
    columns = {name: place for place, name in enumerate(dict.fromkeys(names))}
    places = {period: place for place, period in enumerate(ordered)}
    rows = np.full((len(places), len(columns)), ABSENT)
    for row, (name, period) in enumerate(zip(names, times, strict=True)):
        if (earlier := rows[places[period], columns[name]]) != ABSENT:
            first, second = (at if data.file_rows is None else data.file_rows[at] for at in (earlier, row))
            raise ValueError(f"unit {name!r} has two rows for period {period!r}: rows {first} and {second}")
        rows[places[period], columns[name]] = row
    if not ((rows[:-1] != ABSENT) & (rows[1:] != ABSENT)).any():
        raise ValueError("no unit is in two adjacent periods; each must have the same name in every period")
    return Panel(list(columns), ordered, rows)


def _labels(argument: str, given: Any, data: Units) -> list[Any]:
    if isinstance(given, np.ndarray) and given.dtype.kind == "M":  # as a list, nanoseconds would be plain integers
        given = given.astype("datetime64[us]") if np.datetime_data(given.dtype)[0] == "ns" else given
    labels = [
        label.item() if isinstance(label, np.generic) else label for label in labels_from(argument, given, len(data))
    ]
    for row, label in enumerate(labels):
        if isinstance(label, list | dict | set):
            raise ValueError(f"{argument} must have one label for each row, not {label!r}")
        if label is None or (label == label) is not True or label == "":  # NaN, NaT and NA are not equal to themselves
            raise ValueError(f"{argument} is empty in row {row if data.file_rows is None else data.file_rows[row]}")
    return labels


def _as_given(times: list[Any], order: Any) -> list[Any]:
    if isinstance(order, str) or not hasattr(order, "__iter__"):
        raise ValueError(f"order must be a list of the periods from first to last, not {order!r}")
    listed = list(map(str, order))
    places = {period: place for place, period in enumerate(listed)}
    if repeated := [period for place, period in enumerate(listed) if places[period] != place]:
        raise ValueError(f"the order of the periods has {repeated[0]} twice")
    if unlisted := [period for period in dict.fromkeys(times) if str(period) not in places]:
        raise ValueError(f"the order of the periods leaves out {unlisted[0]!r}")
    return sorted(set(times), key=lambda period: places[str(period)])


def _in_order(times: list[Any]) -> list[Any]:
    """Numbers and dates by value, and text by the numbers in it. Where that fails, as the rows have them."""
    periods = list(dict.fromkeys(times))
    if not all(isinstance(period, str) for period in periods):
        try:
            return sorted(periods)
        except TypeError:
            kinds = " and ".join(sorted({type(period).__name__ for period in periods}))
            raise ValueError(f"the periods mix {kinds}, so they have no order; make them all of one kind") from None
    readings = [sorted(periods, key=keys.__getitem__) for keys in _readings(periods) if keys is not None]
    if readings and all(reading == readings[0] for reading in readings):
        return readings[0]
    listed = ", ".join(itertools.islice(periods, 8)) + (", ..." if len(periods) > 8 else "")
    warnings.warn(
        f"the periods' names do not show their order, so it is taken from the rows: {listed}. "
        "To choose another, give order= or --period-order",
        stacklevel=4,
    )
    return periods


def _readings(periods: list[str]) -> list[dict[str, Any] | None]:
    """The keys of each way to read the names: 2019.5 may be the middle of the year, or May."""
    texts = [period.strip() for period in periods]
    if not all(map(_DECIMAL.fullmatch, texts)):
        return [_calendar_keys(periods)]
    values = dict(zip(periods, map(float, texts), strict=True))
    if any(value < 0 or value.is_integer() for value in values.values()):  # there is no month 0
        return [values if len(set(values.values())) == len(periods) else None]
    is_padded = any(text.endswith("0") for text in texts)  # 2019.10 beside 2019.9 is October
    return [_calendar_keys(periods), None if is_padded else values]


def _calendar_keys(periods: list[str]) -> dict[str, tuple[int, ...]] | None:
    """For names like t10, 2019-03-31, 2019/20, Q1 2020 and Mar 2020. None if they could be read in two ways."""
    texts = [period.strip().lower() for period in periods]
    if len({_FIELD.sub("#", text) for text in texts}) != 1:
        return None
    fields = np.array([[_MONTHS.get(field) or float(field) for field in _FIELD.findall(text)] for text in texts])
    fields = fields[:, (fields != fields[0]).any(axis=0)]
    is_year = [column.min() >= 1000 for column in fields.T]
    if _may_wrap(texts) or all(re.fullmatch(r"t ?- ?\d+", text) for text in texts):  # t-2 may be a lag
        return None
    if fields.shape[1] == 2 and is_year[1] and not is_year[0]:
        fields = fields[:, ::-1]
    elif fields.shape[1] > 1 and not is_year[0]:
        # Fields that never fall as another rises give one order, whichever of them leads.
        rising = fields[np.lexsort(fields.T)]
        if (np.diff(rising, axis=0) < 0).any():
            return None
    keys = dict(zip(periods, map(tuple, fields.tolist()), strict=True))
    return keys if len(set(keys.values())) == len(periods) else None


def _may_wrap(texts: list[str]) -> bool:
    """Whether the names may hold years of two digits from both sides of a century's end, as FY99 and FY00 do."""
    leading = [match.group() for text in texts if (match := re.search(r"\d+", text))]
    return all(len(digits) == 2 for digits in leading) and bool((np.diff(sorted(map(int, leading))) > 50).any())
