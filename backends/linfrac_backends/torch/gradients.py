"""The gradient of the optimal ratio, and errors in place of the derivatives that we do not offer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn

import torch
from torch.autograd.forward_ad import unpack_dual
from torch.func import debug_unwrap

from linfrac.arrays import Array
from linfrac.problem import Problem
from linfrac.result import Result
from linfrac.status import Status
from linfrac_backends.envelope import SECOND_ORDER, VECTORS, envelope


def with_gradient(solve: Callable[[Problem], Result], problem: Problem, asarray: Callable[..., Array]) -> Result:
    """Autograd sees nothing of the solve. It records the envelope rule, whose size is that of the problem."""
    arrays, labels = problem._flatten()
    for key, array in arrays.items():
        _refuse_if_transformed(key, array)
    values = {key: array.detach() if torch.is_tensor(array) else array for key, array in arrays.items()}
    result = solve(Problem._unflatten(labels, values.values()))
    varying = [key for key, array in arrays.items() if _varies(array)]
    if not varying:
        return result

    solution = result._arrays.solution
    dtype, failed = str(solution.fun.dtype).removeprefix("torch."), solution.status != int(Status.OPTIMAL)
    fixed = {key: asarray(values[key], dtype) for key in ("d", "beta", "b_ub", "lb", "ub")}
    changes = {key: asarray(arrays[key], dtype) for key in varying}  # the rule is linear, so it has their gradient
    change = envelope(fixed, changes, failed, solution.fun, *(getattr(solution, key) for key in VECTORS))
    solution = solution._replace(fun=_Optimum.apply(solution.fun, change, failed))
    return replace(result, _arrays=result._arrays._replace(solution=solution), _withheld=withheld)


def withheld(subject: str, value: Array, fun: Array) -> Array:
    """`value`, as something that changes whenever `fun` does, in a way that it is an error to ask about."""
    return _Withheld.apply(value, fun, subject) if value.ndim and _varies(fun) else value


def _refuse_if_transformed(key: str, array: Array) -> None:
    """Detaching would drop a tangent without a word, and a tensor within `torch.func` has no values to read."""
    if torch.is_tensor(array) and (debug_unwrap(array) is not array or unpack_dual(array).tangent is not None):
        raise NotImplementedError(
            f"{key} is under torch.func or forward-mode differentiation, which linfrac does not support; use "
            "result.fun.backward() or torch.autograd.grad"
        )


def _varies(array: Array) -> bool:
    return torch.is_grad_enabled() and getattr(array, "requires_grad", False)


class _Optimum(torch.autograd.Function):
    """The value of `fun` with the derivative of `change`, or NaN for a member that failed and is not masked out."""

    @staticmethod
    def forward(fun: Array, change: Array, failed: Array) -> Array:
        return fun.clone()

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Array, ...], output: Array) -> None:
        context.save_for_backward(*inputs[1:])

    @staticmethod
    def backward(context: Any, cotangent: Array) -> tuple[None, Array, None]:
        change, failed = context.saved_tensors
        cotangent = torch.where(failed & (cotangent != 0), torch.nan, cotangent)
        return None, _Withheld.apply(cotangent, change, SECOND_ORDER), None


class _Withheld(torch.autograd.Function):
    @staticmethod
    def forward(value: Array, cause: Array, subject: str) -> Array:
        return value.detach()

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Array) -> None:
        context.subject = inputs[2]

    @staticmethod
    def backward(context: Any, cotangent: Array) -> NoReturn:
        raise NotImplementedError(
            f"linfrac has no derivative of {context.subject}: it offers only first derivatives of result.fun. To "
            "treat a value as a constant, call its detach()."
        )
