"""Stata's .dta files, in formats 113 to 119 (Stata 8 and later).

pandas and pyreadstat read them too, but either would add over 10 MB to every installation.
"""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from linfrac.dea.reading.numerals import Labelled
from linfrac.dea.reading.sheets import MAX_CELLS, Worksheet

_TAGGED = b"<stata_dta>"
_NUMBERS = {251: "i1", 252: "i2", 253: "i4", 254: "f4", 255: "f8"}
_TAGGED_NUMBERS = {65530: "i1", 65529: "i2", 65528: "i4", 65527: "f4", 65526: "f8", 32768: "u8"}  # u8 points to text
_FIRST_MISSING = {"i1": 101, "i2": 32741, "i4": 2147483621, "f4": 2.0**127, "f8": 2.0**1023}


@dataclass
class _Reader:
    content: bytes
    encoding: str
    at: int = 0
    order: Literal["little", "big"] = "little"

    def damage(self) -> ValueError:
        return ValueError(f"this Stata file is damaged or cut short at byte {min(self.at, len(self.content))}")

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.content) - self.at:
            raise self.damage()
        self.at += size
        return self.content[self.at - size : self.at]

    def skips(self, tag: bytes) -> bool:
        """Whether `tag` comes next. If so, it is passed."""
        return self.content.startswith(tag, self.at) and bool(self.take(len(tag)))

    def expect(self, tag: bytes, at: int | None = None) -> None:
        self.at = self.at if at is None else min(at, len(self.content))
        if not self.skips(tag):
            raise self.damage()

    def integer(self, size: int, signed: bool = False) -> int:
        return int.from_bytes(self.take(size), self.order, signed=signed)

    def text(self, raw: bytes) -> str:
        raw = raw.partition(b"\0")[0]
        try:
            return raw.decode(self.encoding)
        except UnicodeError:  # before format 118, text is in the code page of the machine that saved it
            return raw.decode("cp1252", "replace")

    def texts(self, count: int, size: int) -> list[str]:
        return [self.text(self.take(size)) for _ in range(count)]

    def records(self, kinds: list[str], count: int) -> np.ndarray:
        if not kinds or count * len(kinds) > MAX_CELLS:
            raise ValueError(f"the Stata header gives {count:,} rows of {len(kinds)} cells; the limit is {MAX_CELLS:,}")
        record = np.dtype([(f"v{at}", kind) for at, kind in enumerate(kinds)])
        record = record.newbyteorder("<" if self.order == "little" else ">")
        return np.frombuffer(self.take(count * record.itemsize), record)

    def kind(self, code: int, numbers: dict[int, str], longest: int) -> str:
        if code not in numbers and not 0 < code <= longest:
            raise self.damage()
        return numbers.get(code, f"S{code}")

    def value_labels(self, name_size: int) -> tuple[str, dict[int, str]]:
        self.take(4)
        name = self.text(self.take(name_size + 3))
        count, size = self.integer(4), self.integer(4)
        starts = [self.integer(4) for _ in range(count)]
        values = [self.integer(4, signed=True) for _ in range(count)]
        text = self.take(size)
        return name, {value: self.text(text[at : at + 256]) for value, at in zip(values, starts, strict=True)}


_Parts = tuple[list[str], np.ndarray, list[dict[int, str]], dict[int, str]]
"""The variables' names, the records, each variable's value labels, and the long texts that records point to."""


def is_stata(content: bytes) -> bool:
    return content.startswith(_TAGGED) or bool(re.match(rb"[\x66-\x73][\x01\x02]\x01[\x00\x01]", content))


def dataset(content: bytes, encoding: str | None) -> Worksheet:
    """The variables' names as row 0, so that the other rows have Stata's observation numbers."""
    reader = _Reader(content, encoding or "utf-8")
    names, records, labels, texts = _tagged(reader) if content.startswith(_TAGGED) else _plain(reader)
    columns = [_cells(reader, records[f"v{at}"], labelled, texts) for at, labelled in enumerate(labels)]
    return Worksheet(None, [(at, dict(enumerate(row))) for at, row in enumerate([names, *zip(*columns, strict=True)])])


