"""From the text of an LP file to what it says."""

import math
import re
from collections.abc import Iterator
from itertools import count
from typing import NoReturn

from linfrac.io import dialect, limits
from linfrac.io.assembly import assemble
from linfrac.io.lp.sections import at_heading, take_heading
from linfrac.io.lp.tokens import Tokens, is_standard_name
from linfrac.io.model import SENSES, Model, Request, refuse, writer_of
from linfrac.io.names import listing
from linfrac.io.text import quoted
from linfrac.problem import Problem

_KINDS = dict.fromkeys(("<", "<=", "=<"), "L") | dict.fromkeys((">", ">=", "=>"), "G") | {"=": "E", "==": "E"}
_SENSES = SENSES | {"minimum": "min", "maximum": "max"}
_MIRRORED = {"L": "G", "G": "L", "E": "E"}
_INFINITIES = ("inf", "infinity")
_PRIORITIES = ("priority", "weight", "abstol", "reltol")
#: These put spaces between terms, and write names as they were given, even those that the format forbids.
_SPACED_WRITERS = ("Gurobi", "HiGHS", "SCIP")
_NAME = re.compile(r"^\\(?:\*? *Problem(?: name)? *:| Model |\* (?=\S+ \*\\))(.*?)(?:\*\\)?$", re.MULTILINE)
_GLPK_CONSTANT = re.compile(r"\\\* constant term = ([+-]?\d{1,20}(?:\.\d*)?(?:e[+-]?\d\d?)?) \*\\")


def read(text: str, request: Request, notices: list[str]) -> Problem:
    """The problem in `text`. What the user should know about it is added to `notices`."""
    limits.check_lines(text)
    writer = writer_of(text)
    failures = []
    for spaced in (False, True) if writer == "PuLP" else (writer in _SPACED_WRITERS,):  # PuLP allows a name like 2nd
        parser = _Parser(Tokens(text, spaced), Model(request.relax, writer, "objective"), spaced)
        try:
            model = parser.run()
        except ValueError as error:
            failures.append((parser.line or parser.tokens.last.line, str(error)))
            continue
        if named := _NAME.search(text[:2000]):
            model.name = named[1].strip() or None
        _follow_writer(model, text)
        return assemble(model, request, notices)
    line, cause = max(failures, key=lambda failure: failure[0])
    raise ValueError(f"line {line}: {cause}")


def _follow_writer(model: Model, text: str) -> None:
    """Read what the writer meant, where the format's own rules would make it another problem."""
    names = list(model.columns)
    if model.writer == "GLPK" and (constant := _GLPK_CONSTANT.search(text)):
        model.sides[0] = model.sides.get(0, 0.0) - float(constant[1])
        model.notices.append(f"the objective includes the constant {constant[1]}, which GLPK wrote in a comment")
    only_upper = [column for column in model.upper if column not in model.lower]
    if model.writer == "OR-Tools" and only_upper:
        model.lower.update(dict.fromkeys(only_upper, -math.inf))
        model.notices.append(
            "OR-Tools wrote this file, so a variable with only an upper bound is unbounded below, where other readers "
            f"take 0: {listing([names[column] for column in only_upper])}"
        )
    elif negative := [names[column] for column in only_upper if model.upper[column] < 0]:
        model.notices.append(
            "a negative upper bound leaves the lower bound at 0 in the LP format, so nothing is feasible (write "
            f"-inf <= x to free it): {listing(negative)}"
        )
    quotients = (name for name in names if "/" in name and re.fullmatch(r"[^/]+/[\d.]+", name))
    if odd := [*(name for name in names if not is_standard_name(name)), *quotients]:
        model.notices.append(f"each of these is read as one name, not as arithmetic: {listing(odd)}")


