"""What a cell holds, other than a number."""

import datetime
import re
import unicodedata
from typing import Any

from linfrac.dea.reading import words
from linfrac.dea.reading.numerals import Labelled, is_number

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_WHOLE = re.compile(r"\d{1,15}(\.00?|(\.\d+)?E\+\d\d?)?", re.ASCII | re.IGNORECASE)


def text_of(cell: Any) -> str:
    """A cell as a name: on one line, without stray spaces or invisible characters."""
    if type(cell) is float and cell.is_integer():
        cell = int(cell)
    elif isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", str(cell)).split()))


def key_of(cell: Any) -> str:
    """What must agree for two names to be the same."""
    return unicodedata.normalize("NFKC", text_of(cell)).casefold().replace(" ,", ",").replace(", ", ",")


def code_of(cell: Any) -> str:
    """A cell as a name, but a whole number as its digits, where a program wrote 7.0 or 7.0E+00."""
    text = text_of(cell)
    if _WHOLE.fullmatch(plain := unicodedata.normalize("NFKC", text)) and float(plain).is_integer():
        return plain if plain.isdigit() else text_of(float(plain))
    return text


def is_missing(cell: Any) -> bool:
    """Empty, or a mark such as n/a that stands for no value."""
    return bool(words.MISSING.fullmatch(text_of(cell)))


def is_date(cell: Any) -> bool:
    """A day, a quarter or a year."""
    return bool(words.DATE.fullmatch(text_of(cell)))


def is_amount(cell: Any) -> bool:
    """A number that is not a year, which might name a column."""
    return cell != "" and is_number(cell) and not is_date(cell)


def is_text(cell: Any) -> bool:
    """Words or a code: not a number and not a date."""
    text = text_of(cell) if isinstance(cell, str | Labelled) else ""
    return any(map(str.isalnum, text)) and not is_number(text) and not words.DATE.fullmatch(text)


def texts_of(cells: list[Any]) -> list[str]:
    return [cell if cell == "" else text_of(cell) for cell in cells]
