"""From the text of an MPS file to what it says, section by section."""

import math
from collections.abc import Callable
from typing import NoReturn

from linfrac.io import dialect
from linfrac.io.model import SENSES, Model, refuse, writer_of
from linfrac.io.mps import refusals
from linfrac.io.mps.fields import fixed_fields, free_fields, number
from linfrac.io.names import listing, suggestion
from linfrac.io.text import line_at, lines, quoted

_PULP_SENSES = {"*SENSE:MINIMIZE": "min", "*SENSE:MAXIMIZE": "max"}  # PuLP states the sense only in a comment
_TAKE_A_VALUE = ("OBJSENSE", "OBJSENS", "OBJNAME")
_BARE_BOUNDS = {"FR": (-math.inf, math.inf), "MI": (-math.inf, None), "PL": (None, math.inf), "BV": (None, None)}


def parse(text: str, relax: bool) -> Model:
    """Read free columns or, failing that, fixed ones. If both fail, the one that got further knows the cause."""
    failures = []
    for fixed in (False, True):
        parser = _Parser(text, fixed, Model(relax, writer_of(text)))
        try:
            return parser.run()
        except ValueError as error:
            failures.append((parser.line_number, str(error)))
    line_number, cause = max(failures, key=lambda failure: failure[0])
    raise ValueError(f"line {line_number}: {cause}")