class _Parser:
    def __init__(self, tokens: Tokens, model: Model, spaced: bool) -> None:
        self.tokens, self.model, self.spaced = tokens, model, spaced
        self.labels: list[str | None] = []
        self.line = 0  # of an error that is not at the last token taken
        self.joined: str | None = None  # the first term like 2nd

    def run(self) -> Model:
        tokens = self.tokens
        self._objectives()
        section = ""
        while tokens.now.kind != "end":
            if heading := self._heading(section):
                take_heading(tokens)
                if (section := heading) == "end":
                    return self._finished()
            elif not section:
                self._expected("+, - or Subject To")
            else:
                self._statement(section)
        raise ValueError("the file ends without End, so it may be cut short")

    def _heading(self, section: str) -> str | None:
        tokens = self.tokens
        heading = at_heading(tokens)
        if heading == "constraints" and section:
            return None
        is_listed = section.endswith("variables") and tokens.now.text in self.model.columns
        if is_listed and tokens.next.kind != "end" and (tokens.now.start or self.model.writer == "PuLP"):
            return None
        return heading

    def _statement(self, section: str) -> None:
        model, tokens = self.model, self.tokens
        if section == "bounds":
            self._bound()
        elif section in ("constraints", "lazy constraints", "user cuts"):
            self._constraint()
            if section == "user cuts":
                model.check_relaxed("User Cuts holds rows for integer variables")
        elif section in ("integer variables", "binary variables"):
            column = model.bounded_column(name := self._name())
            model.check_relaxed(f"{quoted(name)} is among the {section}")
            (model.binaries if section == "binary variables" else model.integers).add(column)
        else:
            tokens.take()
            refuse(f"the file has {section}")

    def _objectives(self) -> None:
        tokens, model = self.tokens, self.model
        if tokens.now.text.lower() not in _SENSES:
            self._expected("Minimize or Maximize")
        model.sense = _SENSES[tokens.take().text.lower()]
        if tokens.now.kind == "colon":
            tokens.take()
        if tokens.now.text.lower().startswith("multi") and not tokens.now.is_first:
            while not tokens.now.is_first:  # multi-objectives
                tokens.take()
            model.has_priorities = True
        while not model.kinds or (model.has_priorities and tokens.at_label()):
            label, line = self._label(), tokens.now.line
            while model.has_priorities and tokens.now.text.lower() in _PRIORITIES and tokens.next.text == "=":
                tokens.take(), tokens.take(), self._value()
            terms, constant = self._expression(in_objective=True)
            self._add_row(label, "N", terms, -constant if constant else None, line)

    def _constraint(self) -> None:
        tokens = self.tokens
        line, label = tokens.now.line, self._label()
        is_infinite = tokens.now.kind == "sign" and tokens.next.text.lower() in _INFINITIES
        terms, constant = ({}, self._value()) if is_infinite else self._expression()
        kind, sign, first = self._relation(), self._signs(), None
        is_complete = tokens.now.kind == "number" and tokens.next.is_first
        if not (terms or constant is None or is_complete):  # low <= terms <= high
            first, (terms, constant) = constant, self._expression(sign)
            if kind == "E" or _KINDS.get(tokens.now.text) != kind:
                raise ValueError("a constraint has its variables on the left and a number on the right")
            kind, sign = self._relation(), 1.0
        side = sign * self._value()
        if tokens.now.kind == "arrow":
            refuse("the file has indicator constraints")
        if not (tokens.now.is_first or tokens.at_label() or at_heading(tokens)):
            self._expected("a new line after the constraint's right-hand side, which is one number")
        if constant and self.spaced:
            raise ValueError("a number stands alone among the terms; if it is a variable's name, rename it")
        if math.isnan(side := side - (constant or 0.0)) or (kind == "E" and math.isinf(side)):
            raise ValueError("the right-hand side of an equality must be finite")
        self._add_row(label, kind, terms, side, line)
        if first is not None:
            other = label and label + dialect.RANGE_SUFFIX
            self._add_row(other, _MIRRORED[kind], terms, first - (constant or 0.0), line)

    def _expression(self, sign: float = 1.0, in_objective: bool = False) -> tuple[dict[int, float], float | None]:
        """The coefficient of each column, and the constant if there is one. `sign` is the first term's."""
        tokens, columns = self.tokens, self.model.columns
        terms: dict[int, float] = {}
        constant = None
        while (is_signed := tokens.now.kind == "sign") or (not terms and constant is None):
            factor, sign = sign * self._signs(), 1.0
            number = tokens.take() if tokens.now.kind == "number" else None
            if number:
                factor *= float(number.text)
                if tokens.now.text == "*" and tokens.next.kind == "name":
                    tokens.take()
            if tokens.now.kind == "name" and not (tokens.now.is_first and self._ends_expression(in_objective)):
                name = tokens.take()
                if number and (number.line, number.start + len(number.text)) == (name.line, name.start):
                    self.joined = self.joined or number.text + name.text
                column = columns.setdefault(name.text, len(columns))
                total = terms[column] = terms[column] + factor if column in terms else factor
            elif number:
                total = constant = (constant or 0.0) + factor
            elif is_signed:
                self._expected("a number or a variable")
            else:
                break
            if not math.isfinite(total):
                raise ValueError("a coefficient is too large for a floating-point number")
        return terms, constant

    def _ends_expression(self, in_objective: bool) -> bool:
        tokens = self.tokens
        if tokens.at_label():
            return True
        is_term = tokens.next.kind == "sign" and not tokens.next.is_first  # of a variable called st
        return in_objective and not is_term and at_heading(tokens) is not None

    def _bound(self) -> None:
        """x free, or x with a relation and a number on one side or on both."""
        tokens, sides = self.tokens, []
        is_infinity = tokens.now.text.lower() in _INFINITIES and tokens.now.text not in self.model.columns
        if tokens.now.kind != "name" or is_infinity:
            value = self._value()
            sides.append((_MIRRORED[self._relation()], value))
        name = self._name()
        if not sides and tokens.now.text.lower() == "free":
            tokens.take()
            sides = [("G", -math.inf), ("L", math.inf)]
        elif not sides or tokens.now.kind == "relation":
            sides.append((self._relation(), self._value()))
        if len(sides) == 2 and {kind for kind, _ in sides} != {"L", "G"}:
            raise ValueError(f"the two relations around {quoted(name)} must point the same way")
        if not tokens.now.is_first and tokens.now.kind == "name" and tokens.next.is_first and not at_heading(tokens):
            self._expected("a new line after a bound, which is one number")
        for kind, value in sides:
            self.model.bound(name, None if kind == "L" else value, None if kind == "G" else value)

    def _label(self) -> str | None:
        if not self.tokens.at_label() or (not self.model.kinds and at_heading(self.tokens)):
            return None
        label, _ = self.tokens.take(), self.tokens.take()
        return label.text

    def _signs(self) -> float:
        sign = 1.0
        while self.tokens.now.kind == "sign":
            sign = -sign if self.tokens.take().text == "-" else sign
        return sign

    def _value(self) -> float:
        sign = self._signs()
        if self.tokens.now.kind != "number" and self.tokens.now.text.lower() not in _INFINITIES:
            self._expected("a number")
        return sign * float(self.tokens.take().text)

    def _relation(self) -> str:
        if self.tokens.now.kind != "relation":
            self._expected("<=, >= or =")
        return _KINDS[self.tokens.take().text]

    def _name(self) -> str:
        if self.tokens.now.kind != "name":
            self._expected("a variable")
        return self.tokens.take().text

    def _add_row(self, label: str | None, kind: str, terms: dict[int, float], side: float | None, line: int) -> None:
        model, row = self.model, len(self.labels)
        self.labels.append(label)
        model.kinds.append(kind)
        model.row_lines.append(line)
        model.entry_rows.extend([row] * len(terms))
        model.entry_columns.extend(terms)
        model.entry_values.extend(terms.values())
        if side is not None:
            model.sides[row] = side

    def _finished(self) -> Model:
        model = self.model
        if self.tokens.now.kind != "end":
            raise ValueError(f"{self.tokens.take()} comes after End; remove it, or start its line with \\")
        if not model.columns:
            raise ValueError("the file has no variables")
        if self.joined and model.writer == "PuLP":
            model.notices.append(f"{self.joined} is read as a number times a variable; if it is a name, rename it")
        model.rows = {name: row for row, name in enumerate(self._row_names())}
        return model

    def _row_names(self) -> Iterator[str]:
        """A row with no label is R1, R2, ... by its place, and one that repeats a label has that place added."""
        taken, seen = {*self.labels, *self.model.columns}, set()
        objectives = self.model.kinds.count("N")
        for place, label in enumerate(self.labels, 1 - objectives):
            if label is None or label in seen:
                stem = f"{label}#{place}" if label else f"R{place}" if place > 0 else "obj"
                label = next(name for marks in count() if (name := stem + "_" * marks) not in taken)
                taken.add(label)
            seen.add(label)
            yield label

    def _expected(self, what: str) -> NoReturn:
        last, found = self.tokens.last, self.tokens.now
        self.line = found.line
        is_index = last.kind == "name" and (last.line, last.start + len(last.text)) == (found.line, found.start)
        is_product = found.text in ("^", "\u00b2") or (found.text == "*" and last.kind == "name")
        if is_product or (found.text == "[" and not is_index):
            refuse("the file has quadratic terms")
        if found.kind == "long":
            raise ValueError(f"{found} is longer than the limit of {limits.MAX_NAME:,} characters")
        advice = {
            ",": "; use a decimal point and no commas",
            "(": "; brackets cannot group terms",
            "/": "; the LP format has no division and its comments start with \\",
            "[": "; a name cannot hold a space",
        }.get(found.text, "")
        if ";" in (found.text, last.text[-1:]) or found.text + self.tokens.next.text in ("/*", "//"):
            advice = "; this looks like lp_solve's format, not CPLEX's (lp_solve -wfmps converts it to MPS)"
        after = "" if last.kind == "start" else f" after {last}"
        raise ValueError(f"expected {what}, but found {found}{after}{advice}")
