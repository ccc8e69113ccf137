"""The engine that the method runs on while its arrays are symbols."""

from collections.abc import Callable
from typing import Any, NamedTuple

from linfrac.arrays import leaves, tree_map
from linfrac.protocols import Abilities
from linfrac.transform.bordered import Bordered
from linfrac_backends.compiler.cholesky import cholesky
from linfrac_backends.compiler.lu import SymbolicInverse
from linfrac_backends.compiler.symbols import BOOL, OUTSIDE, Scope, Symbol, node, unsupported
from linfrac_backends.generic.grouped import Grouped
from linfrac_backends.generic.normal_equations import NormalEquations


class Block(NamedTuple):
    """A loop or a branch. Its symbol's arguments are the cells' first values, their next ones, and a branch's mask."""

    scope: Scope
    states: tuple[Symbol, ...] = ()  # what a loop's body reads the cells as
    active: int = -1  # the cell that tells whether a loop goes on


class Tracer:
    """An `Engine`. `is_late` is a symbol, if time can be up."""

    can = Abilities(eager=False, quick_arithmetic=None, compiled=True)

    def __init__(self, is_late: Symbol | bool = False) -> None:
        self._scope, self._is_late = OUTSIDE, is_late

    def run(self, stage: Callable[..., Any], settings: Any, *arrays: Any) -> Any:
        return stage(self, settings, *arrays)

    def loop(self, body: Callable[[Any, Any], Any], fixed: Any, state: Any) -> Any:
        outer = self._scope
        self._scope = inner = outer.inner()
        current = tree_map(lambda first: Symbol("state", [], first.length, first.dtype, None, inner), state)
        following = tree_map(_copy_if_moved, body(fixed, current), current)
        self._scope = outer
        states = tuple(leaves(current))
        active = next(place for place, each in enumerate(states) if each is current.active)
        return self._results("loop", Block(inner, states, active), state, following)

    def when(self, mask: Symbol, function: Callable[[Any], Any], fixed: Any, otherwise: Any) -> Any:
        outer = self._scope
        self._scope = inner = outer.inner()
        entered: dict[int, Symbol] = {}

        def enter(symbol: Symbol) -> Symbol:
            """An input that nothing has read yet is read within the branch, if at all."""
            is_unread = symbol.op == "input" and not symbol.is_read
            op, args, detail = ("input", [], symbol.detail) if is_unread else ("enter", [symbol], None)
            return entered.setdefault(symbol.serial, Symbol(op, args, symbol.length, symbol.dtype, detail, inner))

        results = function(tree_map(enter, fixed))
        self._scope = outer
        return self._results("when", Block(inner), otherwise, results, mask)

    def observe(self, snapshot: Callable[[], Any] | None = None) -> Symbol | bool:
        return self._is_late

    def locate(self, iterate: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        return iterate(self, settings, chunk) if start is None else start

    def assembled(self, matrix: Any) -> Any:
        return matrix

    def factor(self, matrix: Bordered, h: Symbol, w: Symbol, shift: Symbol, *, refine: bool) -> Any:
        return NormalEquations.of(_cholesky, matrix, h, w, shift, refine=refine)

    def invert(self, matrix: Any, rows: Symbol, columns: Symbol, units: Symbol, threshold: Symbol) -> Any:
        return SymbolicInverse.of(matrix, rows, columns, units, threshold)

    def _results(self, op: str, block: Block, first: Any, following: Any, *mask: Symbol) -> Any:
        before, after = leaves(first), leaves(following)
        if [(each.shape, each.dtype) for each in before] != [(each.shape, each.dtype) for each in after]:
            unsupported("a loop or a branch that changes a shape or a type")
        whole, places = Symbol(op, [*before, *after, *mask], None, BOOL, block, self._scope), iter(range(len(before)))
        return tree_map(lambda each: node("final", [whole], each.length, each.dtype, next(places)), first)


def _cholesky(matrix: Any, weights: Symbol, diagonal: Symbol, shift: Symbol) -> Any:
    core, column, row = matrix
    if isinstance(core, Grouped):
        return core.cholesky(cholesky, column, row, weights, diagonal, shift)
    return cholesky(matrix, weights, diagonal, shift)


def _copy_if_moved(following: Symbol, current: Symbol) -> Symbol:
    """The loop overwrites its state, so a part that only moves to another place needs memory of its own."""
    is_moved = following.op == "state" and following is not current
    return node("repeat", [following], following.length, following.dtype) if is_moved else following
