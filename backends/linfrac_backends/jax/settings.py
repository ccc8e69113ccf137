"""The settings of JAX and XLA that a solve runs under. Each is local to a thread or to one compilation."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

import jax

# A stage has hundreds of small kernels, and these options cut what each costs to compile on a CPU.
_CPU_OPTIONS = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_disable_hlo_passes": "tree_reduction_rewriter",  # it splits a long sum, and stores all the terms
}
_QUICK_OPTIONS = {"xla_backend_optimization_level": 0, "xla_cpu_opt_preset": "CPU_OPT_PRESET_FAST_COMPILE"}


@contextmanager
def standard_arithmetic() -> Iterator[None]:
    """What the method takes for granted, whatever the user has set. A GPU would multiply float32 in fewer digits."""
    with (
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.default_matmul_precision("highest"),
    ):
        yield


@contextmanager
def apart_from_the_caller(*, on_host: bool) -> Iterator[None]:
    """For a problem of known values, which is solved at once and in its own precision, even inside a `jit`."""
    with (
        jax.core.eval_context(),
        nullcontext() if jax.sharding.get_abstract_mesh().empty else jax.set_mesh(None),
        jax.transfer_guard("allow") if on_host else nullcontext(),  # JAX counts reading a NumPy array as a transfer
        jax.enable_x64(True),
        jax.debug_nans(False),  # results hold NaN and inf by design
        jax.debug_infs(False),
        standard_arithmetic(),
    ):
        yield


def options_for(device: Any, *, quickly: bool) -> dict[str, Any]:
    """The `compiler_options` of `jax.jit`."""
    if device.platform != "cpu":
        return {}
    options = _CPU_OPTIONS | _QUICK_OPTIONS if quickly else _CPU_OPTIONS
    return {name: value for name, value in options.items() if _is_known(name, value, device)}


@cache
def _is_known(option: str, value: Any, device: Any) -> bool:
    """XLA's options come and go between versions, and it refuses one that it does not know."""
    try:
        with jax.default_device(device):
            jax.jit(lambda: ()).lower().compile({option: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True
