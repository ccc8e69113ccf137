"""Which vectors of a graph are stored, and which share a loop. One that is read once is computed where it is read."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from linfrac_backends.compiler.symbols import COMPARISONS, Scope, Symbol

BLOCKS = "loop", "when"
_VIEWS = {"slice", "concat", "repeat", "enter", "arange"}
_CHEAPER_THAN_STORING = {*_VIEWS, "negative", "abs", "astype", "logical_not", *COMPARISONS}
_ALWAYS_STORED = {"routine", "input", "state", "final"}
_PASSES = 10  # that a loop is taken to make
_DEEPEST = 40  # expression, which Python writes by recursion
_MOST_FUSED = 24


class Step(NamedTuple):
    """One scalar, routine or block, or vectors and reductions of one length that are computed in one loop."""

    symbols: list[Symbol]
    unstored: set[Symbol]  # those that nothing outside the step reads
    last_reads: list[Symbol]  # the vectors whose memory is free after it


class Schedule:
    def __init__(self, outputs: Sequence[Symbol]) -> None:
        self.symbols, self._outputs = _in_order(outputs), outputs
        self.stored = _worth_storing(self.symbols, outputs)
        self._by_scope: defaultdict[Scope, list[Symbol]] = defaultdict(list)
        self._reads: dict[Symbol, dict[Symbol, bool]] = {}
        for symbol in self.symbols:
            if symbol in self.stored:
                self._by_scope[symbol.scope].append(symbol)

    def finals(self, block: Symbol) -> list[Symbol]:
        return [each for each in self._by_scope[block.scope] if each.op == "final" and each.args[0] is block]

    def steps(self, scope: Scope, results: Iterable[Symbol]) -> list[Step]:
        """The work of a scope, after which `results` can be read."""
        waiting = [symbol for symbol in self._by_scope[scope] if symbol.op not in ("state", "final")]
        unmade, groups = set(waiting), []
        while waiting:
            scalars = (each for each in waiting if _is_scalar(each) and unmade.isdisjoint(self._needs(each)))
            group = [next(scalars, waiting[0])]
            if (length := _loop_length(group[0])) is not None:
                for symbol in waiting[1:]:
                    if (
                        _loop_length(symbol) == length
                        and len(group) < _MOST_FUSED
                        and self._joins(symbol, set(group), unmade)
                    ):
                        group.append(symbol)
            groups.append(group)
            unmade.difference_update(group)
            waiting = [symbol for symbol in waiting if symbol in unmade]

        seen, steps = set(self._read_by(results)), []
        for group in reversed(groups):
            reads = {read for symbol in group for read in self.reads(symbol)}
            unstored = {symbol for symbol in group if symbol.length is not None and symbol not in seen}
            last = [read for read in reads - seen if read.scope == scope and read.op != "state"]
            steps.append(Step(group, unstored if _loop_length(group[0]) is not None else set(), last))
            seen |= reads
        return steps[::-1]

    def reads(self, symbol: Symbol) -> dict[Symbol, bool]:
        """The stored symbols that computing this one reads, each with whether only at the entry in hand."""
        if symbol not in self._reads:
            found = self._read_by(symbol.args)
            if symbol.op in BLOCKS:
                inside = (
                    read
                    for each in self._by_scope[symbol.detail.scope]
                    if each.op != "final"
                    for read in self.reads(each)
                )
                found = {read: False for read in (*found, *inside) if read.scope.depth <= symbol.scope.depth}
            elif symbol.op in ("slice", "concat", "routine") or (symbol.length is None and symbol.op != "reduce"):
                found = dict.fromkeys(found, False)
            self._reads[symbol] = found
        return self._reads[symbol]

    def _read_by(self, symbols: Iterable[Symbol]) -> dict[Symbol, bool]:
        found: dict[Symbol, bool] = {}
        for symbol in symbols:
            for read, is_aligned in ({symbol: True} if symbol in self.stored else self.reads(symbol)).items():
                found[read] = found.get(read, True) and is_aligned
        return found

    def _needs(self, symbol: Symbol) -> Iterable[Symbol]:
        return (read.args[0] if read.op == "final" else read for read in self.reads(symbol))

    def _joins(self, symbol: Symbol, group: set[Symbol], unmade: set[Symbol]) -> bool:
        reads = self.reads(symbol)
        return all(
            need not in unmade or (need.length is not None and reads.get(need, False) and need in group)
            for need in self._needs(symbol)
        )


def _is_scalar(symbol: Symbol) -> bool:
    return symbol.length is None and symbol.op not in ("reduce", *BLOCKS)


def _loop_length(symbol: Symbol) -> int | None:
    if symbol.op == "reduce":
        return symbol.args[0].length
    return None if symbol.op in ("routine", "input") else symbol.length


def _in_order(outputs: Sequence[Symbol]) -> list[Symbol]:
    """The symbols that the outputs depend on, in the order in which the method made them."""
    found, waiting = set(), list(outputs)
    while waiting:
        if (symbol := waiting.pop()) not in found:
            found.add(symbol)
            waiting += symbol.args
    return sorted(found, key=lambda symbol: symbol.serial)


def is_shared(symbol: Symbol) -> bool:
    """Whether it is an input that all members share, which is read where it lies."""
    return symbol.op == "input" and symbol.detail.is_shared


def _in_memory(symbol: Symbol, through: tuple[str, ...]) -> Symbol:
    while symbol.op in through:
        symbol = symbol.args[0]
    return symbol


def _worth_storing(symbols: Sequence[Symbol], outputs: Sequence[Symbol]) -> set[Symbol]:
    """The vectors whose entries would otherwise be computed about twice or more, and those that must lie in memory."""
    stored = {symbol for symbol in symbols if symbol.op in _ALWAYS_STORED or symbol.length is None}
    loops = {symbol.detail.scope for symbol in symbols if symbol.op == "loop"}
    reads: defaultdict[Symbol, float] = defaultdict(float)  # of the average entry
    for output in outputs:
        reads[output] += 1
    for symbol in reversed(symbols):
        if symbol.op == "routine":  # its first argument is a matrix, and it goes back and forth in the others
            stored |= {_in_memory(arg, ("slice", "enter")) for arg in symbol.args[1:]}
            if (matrix := _in_memory(symbol.args[0], ("enter", "abs"))).op == "concat":
                stored.add(matrix)
        elif symbol.op == "loop":  # all of the next state is computed before any of this one is overwritten
            stored |= set(symbol.args[len(symbol.args) // 2 :])
        if reads[symbol] > 1.5 and symbol.op not in _CHEAPER_THAN_STORING:
            stored.add(symbol)
        times = 1.0 if symbol in stored else reads[symbol]
        for arg in dict.fromkeys(symbol.args):
            share = symbol.shape[0] / arg.shape[0] if symbol.op == "slice" else 1.0
            is_repeated = symbol.scope.depth > arg.scope.depth and (symbol.scope in loops or symbol.op != "enter")
            reads[arg] += times * share * (_PASSES if is_repeated else 1)

    depths: dict[Symbol, int] = {}
    for symbol in symbols:
        depths[symbol] = 1 + max((depths[arg] for arg in symbol.args if arg not in stored), default=0)
        if depths[symbol] > _DEEPEST:
            stored.add(symbol)
    return {symbol for symbol in stored if not is_shared(symbol)}
