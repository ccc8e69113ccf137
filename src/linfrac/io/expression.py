"""Linear expressions in column names, such as `2*x - y/4 + 1`.

Real column names hold digits, signs, brackets and spaces, so no fixed rule can tell where one ends. The parser takes
the longest text that is the name of a column and is followed by a space, an operator or the end.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from linfrac.io.names import suggestion
from linfrac.io.text import quoted

_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?P<exponent>[eE][+-]?\d+)?", re.ASCII)
_WORD = re.compile(r"[^\s+\-*/]+|.", re.DOTALL)
_OPERATORS = "+-*/"


class Affine(NamedTuple):
    """coefficients'x + constant."""

    coefficients: np.ndarray
    constant: float


class Vocabulary(NamedTuple):
    """The names in a file."""

    columns: Sequence[str]
    rows: Collection[str]
    row: Callable[[str], Affine]


def resolve(argument: str, text: str, vocabulary: Vocabulary, notices: list[str]) -> Affine:
    """The row that `text` names, or else the expression that it spells. `argument` is for messages."""
    name = text.strip()
    if name not in vocabulary.rows:
        return _Parser(argument, name, vocabulary).expression()
    if name in vocabulary.columns:
        notices.append(f"the {argument} {name!r} is taken as the row of that name; write '1*{name}' for the column")
    elif _NUMBER.fullmatch(name):
        notices.append(f"the {argument} {name!r} is taken as the row of that name; write '+{name}' for the number")
    return vocabulary.row(name)


class _Parser:
    def __init__(self, argument: str, text: str, vocabulary: Vocabulary) -> None:
        self.argument, self.text, self.vocabulary = argument, text, vocabulary
        self.position = 0
        self.index = {name: index for index, name in enumerate(vocabulary.columns)}
        self.uses = Counter(vocabulary.columns)
        self.longest = max(map(len, self.index))

    def expression(self) -> Affine:
        sums = [0.0] * (len(self.vocabulary.columns) + 1)  # the constant comes last
        while True:
            sign = self._signs()
            factor, column = self._term()
            sums[-1 if column is None else column] += sign * factor
            if not self._peek():
                break
        if not all(map(math.isfinite, sums)):
            self._fail("a coefficient is too large for a floating-point number")
        return Affine(np.array(sums[:-1]), sums[-1])

    def _signs(self) -> float:
        sign = 1.0
        while self._peek() in ("+", "-") and (self.position or self._name(0) is None):
            sign = -sign if self._take() == "-" else sign
        return sign

    def _term(self) -> tuple[float, int | None]:
        """A product of numbers and at most one column: its coefficient, and the column's index."""
        factor, column = 1.0, None
        operator, after_number = "*", False
        while True:
            atom = self._atom(after_number and operator == "*")
            if isinstance(atom, str):
                if column is not None or operator == "/":
                    self._fail(f"it is not linear in {atom!r}")
                column = self.index[atom]
            elif operator == "/" and atom == 0:
                self._fail("it divides by 0")
            else:
                factor = factor / atom if operator == "/" else factor * atom
            after_number = not isinstance(atom, str)
            if self._peek() in ("", "+", "-"):
                return factor, column
            if self._peek() in ("*", "/"):
                operator = self._take()
            elif after_number and operator == "*" and self._name(self.position):
                continue  # as in 2x
            else:
                self._fail(f"an operator is missing before {quoted(self.text[self.position :])}")

    def _atom(self, is_multiplied: bool) -> str | float:
        """The name or number that comes next."""
        if not self._peek():
            self._fail("a name or a number is missing at the end")
        start = self.position
        name, number = self._name(start), _NUMBER.match(self.text, start)
        if name and number and number.group() == name:  # a column called 7, say
            self.position = number.end()
            if self._peek() == "*" and not is_multiplied:
                return float(name)
            if not is_multiplied:
                self._fail(f"{name} is a number and a column; write 1*{name} for the column, or respell the number")
        if name and not (number and number.end() > start + len(name)):
            if self.uses[name] > 1:
                self._fail(f"{self.uses[name]} columns are called {name!r}")
            self.position = start + len(name)
            return name
        if not number or not (self._ends_word(number.end()) or self._name(number.end())):
            self._fail_on_word(start)
        if number["exponent"] and (column := self._name(number.start("exponent"))):
            self._fail(f"{number.group()} is a number or a multiple of {column!r}; use * or respell the number")
        self.position = number.end()
        return float(number.group())

    def _name(self, start: int) -> str | None:
        """The longest column name that begins at `start`."""
        ends = range(min(len(self.text), start + self.longest), start, -1)
        candidates = (self.text[start:end] for end in ends if self._ends_word(end))
        return next((candidate for candidate in candidates if candidate in self.index), None)

    def _ends_word(self, end: int) -> bool:
        return end == len(self.text) or self.text[end] in _OPERATORS or self.text[end].isspace()

    def _peek(self) -> str:
        """The next character that is not a space; empty at the end."""
        while self.text[self.position : self.position + 1].isspace():
            self.position += 1
        return self.text[self.position : self.position + 1]

    def _take(self) -> str:
        self.position += 1
        return self.text[self.position - 1]

    def _fail_on_word(self, start: int) -> NoReturn:
        word = _WORD.findall(self.text, start)[0]
        if word in _OPERATORS:
            self._fail(f"a name or a number is missing before {word!r}")
        if word in self.vocabulary.rows:
            self._fail(f"{word!r} is a row, and a row can only stand alone")
        if word.lstrip("0123456789.").startswith("("):
            self._fail("brackets cannot group terms; multiply them out")
        alone = word == self.text
        known = [*self.index, *(self.vocabulary.rows if alone else ())]
        self._fail(f"no {'row or ' if alone else ''}column is called {quoted(word)}{suggestion(word, known)}")

    def _fail(self, cause: str) -> NoReturn:
        raise ValueError(f"{self.argument} {quoted(self.text)}: {cause}")
