"""NumPy's arrays, with every stage compiled for this processor."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache as remembered
from importlib import import_module
from math import ceil
from typing import Any, ClassVar

from linfrac.arrays import Array, filled
from linfrac.protocols import Abilities, Matrix, Workload
from linfrac_backends.compiler.programs import Recipe
from linfrac_backends.compiler.stages import Arguments
from linfrac_backends.generic.matrices import Shared
from linfrac_backends.numpy import repayment
from linfrac_backends.numpy.eager import EagerBackend
from linfrac_backends.numpy.matrices import BlasStack, laid_out
from linfrac_backends.numpy.threads import stop_if_abandoned

_OLDEST_LLVMLITE = (0, 45)
_CHUNK_ENTRIES = 2**21
_PACK = 16  # members that fill whole vector registers of any width
_MOST_LOADED = 256

_loaded: OrderedDict[Any, Any] = OrderedDict()
_compiling = threading.Lock()


@dataclass(frozen=True)
class CompiledBackend(EagerBackend):
    """The questions are asked eagerly, so each stage gets only the members that need it."""

    uncompiled: set[str] = field(default_factory=set, kw_only=True, compare=False)  # stages that could not be
    is_thrifty: bool = field(default=False, kw_only=True, compare=False)  # a short batch, under compile="auto"

    uses_blas: ClassVar[bool] = False

    @property
    def can(self) -> Abilities:  # type: ignore[override]
        return _ABLE if not self.uncompiled else replace(_ABLE, compiled=False, float32_first=False)

    def fitted(self, work: Workload) -> Any:
        return replace(super().fitted(work), is_thrifty=repayment.is_short(work))

    def matrix(self, entries: Array, members: int) -> Matrix:
        return Shared(entries[0]) if len(entries) < members else BlasStack(entries)

    def chunk_size(self, members: int, rows: int, columns: int, *, shared: bool) -> int:
        """Whole packs, in chunks of which each core gets as many."""
        chunks = ceil(members * (rows + 8) * (columns + 8) / _CHUNK_ENTRIES)
        chunks = chunks if chunks == 1 else self.threads * ceil(chunks / self.threads)
        return min(members, _PACK * ceil(members / (chunks * _PACK)))

    def solve(self, decide: Callable[..., Any], settings: Any, chunk: Any, start: Any) -> Any:
        return decide(self, settings, chunk, start)

    def run(self, stage: Callable[..., Any], settings: Any, *arrays: Any) -> Any:
        stop_if_abandoned()
        chunk, others, count = arrays[0], arrays[1:], arrays[0].side.size
        written = "float64" if chunk.c.itemsize == 8 else "float32"
        dtype = getattr(settings, "dtype", written)
        if not self.is_exact(settings):
            is_late = filled(chunk.vertex, self.watcher is not None and self.watcher.is_late())
            arguments = Arguments.of(chunk, others, self.groups_for(stage, chunk.A), dtype, is_late)
            may_wait = self.is_thrifty and repayment.is_rare(settings, written, count)
            if program := _program(stage, settings, arguments, others, dtype, written, may_wait):
                return program(arguments.arrays, count)
            if not may_wait:
                self.uncompiled.add(stage.__name__)
        return super().run(stage, settings, chunk._replace(A=laid_out(chunk.A.stacked(), count)), *others)


_ABLE = replace(EagerBackend.can, compiled=True, float32_first=True)


def _program(
    stage: Callable[..., Any],
    settings: Any,
    arguments: Arguments,
    others: Any,
    dtype: str,
    written: str,
    may_wait: bool,
) -> Any:
    """From memory, or from the disk, or compiled now. None if the compiler cannot do it, or it has yet to repay."""
    identity = stage, settings, arguments.signature
    if (program := _loaded.get(identity, identity)) is not identity:
        return program
    from linfrac_backends.compiler import cpu

    with _compiling:
        if identity not in _loaded:
            recipe = Recipe(cpu, stage, settings, arguments.signature, others, dtype, written)
            if (code := recipe.kept()) is None and may_wait and not repayment.has_waited(identity):
                return None
            code = code or recipe.compiled()
            _loaded[identity] = code and cpu.Loaded(code)
            if len(_loaded) > _MOST_LOADED:
                _loaded.popitem(last=False)
        return _loaded[identity]


def why_unavailable() -> str | None:
    """What keeps llvmlite from running here, with the cure."""
    cure = "install linfrac's llvm extra"
    try:
        import llvmlite.binding

        version = llvmlite.__version__
        if tuple(map(int, version.split(".")[:2])) < _OLDEST_LLVMLITE:
            return f"llvmlite {version} is too old; {cure}"
        _check_that_code_can_run()
    except ImportError:
        return f"llvmlite is not installed; {cure}"
    except (OSError, RuntimeError) as error:
        return f"llvmlite cannot load its library or run code ({error}); {cure} again"
    return None


@remembered
def _check_that_code_can_run() -> None:
    import_module("llvmlite.binding").check_jit_execution()
