"""From the text of an LP file to its numbers, names and operators."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from linfrac.io import limits
from linfrac.io.text import lines, quoted

_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_OPERATORS = r"(?P<arrow><?->)|(?P<sign>[+-])|(?P<relation>[<>]=?|=[<>=]?)|(?P<colon>:)"
_NOT_IN_NAMES = r"\s\x00-\x1f+\-*^<>=:\[\]\u2013\u2212\u2264\u2265\u00d7\u00b2"  # the last are typeset operators
_INDEX = r"\[[^\s\[\]]*\]|\([^\s()]*\)"  # may hold anything, as in ship[New-York]
_NAME = rf"[^{_NOT_IN_NAMES}0-9.,;/()](?:{_INDEX}|[^{_NOT_IN_NAMES}]){{0,{limits.MAX_NAME}}}"
_WORD = r"(?:Priority|Weight|AbsTol|RelTol)(?==)|[^\s*^\[\]](?:\S*[^\s:])?"

_STANDARD = re.compile(rf"(?P<number>{_NUMBER})|{_OPERATORS}|(?P<name>{_NAME})|(?P<other>\S)")
_SPACED = re.compile(rf"(?P<number>{_NUMBER}(?!\S))|{_OPERATORS}|(?P<name>{_WORD})|(?P<other>\S)")


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    start: int
    """Its place in the line."""
    is_first: bool
    """Whether it begins its line."""

    def __str__(self) -> str:
        return "the end of the file" if self.kind == "end" else quoted(self.text)


class Tokens:
    """The present token and the next. If `spaced`, only a space ends a name, so that 2nd and a-b are names."""

    def __init__(self, text: str, spaced: bool) -> None:
        self._rest = _scan(text, _SPACED if spaced else _STANDARD)
        self.last = Token("start", "", 1, 0, True)
        self.now, self.next = next(self._rest), next(self._rest)

    def take(self) -> Token:
        self.last, self.now, self.next = self.now, self.next, next(self._rest)
        return self.last

    def at_label(self) -> bool:
        return self.next.kind == "colon" and self.now.kind in ("name", "number")


def is_standard_name(word: str) -> bool:
    return (found := _STANDARD.match(word)) is not None and found["name"] == word


def _scan(text: str, pattern: re.Pattern[str]) -> Iterator[Token]:
    number = 1
    for number, line in enumerate(lines(text), 1):
        if line:
            is_first = True
            for found in pattern.finditer(line.partition("\\")[0]):
                if len(word := found[0]) > limits.MAX_NAME:
                    yield Token("long", word[:80], number, found.start(), is_first)
                yield Token(found.lastgroup or "", word, number, found.start(), is_first)
                is_first = False
    while True:
        yield Token("end", "", number, 0, True)