def _cells(reader: _Reader, column: np.ndarray, labels: dict[int, str], texts: dict[int, str]) -> list[Any]:
    kind, values = column.dtype.str[1:], column.tolist()
    if kind.startswith("S"):
        return [reader.text(value) for value in values]
    if kind == "u8":
        return [texts.get(value, "") for value in values]
    return [
        "" if value >= _FIRST_MISSING[kind] else Labelled(value, labels[value]) if value in labels else value
        for value in values
    ]


def _check_format(release: int, known: range) -> None:
    if release not in known:
        raise ValueError(f"this is Stata's format {release}, and 113 to 119 are read; use `saveold`, or export a CSV")


def _plain(reader: _Reader) -> _Parts:
    release, order, _, _ = reader.take(4)
    _check_format(release, range(113, 116))
    reader.order = "big" if order == 1 else "little"
    width, count = reader.integer(2), reader.integer(4)
    reader.take(81 + 18)  # label and date
    kinds = [reader.kind(code, _NUMBERS, 244) for code in reader.take(width)]
    names = reader.texts(width, 33)
    reader.take(2 * (width + 1) + (12 if release == 113 else 49) * width)  # sort order and formats
    label_names = reader.texts(width, 33)
    reader.take(81 * width)  # descriptions
    while not reader.skips(bytes(5)):  # characteristics
        reader.take(1)
        reader.take(reader.integer(4))
    records = reader.records(kinds, count)
    labels: dict[str, Any] = {}
    while reader.at < len(reader.content):
        labels.update([reader.value_labels(33)])
    return names, records, [labels.get(name, {}) for name in label_names], {}


def _tagged(reader: _Reader) -> _Parts:
    reader.expect(_TAGGED + b"<header><release>")
    if not (digits := reader.take(3)).isdigit():
        raise reader.damage()
    _check_format(release := int(digits), range(117, 120))
    reader.expect(b"</release><byteorder>")
    reader.order = "big" if reader.take(3) == b"MSF" else "little"
    reader.expect(b"</byteorder><K>")
    width = reader.integer(4 if release == 119 else 2)
    reader.expect(b"</K><N>")
    count, name_size = (reader.integer(4), 33) if release == 117 else (reader.integer(8), 129)
    reader.expect(b"<map>", max(reader.content.find(b"</header><map>"), 0) + len(b"</header>"))
    starts = [reader.integer(8) for _ in range(14)]
    reader.expect(b"<variable_types>", starts[2])
    kinds = [reader.kind(reader.integer(2), _TAGGED_NUMBERS, 2045) for _ in range(width)]
    reader.expect(b"</variable_types><varnames>")
    names = reader.texts(width, name_size)
    reader.expect(b"<value_label_names>", starts[6])
    label_names = reader.texts(width, name_size)
    reader.expect(b"<data>", starts[9])
    records = reader.records(kinds, count)
    reader.expect(b"</data><strls>")
    texts = {}
    labels: dict[str, Any] = {}
    bits = 8 * {117: 4, 118: 2, 119: 3}[release]  # of a pointer that give the variable; the rest give the row
    while reader.skips(b"GSO"):
        variable, row, _ = reader.integer(4), reader.integer(4 if release == 117 else 8), reader.take(1)
        pointer = variable + (row << bits) if reader.order == "little" else (variable << 64 - bits) + row
        texts[pointer] = reader.text(reader.take(reader.integer(4)))
    reader.expect(b"</strls><value_labels>")
    while reader.skips(b"<lbl>"):
        labels.update([reader.value_labels(name_size)])
        reader.expect(b"</lbl>")
    return names, records, [labels.get(name, {}) for name in label_names], texts