class _Parser:
    def __init__(self, text: str, fixed: bool, model: Model) -> None:
        self.text, self.fixed, self.model = text, fixed, model
        self.sets: dict[str, dict[str, None]] = {}  # the names of the sets in RHS, RANGES and BOUNDS, in order
        self.is_marked = False  # between MARKER INTORG and INTEND
        self.line_number = 0
        self.section = ""
        self.last_name = ""  # of a column or a set: a blank field repeats it
        self.commented_sense: str | None = None
        self.readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "USERCUTS": self._cut,
            "COLUMNS": self._column,
            "RHS": self._sides,
            "RANGES": self._sides,
            "BOUNDS": self._bound,
            "ENDATA": self._after_end,
        }

    def run(self) -> Model:
        read: Callable[[list[str]], None] = self._before_start
        is_name = self._is_name
        for self.line_number, line in enumerate(lines(self.text), 1):  # noqa: B020
            fields = free_fields(line, is_name)
            if not fields:
                continue
            if line[0] == "*":
                self._comment(line)
            elif (line[0] > " " or len(fields) == 1 or not self.section) and self._begin_section(line, fields):
                read = self.readers.get(self.section, self._before_start)
            elif self.fixed and self.section not in _TAKE_A_VALUE:
                read(self._by_position(line))
            else:
                read(fields)
        if self.section != "ENDATA":
            raise ValueError("the file ends without ENDATA, so it may be cut short")
        if not self.model.columns:
            raise ValueError("the file has no columns")
        self.model.sense = self.model.sense or self.commented_sense
        for section, (first, *others) in self.sets.items():
            if others:
                self.model.notices.append(f"{section} holds several sets: {first} is used, and not {listing(others)}")
        return self.model

    def _comment(self, line: str) -> None:
        self.commented_sense = _PULP_SENSES.get(line.strip().upper(), self.commented_sense)
        if line.lower().startswith(dialect.HINT):
            self.model.hints.update(line[len(dialect.HINT) :].lower().split())
            self.fixed |= dialect.FIXED_COLUMNS in self.model.hints

    def _begin_section(self, line: str, fields: list[str]) -> bool:
        """Whether the line is a heading. Free columns allow data at the margin too, and a column called RHS."""
        word = fields[0].upper()
        refusals.check_section(word)
        if self.section == "ENDATA":
            return False
        if word == "NAME" and not self.model.rows:
            self.model.name = line.strip()[len(word) :].strip() or None
        elif word in _TAKE_A_VALUE and len(fields) == 2:
            self.readers[word](fields[1:])
        elif word not in self.readers or len(fields) > (2 if word == "LAZYCONS" else 1):  # Gurobi adds a level
            if len(fields) == 1 and line[0] > " " and self.model.rows and self.section not in _TAKE_A_VALUE:
                raise ValueError(f"{quoted(fields[0])} is not a section of MPS{suggestion(word, self.readers)}")
            return False
        if self.section.startswith("OBJSENS") and self.model.sense is None:
            raise ValueError("OBJSENSE, just above, says neither MIN nor MAX")
        self.section, self.last_name = word, ""
        return True

    def _by_position(self, line: str) -> list[str]:
        fields = fixed_fields(line, self._is_name)
        if self.section == "COLUMNS":
            fields[1] = fields[1] or self.last_name
        return [field for field in fields if field]

    def _is_name(self, name: str) -> bool:
        return name in self.model.rows or name in self.model.columns

    def _before_start(self, fields: list[str]) -> NoReturn:
        found = quoted(" ".join(fields))
        raise ValueError(
            f"expected a section of MPS, such as ROWS, but found {found}; the formats are MPS, LP and JSON"
        )

    def _after_end(self, fields: list[str]) -> NoReturn:
        if later := refusals.HEADING.search(self.text):  # an old convention puts quadratic terms here
            self.line_number = line_at(self.text, later.start())
            refusals.check_section(later[1].upper())
        raise ValueError(f"{quoted(' '.join(fields))} comes after ENDATA; remove it, or start its line with *")

    def _sense(self, fields: list[str]) -> None:
        sense = SENSES.get(" ".join(fields).lower())
        if sense is None:
            raise ValueError(f"OBJSENSE must be MIN or MAX, not {quoted(' '.join(fields))}")
        if self.model.sense not in (None, sense):
            raise ValueError("OBJSENSE is given as both MIN and MAX")
        self.model.sense = sense

    def _objective(self, fields: list[str]) -> None:
        if self.model.objective is not None:
            raise ValueError(f"OBJNAME takes one name, but {quoted(' '.join(fields))} is a second")
        self.model.objective, self.model.objective_line = " ".join(fields), self.line_number

    def _row(self, fields: list[str]) -> None:
        if len(fields) == 6 and fields[0].upper() == "N":  # one of several objectives: priority, weight, tolerances
            for setting in fields[2:]:
                number(setting)
            self.model.has_priorities = True
        elif len(fields) != 2:
            self._wrong_fields(fields, "a type and a name")
        kind, name = fields[0].upper(), fields[1]
        if kind not in ("N", "L", "G", "E"):
            raise ValueError(f"a row's type must be N, L, G or E, not {quoted(fields[0])}")
        if name in self.model.rows:
            raise ValueError(f"row {quoted(name)} is declared twice")
        self.model.rows[name] = len(self.model.kinds)
        self.model.kinds.append(kind)
        self.model.row_lines.append(self.line_number)

    def _cut(self, fields: list[str]) -> None:
        self.model.check_relaxed("section USERCUTS holds rows for integer variables")
        self._row(fields)

    def _is_marker(self, fields: list[str]) -> bool:
        words = [field.strip("'\"").upper() for field in fields]
        if "MARKER" not in words[:-1]:
            return False
        if words[-1] not in ("INTORG", "INTEND"):
            if "MARKER" not in words[1:-1]:
                return False
            refuse(f"MARKER {words[-1][:20]} marks a special set of variables")
        self.is_marked = words[-1] == "INTORG"
        return True

    def _column(self, fields: list[str]) -> None:
        model = self.model
        if (len(fields) != 3 or fields[1] not in model.rows) and len(fields) != 5 and self._is_marker(fields):
            return
        if len(fields) not in (3, 5):
            self._wrong_fields(fields, "a column, then a row and a value once or twice")
        self.last_name = fields[0]
        column = model.columns.setdefault(fields[0], len(model.columns))
        if self.is_marked:
            model.check_relaxed(f"MARKER INTORG marks integer variables, such as {quoted(fields[0])}")
            model.integers.add(column)
        for place in (1,) if len(fields) == 3 else (1, 3):
            try:
                row = model.rows[fields[place]]
            except KeyError:
                self._unknown(fields[place], model.rows)
            value = number(fields[place + 1])
            if math.isinf(value):
                raise ValueError(f"a coefficient must be finite, not {quoted(fields[place + 1])}")
            model.entry_rows.append(row)
            model.entry_columns.append(column)
            model.entry_values.append(value)
            model.entry_lines.append(self.line_number)

    def _sides(self, fields: list[str]) -> None:
        """A line of RHS or of RANGES."""
        lacks_value = len(fields) == 2 and fields[1] in self.model.rows and fields[0] not in self.model.rows
        if lacks_value or not 2 <= len(fields) <= 5:
            self._wrong_fields(fields, "the set's name, then a row and a value once or twice")
        named = len(fields) % 2
        is_used = self._in_first_set(fields[0] if named else "")
        values = self.model.sides if self.section == "RHS" else self.model.ranges
        for name, text in zip(fields[named::2], fields[named + 1 :: 2], strict=True):
            row, value = self._find(name, self.model.rows), number(text)
            kind = self.model.kinds[row]
            if self.section == "RHS" and kind in "NE" and math.isinf(value):
                raise ValueError(f"{quoted(name)} is an {kind} row, whose right-hand side must be finite")
            if is_used and values.setdefault(row, value) != value:
                raise ValueError(f"row {quoted(name)} has two values in {self.section}, {values[row]} and {value}")

    def _bound(self, fields: list[str]) -> None:
        kind, rest = fields[0].upper(), fields[1:]
        refusals.check_bound(kind)
        if kind in _BARE_BOUNDS:
            limits: tuple[float | None, float | None] = _BARE_BOUNDS[kind]
            columns = self.model.columns
            if len(rest) == 3 or (len(rest) == 2 and rest[0] in columns and rest[1] not in columns):
                number(rest.pop())  # some writers put a value here, which means nothing
        elif kind in ("LO", "UP", "FX", "LI", "UI"):
            if len(rest) < 2 or (len(rest) == 2 and rest[1] in self.model.columns and not self._is_name(rest[0])):
                self._wrong_fields(fields, "a type, the set's name, a column and a value")
            value = number(rest.pop())
            limits = (None if kind in ("UP", "UI") else value, None if kind in ("LO", "LI") else value)
        else:
            refusals.check_section(kind)
            raise ValueError(f"a bound's type must be LO, UP, FX, FR, MI or PL, not {quoted(fields[0])}")
        if len(rest) not in (1, 2):
            self._wrong_fields(fields, "a type, the set's name, a column and a value")
        model, name = self.model, rest[-1]
        if len(rest) == 1:  # with no set's name, a field is more likely missing than the column new
            self._find(name, model.columns)
        if not self._in_first_set(rest[0] if len(rest) == 2 else ""):
            return
        model.bound(name, *limits)
        if kind in ("BV", "LI", "UI"):
            model.check_relaxed(f"bound type {kind} makes integer variables, such as {quoted(name)}")
            (model.binaries if kind == "BV" else model.integers).add(model.columns[name])

    def _in_first_set(self, name: str) -> bool:
        self.last_name = name or self.last_name
        if not self.last_name:
            return True
        sets = self.sets.setdefault(self.section, {})
        sets[self.last_name] = None
        return next(iter(sets)) == self.last_name

    def _find(self, name: str, known: dict[str, int]) -> int:
        return known[name] if name in known else self._unknown(name, known)

    def _unknown(self, name: str, known: dict[str, int]) -> NoReturn:
        thing, section = ("row", "ROWS") if known is self.model.rows else ("column", "COLUMNS")
        raise ValueError(f"{thing} {quoted(name)} is not in {section}{suggestion(name, known)}") from None

    def _wrong_fields(self, fields: list[str], expected: str) -> NoReturn:
        refusals.check_section(fields[0].upper())  # an indented heading that names its row looks like data
        raise ValueError(f"a line of {self.section} holds {expected}, not {quoted(' '.join(fields))}")
