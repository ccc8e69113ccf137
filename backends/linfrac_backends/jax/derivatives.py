"""The derivative of the optimal ratio, and errors in place of those that we do not offer.

JAX works out the tangent of every output, needed or not, so the error cannot be raised where a tangent is made.
`withheld` gives its value a tangent that is `refused`, and that raises only when it is evaluated, compiled or
transposed.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from linfrac.arrays import Array
from linfrac.records import Solution
from linfrac.status import Status
from linfrac_backends.envelope import SECOND_ORDER, VECTORS, envelope
from linfrac_backends.jax.settings import standard_arithmetic

_envelope = jax.jit(standard_arithmetic()(envelope))


def change_in_fun(arrays: dict[str, Array], changes: dict[str, Array], solution: Solution) -> Array:
    """What the `changes` in some of a problem's `arrays` do to its optimum, to first order. NaN if it has none."""
    vectors = (withheld(SECOND_ORDER, getattr(solution, key), solution.fun) for key in VECTORS)
    failed = solution.status != int(Status.OPTIMAL)
    return _undefined_p.bind(_envelope(arrays, changes, failed, solution.fun, *vectors), failed)


def withheld(subject: str, value: Array, fun: Array) -> Array:
    """`value`, as something that changes whenever `fun` does, in a way that it is an error to ask about."""
    return _withheld_p.bind(value, fun, subject=subject)


def _withheld_with_tangent(primals: Sequence[Array], tangents: Sequence[Any], *, subject: str) -> tuple[Array, Array]:
    (value, fun), (of_value, of_fun) = primals, tangents
    if not isinstance(of_fun, ad.Zero):
        of_value = jax.lax.broadcast_in_dim(of_fun, value.shape, range(fun.ndim))
    return withheld(subject, value, fun), _refused_p.bind(of_value, subject=subject)


def _on_batch(primitive: Primitive, arguments: Sequence[Array], axes: Sequence[Any], **options: Any) -> tuple[Any, int]:
    size = next(each.shape[axis] for each, axis in zip(arguments, axes, strict=True) if axis is not None)
    return primitive.bind(*map(partial(batching.bdim_at_front, size=size), arguments, axes), **options), 0


def _primitive(name: str, function: Callable[..., Array]) -> Primitive:
    """Its result is shaped like its first argument. A `custom_jvp` will not do: `scan` can drop that one's rule."""
    primitive = Primitive(f"linfrac_{name}")
    primitive.def_impl(function)
    primitive.def_abstract_eval(lambda first, *others, **options: first)
    mlir.register_lowering(primitive, mlir.lower_fun(function, multiple_results=False))
    batching.primitive_batchers[primitive] = partial(_on_batch, primitive)
    return primitive


def _refuse(*_: Any, subject: str) -> NoReturn:
    raise NotImplementedError(
        f"linfrac has no derivative of {subject}: it offers only first derivatives of result.fun. To treat a value "
        "as a constant, pass it through jax.lax.stop_gradient (in forward mode, that needs a jax.jit around it all)."
    )


def _refuse_if_used(cotangent: Any, _: Any, *, subject: str) -> list[None]:
    return [None] if isinstance(cotangent, ad.Zero) else _refuse(subject=subject)


def _undefined(change: Array, failed: Array) -> Array:
    return jnp.where(failed, jnp.nan, change)


def _undefined_unless_masked(cotangent: Any, _: Any, failed: Array) -> list[Any]:
    return [None if isinstance(cotangent, ad.Zero) else _undefined(cotangent, failed & (cotangent != 0)), None]


_withheld_p = _primitive("withheld", lambda value, fun, subject: value)
ad.primitive_jvps[_withheld_p] = _withheld_with_tangent

# A tangent that raises only when something needs it, so that `has_aux` and unused outputs cost nothing.
_refused_p = _primitive("refused", _refuse)
ad.deflinear2(_refused_p, _refuse_if_used)

# Multiplication by NaN for a member that failed, except that 0 times NaN is 0 on the way back: a member that the
# caller masks out must add nothing to the gradient of an array that it shares with others.
_undefined_p = _primitive("undefined", _undefined)
ad.defjvp(_undefined_p, lambda tangent, change, failed: _undefined_p.bind(tangent, failed), None)
ad.primitive_transposes[_undefined_p] = _undefined_unless_masked
