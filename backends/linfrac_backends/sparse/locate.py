"""From a question in the user's rows to a basis for the finish, with what earlier questions have left to share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from linfrac.arrays import Array
from linfrac.records import Chunk, Guess
from linfrac.transform.charnes_cooper import ratio_of
from linfrac.verdict.question import Settings
from linfrac_backends.sparse.dinkelbach import Ratio
from linfrac_backends.sparse.polyhedron import Basis, Polyhedron
from linfrac_backends.sparse.presolve import Presolved
from linfrac_backends.sparse.program import Found, Program, Question
from linfrac_backends.sparse.scaling import Scales

_WARM_PIVOTS = 500  # and one for each row; beyond them the interior-point method is the quicker way
# A finish that needs more bases than these has lost its way, and another try is quicker.
_BASES_FOR_TIE, _BASES_FOR_CONFLICT, _BASES_FOR_VERTEX, _BASES_AT_LAST = 3, 12, 50, 2000


class Locator:
    """One thread's presolve, reduced program and last basis."""

    def __init__(self, is_late: Callable[[], Any]) -> None:
        self._is_late = is_late
        self._presolved: Any = None
        self._program: Any = None
        self.gave_tie = False  # for the last question about a ratio
        self._units: Any = None  # of the user's rows; the finish judges by them which breaks are negligible
        self._last: Basis | None = None  # in the user's rows

    def locate(self, engine: Any, settings: Settings, chunk: Chunk, start: Guess | None) -> Guess:
        matrix: Any = chunk.A
        whole = Polyhedron(matrix.entries, chunk.b[:, 0], chunk.lb[:, 0], chunk.ub[:, 0], settings.form.inequalities)
        question = Question(engine, settings, chunk, engine.is_second_try)
        ratio = Ratio(*(form[:, 0] for form in ratio_of(chunk)))
        if self._units is None:
            self._units = 1.0 / Scales.of(whole).rows[:, None]
        if whole.has_impossible_limit:
            return _guess(question, Found(whole.slack_basis(), np.inf), self._units)
        found = None
        may_go_on = start is not None or chunk.vertex[0] or chunk.of_sign[0]
        if may_go_on and settings.has_default_method and not question.is_second_try:
            found = self._go_on(question, whole, ratio, None if start is None else Basis.of(start))
        found = found or self._afresh(question, whole, ratio)
        self.gave_tie = self.gave_tie if chunk.of_sign[0] else found.is_tie
        self._last = self._presolved.restore(found.basis, np.subtract(*ratio.cost(found.level)))
        return _guess(question, found._replace(basis=self._last), self._units)

    def _go_on(self, question: Question, whole: Polyhedron, ratio: Ratio, start: Basis | None) -> Found | None:
        """From `start`, or else from the last question's basis."""
        if (last := start or self._last) is None:
            return None
        if start is not None or not whole.has_limits_of(self._presolved.whole):
            # A basis of the user's rows is none of the presolved ones, and other limits would presolve otherwise.
            was_whole = self._program is not None and not self._presolved.reduces
            self._presolved = Presolved(whole, reduces=False, scales=self._presolved.scales if was_whole else None)
            if was_whole:
                self._program.highs.move_to(self._presolved.reduced)
            else:
                self._program = Program(self._presolved.reduced, self._is_late)
            if start is not None or not was_whole:
                self._program.highs.set_basis(last.columns, last.rows)
        if self._program is None:
            return None
        level = ratio.at(np.append(last.x, 1.0))
        return self._program.go_on(question, self._reduced(ratio), level, _WARM_PIVOTS + whole.b.size)

    def _afresh(self, question: Question, whole: Polyhedron, ratio: Ratio) -> Found:
        presolved, is_ours = self._presolved, question.settings.has_default_method  # the paper's keeps its iterates
        reduces = is_ours and not question.is_second_try
        if presolved is None or presolved.reduces != reduces or not whole.has_limits_of(presolved.whole):
            presolved = self._presolved = Presolved(
                whole, reduces=reduces, scales=None if is_ours else Scales.none(whole)
            )
            is_solved, matrix = (
                presolved.conflict or not presolved.reduced.lb.size,
                self._program and self._program.matrix,
            )
            self._program = None if is_solved else Program(presolved.reduced, self._is_late, matrix)
        ratio = self._reduced(ratio)
        if self._program is None:
            basis = presolved.conflict or presolved.reduced.slack_basis()
            return Found(basis, ratio.at(np.append(basis.x, 1.0)))
        question.engine = replace(question.engine, in_users_columns=presolved.point)
        return self._program.solve(question, ratio)

    def _reduced(self, ratio: Ratio) -> Ratio:
        return Ratio(*map(self._presolved.form, ratio))


def _guess(question: Question, found: Found, units: Array) -> Guess:
    columns, rows, x, multipliers = (part[:, None].astype(float) for part in found.basis)
    patience = _BASES_FOR_TIE if found.is_tie else _BASES_FOR_CONFLICT if found.basis.is_conflict else _BASES_FOR_VERTEX
    if question.is_second_try or not question.settings.has_default_method:
        patience = _BASES_AT_LAST
    stop, *counts = np.array([[found.stop, question.nit, question.outer_nit, question.pivots, patience]], np.int32).T
    return Guess(stop, rows, columns, x, multipliers, np.full(1, found.gap), units, *counts)
