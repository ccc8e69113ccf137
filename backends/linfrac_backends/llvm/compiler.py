"""Run a function of arrays once on symbols, compile what it did, and call the result on NumPy arrays."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import binding

from linfrac.arrays import tree_map
from linfrac_backends.llvm.code import Code
from linfrac_backends.llvm.lowering import Lowering
from linfrac_backends.llvm.symbols import BOOL, OUTSIDE, Symbol, node, unsupported

_ALIGNMENT = 128


class Tracer:
    """Stands in for the backend while the method runs on symbols."""

    def __init__(self) -> None:
        self._scope = OUTSIDE

    def loop(self, body: Callable[[Any, Any], Any], fixed: Any, state: Any) -> Any:
        outer = self._scope
        self._scope = inner = outer.inner()
        current = tree_map(lambda first: Symbol("state", [], first.length, first.dtype, None, inner), state)
        following = tree_map(_copy_if_state, body(fixed, current))
        self._scope = outer
        states = leaves(current)
        if [(each.shape, each.dtype) for each in states] != [(each.shape, each.dtype) for each in leaves(following)]:
            unsupported("a loop whose state changes its shape or type")
        loop = Symbol("loop", leaves((state, following)), None, BOOL, (states, current.active), outer)
        places = {each: place for place, each in enumerate(states)}
        return tree_map(lambda each: node("final", [loop], each.length, each.dtype, places[each]), current)


class Compiled:
    """`function`, for arrays like `examples` in all but the length of their last axis. A call releases the GIL."""

    def __init__(self, function: Callable[..., Any], examples: Sequence[np.ndarray]) -> None:
        inputs = [
            node("input", [], array.shape[0] if array.ndim == 2 else None, array.dtype, place)
            for place, array in enumerate(examples)
        ]
        outputs = function(*inputs)
        dtype = next(array.dtype for array in examples if array.dtype.kind == "f")
        code = Code(dtype, lanes(dtype))
        Lowering(code, len(inputs), leaves(outputs))
        self._outputs = tree_map(lambda symbol: np.empty((0, *symbol.shape[:-1]), symbol.dtype), outputs)
        self._workspace_bytes = code.slots * code.lanes * dtype.itemsize
        self._engine = _machine_code(str(code.module))
        signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
        self._run = signature(self._engine.get_function_address("run"))

    def __call__(self, *arrays: np.ndarray) -> Any:
        """The results have the batch axis last, but first in memory, which is how the user gets them."""
        count = arrays[0].shape[-1]
        outputs = tree_map(lambda like: np.empty((count, *like.shape[1:]), like.dtype).T, self._outputs)
        rows = [(array.ctypes.data, array.strides[0], array.strides[-1]) for array in (*arrays, *leaves(outputs))]
        table, workspace = np.array(rows, np.int64), np.empty(self._workspace_bytes + _ALIGNMENT, np.uint8)
        self._run(workspace.ctypes.data + -workspace.ctypes.data % _ALIGNMENT, table.ctypes.data, count)
        return outputs


def _copy_if_state(symbol: Symbol) -> Symbol:
    """The loop overwrites its state, so a part that only moves to another place needs memory of its own."""
    return node("repeat", [symbol], symbol.length, symbol.dtype) if symbol.op == "state" else symbol


def leaves(tree: Any) -> list[Any]:
    found: list[Any] = []
    tree_map(found.append, tree)
    return found


def lanes(dtype: Any) -> int:
    """The members in a pack: as many as fill one vector register."""
    features = _features()
    return (64 if "+avx512f" in features else 32 if "+avx" in features else 16) // np.dtype(dtype).itemsize


@cache
def _features() -> str:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:  # some platforms cannot tell
        return ""


def _machine_code(text: str) -> Any:
    features, target = _features(), binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(binding.get_host_cpu_name(), features, opt=2, jit=True)
    module = binding.parse_assembly(text, binding.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    # The code is already tiled and vectorised. LLVM's usual passes double the compile time and gain nothing.
    passes = binding.create_new_function_pass_manager()
    passes.add_sroa_pass()
    passes.add_loop_rotate_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module.get_function("run"), binding.create_pass_builder(machine, binding.PipelineTuningOptions()))
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
