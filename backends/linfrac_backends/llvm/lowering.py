"""From a graph of symbols to loops. A vector that is read once is never stored: it is computed where it is read."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

from llvmlite import ir

from linfrac_backends.llvm.code import I32, I64, POINTER, Code, Index, Memory, Value
from linfrac_backends.llvm.symbols import COMPARISONS, OUTSIDE, Scope, Symbol

_CHEAPER_THAN_STORING = {"slice", "concat", "repeat", "negative", "abs", "astype", *COMPARISONS}
_ALWAYS_STORED = {"routine", "state", "final"}
_PASSES = 10  # that a loop is taken to make
_IDENTITIES = {"add": 0, "maximum": -math.inf, "minimum": math.inf, "logical_or": 0, "logical_and": 1}


class Reader:
    """A vector, for a routine to index."""

    def __init__(self, lowering: "Lowering", symbol: Symbol) -> None:
        self._lowering, self._symbol = lowering, symbol

    def __getitem__(self, index: Index) -> Value:
        return self._lowering.entry(self._symbol, 0, index, {})


class Lowering:
    """Writes the loop over packs of members, each of which reads its inputs, does all the work and writes `outputs`.

    The table has three words for each of the `inputs` arrays and then each output: its address, and the strides in
    bytes between entries and between members. Lanes beyond the last member repeat that member.
    """

    def __init__(self, code: Code, inputs: int, outputs: Sequence[Symbol]) -> None:
        self._code, self._symbols = code, _in_order(outputs)
        self._stored = _worth_storing(self._symbols, outputs)
        self._scalars: dict[Symbol, Value] = {}
        self._memory: dict[Symbol, Memory] = {}
        for first in code.range(0, code.count, code.lanes):
            self._members = [code.apply("minimum", code.count - 1, first + lane) for lane in range(code.lanes)]
            self._write_scope(OUTSIDE)
            for place, output in enumerate(outputs, inputs):
                for index, value in self._entries(output):
                    for lane, address in enumerate(self._addresses(place, index)):
                        code.builder.store(code.builder.extract_element(value.register, I32(lane)), address)
        code.builder.ret_void()

    def entry(self, symbol: Symbol, start: int, step: Index, known: dict[tuple[int, int], Value]) -> Value:
        """The entry at `start + step`. `start` alone chooses the part of a concatenation."""
        key = symbol.serial, start
        if symbol in self._scalars:
            return self._scalars[symbol]
        if key not in known:
            is_stored = symbol in self._memory
            known[key] = self._memory[symbol][step + start] if is_stored else self._compute(symbol, start, step, known)
        return known[key]

    def _compute(self, symbol: Symbol, start: int, step: Index, known: dict[tuple[int, int], Value]) -> Value:
        code, op, args = self._code, symbol.op, symbol.args
        if op == "constant":
            return code.constant(float.fromhex(symbol.detail), symbol.dtype)
        if op == "input":
            vector = code.vector_type(symbol.dtype)(ir.Undefined)
            for lane, address in enumerate(self._addresses(symbol.detail, step + start)):
                number = code.builder.load(address, typ=code.scalar_type(symbol.dtype), align=1)
                vector = code.builder.insert_element(vector, number, I32(lane))
            return Value(code, vector)
        if op == "slice":
            return self.entry(args[0], start + symbol.detail, step, known)
        if op == "concat":
            part, offset = [(part, offset) for part, offset in _parts(symbol) if offset <= start][-1]
            return self.entry(part, start - offset, step, known)
        if op == "reduce":
            return self._reduce(symbol.detail, args[0])
        values = [self.entry(arg, start, step, known) for arg in args]
        if op in ("entry", "repeat"):
            return values[0]
        if op == "astype":
            return code.astype(values[0], args[0].dtype, symbol.dtype)
        return code.where(*values) if op == "where" else code.apply(op, *values)

    def _write_scope(self, scope: Scope) -> None:
        for symbol in self._symbols:
            if symbol.scope != scope or symbol.op in ("state", "final"):
                continue
            if symbol.op == "loop":
                self._write_loop(symbol)
            elif symbol.op == "routine":
                memory = self._code.array(symbol.shape[0])
                symbol.detail(self._code, memory, *(Reader(self, arg) for arg in symbol.args))
                self._memory[symbol] = memory
            elif symbol.length is None:
                self._scalars[symbol] = self._compute(symbol, 0, 0, {})
            elif symbol in self._stored:
                self._memory[symbol] = self._copy(symbol)

    def _write_loop(self, loop: Symbol) -> None:
        """It runs until no lane is active. A lane that has finished keeps its state."""
        code, (states, active), count = self._code, loop.detail, len(loop.detail[0])
        cells = {state: self._copy(first) for state, first in zip(states, loop.args[:count], strict=True)}
        for _ in code.repeat_while(lambda: code.any_lane(cells[active][0])):
            self._bind(cells)
            self._write_scope(active.scope)
            for state, following in zip(states, loop.args[count:], strict=True):
                for index, value in self._entries(following):
                    cells[state][index] = code.where(self._scalars[active], value, cells[state][index])
        self._bind(
            {end: cells[states[end.detail]] for end in self._symbols if end.op == "final" and end.args[0] is loop}
        )

    def _bind(self, cells: dict[Symbol, Memory]) -> None:
        self._scalars |= {symbol: cell[0] for symbol, cell in cells.items() if symbol.length is None}
        self._memory |= {symbol: cell for symbol, cell in cells.items() if symbol.length is not None}

    def _copy(self, symbol: Symbol) -> Memory:
        if symbol.length is None:
            return self._code.variable(self._scalars[symbol])
        memory = self._code.array(symbol.length, symbol.dtype)
        for index, value in self._entries(symbol):
            memory[index] = value
        return memory

    def _reduce(self, op: str, vector: Symbol) -> Value:
        code = self._code
        if vector.dtype.kind == "i" and op != "add":
            total = code.variable(self.entry(vector, 0, 0, {}))
        else:
            total = code.variable(code.constant(_IDENTITIES[op], vector.dtype))
        for _, value in self._entries(vector):
            total[0] = code.apply(op, value, total[0])
        return total[0]

    def _entries(self, symbol: Symbol) -> Iterator[tuple[Index, Value]]:
        """One loop for each stretch within which no concatenation changes parts."""
        length = symbol.shape[0]
        for start, stop in pairwise(sorted({0, length} | {at for at in self._seams(symbol) if 0 < at < length})):
            for step in self._code.range(0, stop - start):
                yield step + start, self.entry(symbol, start, step, {})

    def _seams(self, symbol: Symbol) -> set[int]:
        if symbol.length is None or symbol in self._memory:
            return set()
        if symbol.op == "concat":
            return {
                offset + at
                for part, offset in _parts(symbol)
                for at in (0, *self._seams(part))
                if 0 <= at < part.shape[0]
            }
        shift = symbol.detail if symbol.op == "slice" else 0
        return {at - shift for arg in symbol.args for at in self._seams(arg)}

    def _addresses(self, place: int, index: Index) -> list[Any]:
        code, table = self._code, Memory(self._code, self._code.table, I64)
        base = code.builder.inttoptr(table[3 * place].register, POINTER)
        row, stride = code.offset(base, table[3 * place + 1] * index, ir.IntType(8)), table[3 * place + 2]
        return [code.offset(row, stride * member, ir.IntType(8)) for member in self._members]


def _parts(concatenation: Symbol) -> Iterator[tuple[Symbol, int]]:
    return zip(concatenation.args, accumulate((part.shape[0] for part in concatenation.args), initial=0), strict=False)


def _in_order(outputs: Sequence[Symbol]) -> list[Symbol]:
    """The symbols that the outputs depend on, in the order in which the method made them."""
    found, waiting = set(), list(outputs)
    while waiting:
        if (symbol := waiting.pop()) not in found:
            found.add(symbol)
            waiting += symbol.args
    return sorted(found, key=lambda symbol: symbol.serial)


def _worth_storing(symbols: Sequence[Symbol], outputs: Sequence[Symbol]) -> set[Symbol]:
    """The vectors whose entries would otherwise be computed about twice or more, and those that must lie in memory."""
    stored = {symbol for symbol in symbols if symbol.op in _ALWAYS_STORED or symbol.length is None}
    reads: defaultdict[Symbol, float] = defaultdict(float)  # of the average entry
    for output in outputs:
        reads[output] += 1
    for symbol in reversed(symbols):
        if symbol.op == "routine":  # its first argument is a matrix, and it goes back and forth in the others
            stored |= {arg.args[0] if arg.op == "slice" else arg for arg in symbol.args[1:]}
            stored |= {arg for arg in symbol.args[:1] if arg.op == "concat"}
        elif symbol.op == "loop":  # all of the next state is computed before any of this one is overwritten
            stored |= set(symbol.args[len(symbol.args) // 2 :])
        if reads[symbol] > 1.5 and symbol.op not in _CHEAPER_THAN_STORING:
            stored.add(symbol)
        times = 1.0 if symbol in stored else reads[symbol]
        for arg in dict.fromkeys(symbol.args):
            share = symbol.shape[0] / arg.shape[0] if symbol.op == "slice" else 1.0
            reads[arg] += times * share * (_PASSES if symbol.scope != arg.scope and symbol.op != "loop" else 1)
    return stored
