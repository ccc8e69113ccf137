"""Write one LLVM function as if it were Python. Each number is a SIMD vector, with one member in each lane."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

from linfrac_backends.compiler.symbols import COMPARISONS, unsupported

I32, I64, POINTER = ir.IntType(32), ir.IntType(64), ir.PointerType()
BIT, BYTE = ir.IntType(1), ir.IntType(8)
_SCALARS = {
    "bool": BIT,
    "int8": BYTE,
    "int32": I32,
    "int64": I64,
    "float32": ir.FloatType(),
    "float64": ir.DoubleType(),
}
_ARITHMETIC = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "div"}


def _operator(op: str, *, reflected: bool = False) -> Callable[..., "Value"]:
    return lambda *operands: operands[0].code.apply(op, *(operands[::-1] if reflected else operands))


class Value:
    """A register: a vector of numbers, or one index."""

    def __init__(self, code: "Code", register: Any) -> None:
        self.code, self.register = code, register

    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = _operator("multiply")
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __neg__, __abs__, __lt__, __gt__ = map(_operator, ("negative", "abs", "less", "greater"))
    __and__, __or__, __invert__ = map(_operator, ("logical_and", "logical_or", "logical_not"))


Index: TypeAlias = Value | int


class Memory:
    """Vectors of one type, side by side. A mask is kept in whole words, as the processor's comparisons make it."""

    def __init__(self, code: "Code", address: Any, kind: Any) -> None:
        self._code, self.address, self._kind, self._held = code, address, kind, code.held_as(kind)

    def __getitem__(self, index: Index) -> Value:
        value = Value(self._code, self._code.builder.load(self._place(index), typ=self._held))
        return value if self._held is self._kind else value < 0

    def __setitem__(self, index: Index, value: Value | float) -> None:
        builder, register = self._code.builder, self._code.register(value, self._kind)
        builder.store(register if self._held is self._kind else builder.sext(register, self._held), self._place(index))

    def from_index(self, index: Index) -> "Memory":
        return Memory(self._code, self._place(index), self._kind)

    def gather(self, places: Value) -> Value:
        """For each lane, the number at its own place."""
        code = self._code
        return code.vector_of([code.builder.load(at, typ=self._kind.element) for at in self._in_lanes(places)])

    def scatter(self, places: Value, value: Value) -> None:
        builder = self._code.builder
        for lane, address in enumerate(self._in_lanes(places)):
            builder.store(builder.extract_element(value.register, I32(lane)), address)

    def _in_lanes(self, places: Value) -> list[Any]:
        code = self._code
        vectors = [self._place(code.lane(places, lane)) for lane in range(code.lanes)]
        return [code.offset(vector, lane, self._kind.element) for lane, vector in enumerate(vectors)]

    def _place(self, index: Index) -> Any:
        if isinstance(index, int) and not index:  # a variable, which LLVM must see whole to keep it in a register
            return self.address
        return self._code.offset(self.address, index, self._held)


