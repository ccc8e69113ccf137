"""The least ratio over one polyhedron: our interior-point method, then HiGHS's crossover and pivots from its point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from linfrac.arrays import NO_LIMIT
from linfrac.ipm.driver import follow_path
from linfrac.records import Chunk, Stop
from linfrac.transform.charnes_cooper import Form, homogenise
from linfrac.verdict.settings import Settings
from linfrac_backends.sparse.dinkelbach import Ratio, descend
from linfrac_backends.sparse.highs import Highs
from linfrac_backends.sparse.matrix import SparseMatrix
from linfrac_backends.sparse.method import SparseMehrotra, bound_passes_value, indicated
from linfrac_backends.sparse.polyhedron import BASIC, SUSPECT, Basis, Polyhedron
from linfrac_backends.sparse.ties import between_vertices

_FEW_PIVOTS = 200  # and one for each row
_HASTY = SparseMehrotra(hasty=True)
_SHED = 1e-12  # a share of the residual that is as good as none


@dataclass
class Question:
    """The terms of one question, and the work that has gone into it."""

    engine: Any
    settings: Settings
    chunk: Chunk
    is_second_try: bool  # the finish could not confirm the first basis
    follows_conflict: bool  # and that basis was meant to prove a conflict
    nit: int = 0
    outer_nit: int = 0
    pivots: int = 0


class Found(NamedTuple):
    basis: Basis
    level: float  # the f of the cost c - f d that its multipliers belong to
    stop: int = Stop.IDENTIFIED
    gap: float = np.inf
    is_tie: bool = False  # the point has been moved off its vertex


class Program:
    """A polyhedron, with the ordering of its matrix and HiGHS's basis, which later questions use again."""

    def __init__(self, polyhedron: Polyhedron, is_late: Callable[[], Any], matrix: SparseMatrix | None = None) -> None:
        self.highs, self._is_late = Highs(polyhedron, is_late), is_late
        self.matrix = matrix if matrix is not None and matrix.equals(polyhedron.A) else SparseMatrix(polyhedron.A)

    def go_on(self, question: Question, ratio: Ratio, level: float, most: int = NO_LIMIT) -> Found | None:
        """From HiGHS's basis, if at most that many pivots lead to an end."""
        before = self.highs.pivots
        level, has_ended, ray, before_pole = descend(self.highs, ratio, level, most)
        question.pivots += self.highs.pivots - before
        if before_pole is not None:
            return Found(self.highs.polyhedron.basis_at(before_pole), level)
        basis = self.highs.basis(ray) if has_ended else None
        return None if basis is None else Found(basis, level)

    def solve(self, question: Question, ratio: Ratio) -> Found:
        """A basis, or the interior point where a limit stopped the search or HiGHS could do nothing with it."""
        is_ours, chunk = question.settings.has_default_method, question.chunk
        method = SparseMehrotra(hasty=True, converged=(1e-9, 1e-9)) if question.is_second_try else _HASTY
        if question.follows_conflict:
            origin = Found(self.highs.polyhedron.slack_basis(), np.inf)
            if conflict := self._conflict(question, origin):
                return conflict
        interior, runs_off = self._iterate(question, ratio, method if is_ours else question.settings.method)
        seems_empty = is_ours and runs_off
        if seems_empty:
            # The multipliers that run off are nearly a proof, which a few pivots mostly complete.
            most = _FEW_PIVOTS + self.highs.polyhedron.b.size
            conflict = None if question.is_second_try else self._seek_feasibility(question, ratio, interior, most)
            if conflict := conflict or self._conflict(question, interior):
                return conflict
            interior, runs_off = self._iterate(question, ratio, SparseMehrotra())
        if interior.stop >= Stop.ITERATION_LIMIT:
            return interior

        vertex = self._cross_over(question, ratio, interior._replace(level=np.inf) if runs_off else interior)
        is_in_doubt = vertex is None or (question.is_second_try and vertex.basis.is_conflict)
        if is_in_doubt and is_ours and not seems_empty and not self._is_late():
            vertex = self._conflict(question, interior) or vertex
        if self._is_late():
            return interior._replace(stop=Stop.TIME_LIMIT)
        if vertex is None:
            return interior._replace(basis=self.highs.basis() or interior.basis)
        if interior.stop == Stop.AT_EPS:  # whoever stops the paper's method early wants its iterate
            return interior._replace(basis=Basis(*vertex.basis[:2], *interior.basis[2:]))
        if chunk.vertex[0] or chunk.of_sign[0] or vertex.basis.is_conflict or interior.stop == Stop.DIVERGED:
            return vertex
        moved = between_vertices(self.highs, vertex.basis, interior.basis, ratio, vertex.level)
        return vertex._replace(basis=moved, is_tie=moved is not vertex.basis)

    def _iterate(self, question: Question, ratio: Ratio, method: Any) -> tuple[Found, bool]:
        """The interior point, and whether its multipliers run off, as they do if no feasible point has D > 0."""
        (_, b, lb, ub, inequalities), chunk, form = self.highs.polyhedron, question.chunk, question.settings.form
        if question.settings.has_default_method:
            form = Form(inequalities, bool(np.all(lb == 0) and np.all(ub == np.inf) and np.all(b < np.inf)))
        # `ratio_of` is to give this ratio back, while the log still shows the user's sense and question.
        top, bottom = chunk.side * chunk.sense * ratio.numerator, chunk.side * ratio.denominator
        top, bottom = (bottom, -chunk.side * ratio.numerator) if chunk.of_sign[0] else (top, bottom)
        vectors = (each[:, None] for each in (b, lb, ub, top[:-1], bottom[:-1]))
        chunk = Chunk(self.matrix, *vectors, top[-1:], bottom[-1:], *chunk[8:])  # type: ignore[call-arg]
        program = homogenise(question.engine, form, chunk, embedded=method.embedded)
        chunk = chunk._replace(steps=chunk.steps - question.nit)
        iterate = follow_path(question.engine, method, question.settings.kernel, program, chunk)
        question.nit, question.outer_nit = question.nit + iterate.nit[0], question.outer_nit + iterate.outer_nit[0]

        point, stop, gap = indicated(program, iterate)
        runs_off = iterate.stop[0] == Stop.DIVERGED and bound_passes_value(program, iterate)
        return Found(point, ratio.at(np.append(point.x, 1.0)), stop, gap), runs_off

    def _cross_over(self, question: Question, ratio: Ratio, interior: Found) -> Found | None:
        return self._seek_feasibility(question, ratio, interior) or self.go_on(question, ratio, interior.level)

    def _seek_feasibility(
        self, question: Question, ratio: Ratio, interior: Found, most: int = NO_LIMIT
    ) -> Found | None:
        """Leave HiGHS at a feasible basis near the interior point. Returns a conflict, if that stands in the way."""
        highs, before = self.highs, self.highs.pivots
        highs.set_cost(*ratio.cost(interior.level))
        highs.cross_over(interior.basis)
        is_infeasible = highs.has_basis and not highs.reach_feasibility(most)
        question.pivots += highs.pivots - before
        basis = highs.basis() if is_infeasible else highs.stuck_basis() if most < NO_LIMIT else None
        return basis and Found(basis, interior.level)

    def _conflict(self, question: Question, interior: Found) -> Found | None:
        """Minimise the share tau of one point's residual that no point can shed. Its multipliers stay bounded.

        If tau is above 0, a slack takes its place in the basis, and that slack's row of the tableau is the proof.
        """
        A, b, lb, ub, split = self.highs.polyhedron
        least = np.where(np.arange(b.size) < split, 0.0, -np.inf)
        points = (np.clip(x, lb, ub) for x in (0.0, interior.basis.x))
        x = min(points, key=lambda x: np.abs(np.maximum(A @ x - b, least)).sum())
        residual = np.maximum(A @ x - b, least)
        eased = sparse.hstack([A, sparse.csr_array(-residual[:, None])], format="csr")
        program = Program(Polyhedron(eased, b, np.append(lb, 0.0), np.append(ub, np.inf), split), self._is_late)
        ratio = Ratio(*np.eye(2, lb.size + 2, lb.size))
        aside = replace(question, chunk=question.chunk._replace(of_sign=np.ones(1, bool)))
        aside.engine = replace(question.engine, in_users_columns=None)
        point, _ = program._iterate(aside, ratio, SparseMehrotra())
        vertex = program._cross_over(aside, ratio, point) if point.stop < Stop.ITERATION_LIMIT else None
        question.nit, question.outer_nit, question.pivots = aside.nit, aside.outer_nit, aside.pivots
        if point.stop >= Stop.ITERATION_LIMIT:
            return interior._replace(stop=point.stop)
        if vertex is None or vertex.basis.columns[-1] != BASIC or not vertex.basis.x[-1] > _SHED:
            return None
        columns, rows, x, multipliers = vertex.basis
        rows[np.argmax(np.abs(multipliers * residual))] = SUSPECT
        return Found(Basis(columns[:-1], rows, x[:-1], multipliers), np.inf)
