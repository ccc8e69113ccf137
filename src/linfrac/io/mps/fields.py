"""From a line of MPS to its fields, and from a field to its number."""

import math
import re
from collections.abc import Callable

from linfrac.io.text import quoted

_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (36, 39), (47, 49), (61, None))
_FIRST_NUMBER = 24
_MOST_FIELDS = 6
# Fortran writes D for double precision, and leaves the letter out to make room for a third digit.
_FORTRAN = re.compile(r"([+-]?(?:\d+\.\d*|\.\d+|\d+(?=[dD])))(?:[dD]([+-]?\d+)|([+-]\d{3}))", re.ASCII)


def free_fields(line: str, is_name: Callable[[str], bool]) -> list[str]:
    """Fields between spaces. From the third on, one that starts with $ and names nothing starts a comment."""
    fields = line.split(None, _MOST_FIELDS)
    if "$" in line:
        for index, field in enumerate(fields[2:], 2):
            if field.startswith("$") and not is_name(field):
                return fields[:index]
    return fields


def fixed_fields(line: str, is_name: Callable[[str], bool]) -> list[str]:
    """All six fields by position, blank or not."""
    for start, end in (_FIELDS[2], _FIELDS[4]):
        if line[start : start + 1] == "$" and not is_name(line[start:end].strip()):
            line = line[:start]
    number = ""
    if line[_FIRST_NUMBER : _FIRST_NUMBER + 12].strip() and len(line[_FIRST_NUMBER:].split(None, 1)) == 1:
        line, number = line[:_FIRST_NUMBER], line[_FIRST_NUMBER:].strip()  # last on its line, it may need 17 digits
    if "\t" in line or any(line[start:end].strip() for start, end in _GAPS):
        raise ValueError("other lines need fixed columns, but this one does not keep to them")
    fields = [line[start:end].strip() for start, end in _FIELDS]
    fields[3] = number or fields[3]
    return fields


def number(field: str) -> float:
    """The value of a field, which may be infinite."""
    try:
        value = float(field)
    except ValueError:
        match = _FORTRAN.fullmatch(field)
        value = float(f"{match[1]}e{match[2] or match[3]}") if match else math.nan
    if value != value or "_" in field:  # Python takes nan and 1_000 for numbers
        advice = "; use a decimal point and no commas" if "," in field else ""
        raise ValueError(f"{quoted(field)} is not a number{advice}")
    return value
