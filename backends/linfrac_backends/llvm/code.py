"""Write one LLVM function as if it were Python. Each number is a SIMD vector, with one member in each lane."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

from linfrac_backends.llvm.symbols import COMPARISONS, unsupported

I32, I64, POINTER = ir.IntType(32), ir.IntType(64), ir.PointerType()
_SCALARS = {"bool": ir.IntType(1), "int32": I32, "int64": I64, "float32": ir.FloatType(), "float64": ir.DoubleType()}
_ARITHMETIC = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "div"}
_UNROLLED_UP_TO = 2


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
    __and__, __invert__ = map(_operator, ("logical_and", "logical_not"))


Index: TypeAlias = Value | int


class Memory:
    """Vectors of one type, side by side."""

    def __init__(self, code: "Code", address: Any, kind: Any) -> None:
        self._code, self._address, self._kind = code, address, kind

    def __getitem__(self, index: Index) -> Value:
        return Value(self._code, self._code.builder.load(self._place(index), typ=self._kind))

    def __setitem__(self, index: Index, value: Value | float) -> None:
        self._code.builder.store(self._code.register(value, self._kind), self._place(index))

    def _place(self, index: Index) -> Any:
        if isinstance(index, int) and not index:  # a variable, which LLVM must see whole to keep it in a register
            return self._address
        return self._code.offset(self._address, index, self._kind)


class Code:
    """The function `run(workspace, table, count)`, whose workspace is aligned and is its own."""

    def __init__(self, dtype: np.dtype, lanes: int) -> None:
        self.dtype, self.lanes, self.slots = dtype, lanes, 0
        self.module = ir.Module()
        function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), [POINTER, POINTER, I64]), "run")
        self._workspace, self.table, count = function.args
        self._workspace.add_attribute("noalias")
        self.table.add_attribute("noalias")
        self.count = Value(self, count)
        self._entry, self.builder = (ir.IRBuilder(function.append_basic_block()) for _ in range(2))
        self._entry.position_before(self._entry.branch(self.builder.block))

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

    def array(self, length: int, dtype: Any = None) -> Memory:
        """A new part of the workspace."""
        if np.dtype(dtype or self.dtype).itemsize > self.dtype.itemsize:
            unsupported(f"a vector of {dtype} among {self.dtype}")
        address = self.offset(self._workspace, self.slots, self.vector_type())
        self.slots += length
        return Memory(self, address, self.vector_type(dtype))

    def variable(self, first: Value) -> Memory:
        """One value, at index 0, that can change within a loop. LLVM keeps it in a register."""
        cell = Memory(self, self._entry.alloca(first.register.type), first.register.type)
        cell[0] = first
        return cell

    def index_variable(self, first: Index) -> Memory:
        return self.variable(Value(self, self.register(first, I64)))

    def range(self, start: Index, stop: Index, step: int = 1) -> Iterator[Index]:
        """A loop of the compiled function, whose body is what the Python loop writes in its one pass."""
        if isinstance(start, int) and isinstance(stop, int) and len(range(start, stop, step)) <= _UNROLLED_UP_TO:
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

    def any_lane(self, mask: Value) -> Value:
        return self.apply("not_equal", Value(self, self.builder.bitcast(mask.register, ir.IntType(self.lanes))), 0)

    def first_lane(self, numbers: Value) -> Value:
        """As an index."""
        return Value(self, self.builder.sext(self.builder.extract_element(numbers.register, I32(0)), I64))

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
            chosen = self.where(x > y if op == "maximum" else x < y, x, y)  # one instruction; y if either is NaN
            return self.where(self.apply("not_equal", x, x), x, chosen)
        elif op == "negative":
            result = builder.fneg(*args) if is_float else builder.neg(*args)
        elif op == "log" and is_float:
            return self._log(x)
        elif op in ("abs", "sqrt", "exp", "pow") and is_float:
            name = f"llvm.{'fabs' if op == 'abs' else op}.v{self.lanes}{kind.element.intrinsic_name}"
            signature = ir.FunctionType(kind, [kind] * len(args))
            result = builder.call(self.module.globals.get(name) or ir.Function(self.module, signature, name), args)
        else:
            unsupported(f"{op} of {kind}")
        return Value(self, result)

    def where(self, mask: Value, x: Value, y: Value | float) -> Value:
        return Value(self, self.builder.select(mask.register, x.register, self.register(y, x.register.type)))

    def astype(self, x: Value, source: np.dtype, target: np.dtype) -> Value:
        if source.kind == "b":
            return self.where(x, self.constant(1, target), 0)
        if source.kind == target.kind:
            unsupported(f"a cast from {source} to {target}")
        cast = self.builder.sitofp if target.kind == "f" else self.builder.fptosi
        return Value(self, cast(x.register, self.vector_type(target)))

    def _log(self, x: Value) -> Value:
        """The C library's is not SIMD. With x = 2^e m and m near 1, log m = 2 artanh((m - 1) / (m + 1))."""
        builder, info, whole = self.builder, np.finfo(self.dtype), np.dtype(f"i{self.dtype.itemsize}")
        is_tiny = x < float(info.smallest_normal)
        normal = self.where(is_tiny, x * 2.0**info.nmant, x)
        bits = Value(self, builder.bitcast(normal.register, self.vector_type(whole)))
        above = bits - int(np.array(math.sqrt(0.5), self.dtype).view(whole))
        e = Value(self, builder.ashr(above.register, self.constant(info.nmant, whole).register))
        m = Value(self, builder.bitcast((bits - e * 2**info.nmant).register, self.vector_type()))
        s, series = (m - 1) / (m + 1), self.constant(0)
        for k in reversed(range(info.nmant // 5 + 1)):  # s^2 is below 2^-5
            series = series * (s * s) + 2 / (2 * k + 1)
        power = Value(self, builder.sitofp(builder.trunc(e.register, self.vector_type("int32")), self.vector_type()))
        value = self.where(is_tiny, power - info.nmant, power) * math.log(2) + s * series
        beyond = self.where(x < 0, self.constant(math.nan), self.where(is_tiny, self.constant(-math.inf), x))
        return self.where((x > 0) & (x < math.inf), value, beyond)


def _is_float(kind: Any) -> bool:
    return not isinstance(getattr(kind, "element", kind), ir.IntType)