class Code:
    """The function `run(workspace, table, count)`, whose workspace is aligned and is its own."""

    align: int | None = 1  # of the inputs, in bytes; None if they are aligned to their type

    def __init__(self, dtype: np.dtype, lanes: int) -> None:
        self.dtype, self.lanes, self.slots = dtype, lanes, 0
        self._taken: dict[Memory, range] = {}
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), [POINTER, POINTER, I64]), "run")
        self._workspace, self.table, count = function.args
        self._workspace.add_attribute("noalias")
        self.table.add_attribute("noalias")
        self.count = Value(self, count)
        self._begin(function)

    def _begin(self, function: Any) -> None:
        self._entry, self.builder = (ir.IRBuilder(function.append_basic_block()) for _ in range(2))
        self._entry.position_before(self._entry.branch(self.builder.block))

    @contextmanager
    def subroutine(self, name: str, kinds: list[Any]) -> Iterator[tuple["Code", Any]]:
        """Another function of the module to write, and its arguments."""
        function, inner = ir.Function(self.module, ir.FunctionType(ir.VoidType(), kinds), name), copy.copy(self)
        function.linkage = "internal"
        inner._begin(function)
        yield inner, function.args
        inner.builder.ret_void()

    def packs(self) -> Iterator[Index]:
        """The first member of each pack that one call solves."""
        return self.range(0, self.count, self.lanes)

    def vector_type(self, dtype: Any = None) -> Any:
        return ir.VectorType(self.scalar_type(dtype or self.dtype), self.lanes)

    @staticmethod
    def scalar_type(dtype: Any) -> Any:
        return _SCALARS[np.dtype(dtype).name]

    def constant(self, value: float, dtype: Any = None) -> Value:
        return Value(self, self.register(value, self.vector_type(dtype)))

    def register(self, value: Value | float, kind: Any) -> Any:
        if isinstance(value, Value):
            return value.register
        number = float(value) if _is_float(kind) else int(value)
        return ir.Constant(kind, [number] * self.lanes if isinstance(kind, ir.VectorType) else number)

    def offset(self, address: Any, index: Index, kind: Any) -> Any:
        return self.builder.gep(address, [self.register(index, I64)], inbounds=True, source_etype=kind)

    def held_as(self, kind: Any) -> Any:
        is_mask = isinstance(kind, ir.VectorType) and kind.element == BIT
        return self.vector_type(f"i{self.dtype.itemsize}") if is_mask else kind

    def array(self, length: int, dtype: Any = None) -> Memory:
        """The first free part of the workspace that is long enough. Using it again keeps the work in the cache."""
        if np.dtype(dtype or self.dtype).itemsize > self.dtype.itemsize:
            unsupported(f"a vector of {dtype} among {self.dtype}")
        start = 0
        for taken in sorted(self._taken.values(), key=lambda slots: slots.start):
            if start + length <= taken.start:
                break
            start = max(start, taken.stop)
        memory = Memory(self, self.offset(self._workspace, start, self.vector_type()), self.vector_type(dtype))
        self._taken[memory], self.slots = range(start, start + length), max(self.slots, start + length)
        return memory

    def free(self, memory: Memory) -> None:
        self._taken.pop(memory, None)

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """The arrays made within it are freed at its end."""
        before = dict(self._taken)
        yield
        self._taken = before

    def variable(self, first: Value) -> Memory:
        """One value, at index 0, that can change within a loop. LLVM keeps it in a register."""
        cell = Memory(self, self._entry.alloca(self.held_as(first.register.type)), first.register.type)
        cell[0] = first
        return cell

    def index_variable(self, first: Index) -> Memory:
        return self.variable(Value(self, self.register(first, I64)))

    def range(self, start: Index, stop: Index, step: int = 1) -> Iterator[Index]:
        """A loop of the compiled function, whose body is what the Python loop writes in its one pass."""
        if isinstance(start, int) and isinstance(stop, int) and len(range(start, stop, step)) <= 1:
            yield from range(start, stop, step)
            return
        index = self.index_variable(start)
        for _ in self.repeat_while(lambda: index[0] < stop):
            yield (current := index[0])
            index[0] = current + step

    def repeat_while(self, condition: Callable[[], Value]) -> Iterator[None]:
        builder = self.builder
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        builder.cbranch(condition().register, body, after)
        builder.position_at_end(body)
        yield
        builder.branch(test)
        builder.position_at_end(after)

    def only_if(self, condition: Value) -> Any:
        return self.builder.if_then(condition.register)

    def any_lane(self, mask: Value) -> Value:
        return self.apply("not_equal", Value(self, self.builder.bitcast(mask.register, ir.IntType(self.lanes))), 0)

    def lane(self, numbers: Value, lane: int = 0) -> Value:
        """One of the whole numbers, as an index."""
        return Value(self, self.builder.sext(self.builder.extract_element(numbers.register, I32(lane)), I64))

    def vector_of(self, registers: list[Any]) -> Value:
        """From a number for each lane, or one for all."""
        vector = ir.VectorType(registers[0].type, self.lanes)(ir.Undefined)
        for lane, register in enumerate(registers):
            vector = self.builder.insert_element(vector, register, I32(lane))
        if len(registers) < self.lanes:
            vector = self.builder.shuffle_vector(vector, vector, self.constant(0, "int32").register)
        return Value(self, vector)

    def in_every_lane(self, index: Index) -> Value:
        return self.vector_of([I32(index) if isinstance(index, int) else self.builder.trunc(index.register, I32)])

    def apply(self, op: str, *operands: Value | float) -> Value:
        """The Array API function of that name, with NumPy's treatment of NaN."""
        kind = next(each for each in operands if isinstance(each, Value)).register.type
        builder, args, is_float = self.builder, [self.register(each, kind) for each in operands], _is_float(kind)
        x, y = Value(self, args[0]), Value(self, args[-1])
        if op in _ARITHMETIC and is_float:
            result = getattr(builder, "f" + _ARITHMETIC[op])(*args, flags=["contract"])
        elif op in ("add", "subtract", "multiply"):
            result = getattr(builder, _ARITHMETIC[op])(*args)
        elif op in COMPARISONS:
            of_floats = builder.fcmp_unordered if op == "not_equal" else builder.fcmp_ordered
            result = (of_floats if is_float else builder.icmp_signed)(COMPARISONS[op], *args)
        elif op in ("logical_and", "logical_or", "logical_not"):
            result = getattr(builder, op.removeprefix("logical_") + "_")(*args)
        elif op in ("maximum", "minimum"):
            x, y = (y, x) if isinstance(y.register, ir.Constant) else (x, y)
            chosen = self.extreme(op, x, y)
            return chosen if isinstance(x.register, ir.Constant) else self.where(self.is_nan(x), x, chosen)
        elif op == "negative":
            result = builder.fneg(*args) if is_float else builder.neg(*args)
        elif op in ("abs", "sqrt", "floor") and is_float:
            name = f"llvm.{'fabs' if op == 'abs' else op}.v{self.lanes}{kind.element.intrinsic_name}"
            signature = ir.FunctionType(kind, [kind] * len(args))
            result = builder.call(self.module.globals.get(name) or ir.Function(self.module, signature, name), args)
        else:
            unsupported(f"{op} of {kind}")
        return Value(self, result)

    def extreme(self, op: str, x: Value, y: Value | float) -> Value:
        """The maximum or minimum in one instruction, which gives y if either is NaN."""
        return self.where(x > y if op == "maximum" else x < y, x, y)

    def is_nan(self, x: Value) -> Value:
        return self.apply("not_equal", x, x)

    def where(self, mask: Value, x: Value, y: Value | float) -> Value:
        return Value(self, self.builder.select(mask.register, x.register, self.register(y, x.register.type)))

    def astype(self, x: Value, dtype: Any) -> Value:
        source, target = x.register.type, self.vector_type(dtype)
        if source == target:
            return x
        if source.element == BIT:
            return self.where(x, self.constant(1, dtype), 0)
        if _is_float(source) != _is_float(target):
            cast = self.builder.sitofp if _is_float(target) else self.builder.fptosi
        elif _is_float(target):
            cast = self.builder.fpext if isinstance(target.element, ir.DoubleType) else self.builder.fptrunc
        else:
            cast = self.builder.sext if target.element.width > source.element.width else self.builder.trunc
        return Value(self, cast(x.register, target))

    def bits_as(self, x: Value, dtype: Any) -> Value:
        return Value(self, self.builder.bitcast(x.register, self.vector_type(dtype)))


def _is_float(kind: Any) -> bool:
    return not isinstance(getattr(kind, "element", kind), ir.IntType)
