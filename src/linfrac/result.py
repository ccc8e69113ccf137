"""What a solve returns."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from linfrac import frames, pytrees
from linfrac.arrays import Array, is_jax, is_traced, leaves, namespace, on_device_of, to_numpy, tree_map
from linfrac.frames import Names
from linfrac.records import Evidence, Proof, Solution
from linfrac.status import ALONG_RAY, AT_POLE, LOSING, MESSAGES, Status
from linfrac.validation import counted

#: The one with a derivative, and the integers.
_NOT_WITHHELD = ("fun", "status", "nit", "outer_nit", "pivots", "row_places", "column_places")


@dataclass(frozen=True)
class Sensitivity:
    """One block of constraints, named and signed as in `scipy.optimize.linprog`."""

    marginals: Array
    """The derivative of `fun` with respect to each right-hand side or bound."""
    residual: Array
    """The room left at x: b - A x, x - lb or ub - x."""


@dataclass(frozen=True)
class Multipliers:
    """Weights that add the constraints up to one inequality, g'x <= h, which every feasible x must meet.

    g = A_ub' ineqlin + A_eq' eqlin - lower + upper and h = b_ub' ineqlin + b_eq' eqlin - lb' lower + ub' upper.
    All but `eqlin` are 0 or more.
    """

    ineqlin: Array
    eqlin: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Certificate:
    """The evidence for a claim other than OPTIMAL. A part that does not apply is None, or NaN within a batch."""

    infeasible: Multipliers | None
    """INFEASIBLE: g = 0 and h < 0, or else h = -inf."""
    never_positive: Multipliers | None
    """ZERO_DENOMINATOR: g = d and h <= -beta."""
    never_negative: Multipliers | None
    """ZERO_DENOMINATOR: g = -d and h <= beta."""
    positive_point: Array | None
    """SIGN_CHANGE: a feasible point where the denominator is positive."""
    negative_point: Array | None
    """SIGN_CHANGE: a feasible point where the denominator is negative."""
    pole: Array | None
    """UNBOUNDED with no ray: a feasible point where the denominator is 0 and the numerator is not."""


class Arrays(NamedTuple):
    """Everything in a result that has the batch's axes, which lead."""

    solution: Solution
    evidence: Evidence | None
    lb: Array
    ub: Array


@pytrees.register
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of one problem, or of a batch. Numbers are Python scalars for one problem, arrays for a batch."""

    _arrays: Arrays
    _inequalities: int
    backend: str
    """The name of the backend that ran."""
    history: Any = None
    """The iterations of a solve with `record=True`."""
    _withheld: Callable[[str, Array, Array], Array] | None = None  # makes a derivative an error
    compiled: bool = False
    """Whether generated code did the work."""
    _names: Names = Names()  # noqa: RUF009  (a tuple)
    _sides: tuple[np.ndarray, ...] = ()  # b_ub and b_eq, for tables, if they are on the host

    @property
    def x(self) -> Array:
        """The optimum, the start of a ray, or the best point found. NaN where the status has no point."""
        return self._constant("x", self._arrays.solution.x)

    @property
    def fun(self) -> Any:
        """The best value of the ratio."""
        return _scalar(self._arrays.solution.fun, float)

    @property
    def status(self) -> Any:
        """A `Status`, or an integer array of its values for a batch."""
        return _scalar(self._arrays.solution.status, lambda code: Status(int(code)))

    @property
    def success(self) -> Any:
        """Whether the status is OPTIMAL."""
        with on_device_of(self._arrays.solution.x):
            return self.status == int(Status.OPTIMAL)

    @property
    def nit(self) -> Any:
        """Newton steps, over every linear program that the verdict needed; with `method=`, that method's alone."""
        return _scalar(self._arrays.solution.nit, int)

    @property
    def outer_nit(self) -> Any:
        """Updates of the barrier parameter. The default method makes one at every step."""
        return _scalar(self._arrays.solution.outer_nit, int)

    @property
    def pivots(self) -> Any:
        """Simplex pivots, made after the steps that `nit` counts."""
        solution = self._arrays.solution
        return _scalar(solution.nit * 0 if solution.pivots is None else solution.pivots, int)

    @property
    def gap(self) -> Any:
        """How far `fun` may be from the optimum, relative to 1 + |fun|."""
        return _scalar(self._constant("gap", self._arrays.solution.gap), float)

    @property
    def primal_residual(self) -> Any:
        """The worst violation of a row at x, relative to the size of the row's terms."""
        return _scalar(self._constant("primal_residual", self._arrays.solution.primal_residual), float)

    @property
    def dual_residual(self) -> Any:
        """The worst violation of the optimality conditions by the marginals, relative to the size of their terms."""
        return _scalar(self._constant("dual_residual", self._arrays.solution.dual_residual), float)

    @property
    def message(self) -> str:
        """What the status means and what to do about it; for a batch, the count of each status."""
        if is_traced(self._arrays.solution.status):
            return "The status is not known until JAX runs the function that it is tracing."
        losers, losing = self._losing()
        if not self.batch_shape:
            if self.status is Status.UNBOUNDED:
                return AT_POLE if self.ray is None else ALONG_RAY
            return MESSAGES[self.status] + (f" The {losing}" if losers else "")
        counts = Counter(to_numpy(self.status).ravel().tolist())
        listed = ", ".join(f"{count} {Status(code).name}" for code, count in sorted(counts.items()))
        advice = [f"{Status(code).name}: {MESSAGES[Status(code)]}" for code in sorted(counts) if code]
        if losers:  # NOT_ATTAINED comes first
            advice[0] += f" In {losers} of them the {losing}"
        return " ".join([f"{counted(counts.total(), 'problem', 'problems')}{': ' if listed else ''}{listed}.", *advice])

    @property
    def ineqlin(self) -> Sensitivity:
        """Marginals and residuals of `b_ub`."""
        return self._rows("ineqlin", slice(0, self._inequalities))

    @property
    def eqlin(self) -> Sensitivity:
        """Marginals and residuals of `b_eq`."""
        return self._rows("eqlin", slice(self._inequalities, None))

    @property
    def lower(self) -> Sensitivity:
        """Marginals and residuals of `lb`."""
        room = _exactly(lambda: self.x - self._arrays.lb, self._arrays.solution.x)
        return Sensitivity(*self._constant("lower", (self._arrays.solution.lower_marginals, room)))

    @property
    def upper(self) -> Sensitivity:
        """Marginals and residuals of `ub`."""
        room = _exactly(lambda: self._arrays.ub - self.x, self._arrays.solution.x)
        return Sensitivity(*self._constant("upper", (self._arrays.solution.upper_marginals, room)))

    @property
    def ray(self) -> Array | None:
        """The direction behind NOT_ATTAINED or UNBOUNDED: x + s * ray is feasible for every s >= 0."""
        evidence = self._arrays.evidence
        return None if evidence is None else self._constant("ray", self._if_present(evidence.ray))

    @property
    def certificate(self) -> Certificate | None:
        """The multipliers or points behind INFEASIBLE, SIGN_CHANGE, ZERO_DENOMINATOR and a pole's UNBOUNDED."""
        evidence = self._constant("certificate", self._arrays.evidence)
        if evidence is None:
            return None
        proofs = map(self._multipliers, (evidence.infeasible, evidence.never_positive, evidence.never_negative))
        points = map(self._if_present, (evidence.positive_point, evidence.negative_point, evidence.pole))
        parts: list[Any] = [*proofs, *points]
        return Certificate(*parts) if any(part is not None for part in parts) else None

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The leading axes of the batch; () for one problem."""
        return tuple(self._arrays.solution.status.shape)

    def to_frame(self) -> Any:
        """A pandas DataFrame of each variable's and constraint's value, room and marginal; for a batch, by member."""
        return frames.to_frame(self, self._names)

    def __len__(self) -> int:
        if not self.batch_shape:
            raise TypeError("the result of one problem has no members")
        return self.batch_shape[0]

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["Result"]:
        indices, arrays = range(len(self)), self._with_full_bounds()
        return (self._picked(index, arrays, itemgetter((index, ...))) for index in indices)

    def __getitem__(self, index: Any) -> "Result":
        """One member of a batch, or a smaller batch."""
        if isinstance(index, str):
            raise TypeError(f"a result's parts are attributes: write result.{index}, not result[{index!r}]")
        len(self)
        np.broadcast_to(0, self.batch_shape)[index if _is_on_host(index) else ...]  # JAX does not check the range
        key, axes = index if isinstance(index, tuple) else (index,), len(self.batch_shape)
        key = key if any(part is ... for part in key) else (*key, ...)
        return self._picked(index, self._with_full_bounds(), lambda at: at[(*key, *[slice(None)] * (at.ndim - axes))])

    def __repr__(self) -> str:
        if not all(map(_is_known, leaves(self._arrays.solution))):
            return f"<Result, not yet computed, with x={self._arrays.solution.x!r}>"
        if self.batch_shape:
            return f"<Result of batch {self.batch_shape} on {self.backend}: {self.message.split('.')[0]}>"
        x = np.array2string(to_numpy(self.x), precision=6, suppress_small=True, threshold=12)
        return f"<Result on {self.backend}: {self.status.name}, fun={self.fun:.8g}, x={x}, nit={self.nit}>"

    def _losing(self) -> tuple[int, str]:
        """How many members approach a best value that is no better than 0, and what that proves."""
        solution, sense = self._arrays.solution, self._names.sense
        is_limit = to_numpy(solution.status) == int(Status.NOT_ATTAINED)
        if sense is None or not is_limit.any() or is_traced(solution.fun):
            return 0, ""
        gain = to_numpy(solution.fun) * (1 if sense == "max" else -1)
        return int(np.sum(is_limit & (gain <= 0))), LOSING[sense]

    def _with_full_bounds(self) -> Arrays:
        (_, _, *bounds), x = self._arrays, self._arrays.solution.x
        lb, ub = _exactly(lambda: [namespace(x).broadcast_to(bound, x.shape) for bound in bounds], x)
        return self._arrays._replace(lb=lb, ub=ub)

    def _picked(self, index: Any, arrays: Arrays, pick: Callable[[Array], Array]) -> "Result":
        history = None if self.history is None else self.history[index]
        sides = tuple(
            pick(np.broadcast_to(b, (*self.batch_shape, b.shape[-1]))) for b in self._sides if _is_on_host(index)
        )
        arrays = _exactly(lambda: tree_map(pick, arrays), arrays.solution.x)
        return replace(self, _arrays=arrays, history=history, _sides=sides)

    def _labelled(self, problem: Any) -> "Result":
        return replace(self, _names=Names.of(problem), _sides=frames.sides_of(problem))

    def _mapped(self, function: Callable[[Array], Array]) -> "Result":
        return replace(self, _arrays=tree_map(function, self._arrays))

    def _flatten(self) -> tuple[dict[str, Any], tuple[Any, ...]]:
        solution, evidence, lb, ub = self._arrays
        parts = {key: self._constant(key, part) for key, part in solution._asdict().items() if key not in _NOT_WITHHELD}
        arrays = Arrays(solution._replace(**parts), self._constant("certificate", evidence), lb, ub)
        return {"_arrays": arrays}, (
            self._inequalities,
            self.backend,
            _ByIdentity(self.history),
            self.compiled,
            self._names,
        )

    @classmethod
    def _unflatten(cls, rest: tuple[Any, ...], children: Iterable[Any]) -> "Result":
        (arrays,), (inequalities, backend, history, compiled, names) = children, rest
        return cls(arrays, inequalities, backend, history.value, compiled=compiled, _names=names)

    def _constant(self, name: str, arrays: Any) -> Any:
        """Arrays that have no derivative. They are marked only when read, as forward mode computes every tangent."""
        withheld, fun = self._withheld, self._arrays.solution.fun
        return arrays if withheld is None else tree_map(lambda array: withheld(f"result.{name}", array, fun), arrays)

    def _rows(self, name: str, rows: slice) -> Sensitivity:
        solution = self._arrays.solution
        return Sensitivity(*self._constant(name, (_part(solution.row_marginals, rows), _part(solution.slack, rows))))

    def _multipliers(self, proof: Proof) -> Multipliers | None:
        if self._if_present(proof.lower) is None:
            return None
        split = self._inequalities
        rows = _part(proof.rows, slice(0, split)), _part(proof.rows, slice(split, None))
        return Multipliers(*rows, proof.lower, proof.upper)

    def _if_present(self, vector: Array) -> Array | None:
        return vector if self.batch_shape or is_traced(vector) or not np.isnan(to_numpy(vector)).all() else None


@dataclass(frozen=True, eq=False)
class _ByIdentity:
    """JAX hashes and compares the static parts of a pytree, which arrays do not allow."""

    value: Any

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.value is self.value

    def __hash__(self) -> int:
        return id(self.value)


def _is_known(array: Any) -> bool:
    """False for a tracer, and for the shapes and placeholders that JAX puts in a pytree."""
    return hasattr(array, "dtype") and hasattr(array, "__float__") and not is_traced(array)


def _scalar(array: Array, convert: Any) -> Any:
    """A tensor that carries a gradient stays one."""
    is_plain = _is_known(array) and not array.ndim and not getattr(array, "requires_grad", False)
    return convert(array) if is_plain else array


def _part(array: Array, rows: slice) -> Array:
    start, stop, _ = rows.indices(array.shape[-1])
    return _exactly(lambda: array[..., start:stop] if start < stop else array[..., 0:0], array)


def _is_on_host(index: Any) -> bool:
    parts = index if isinstance(index, tuple) else (index,)
    return all(isinstance(part, np.ndarray | np.generic) or not hasattr(part, "dtype") for part in parts)


def _exactly(compute: Any, like: Array) -> Any:
    """`compute()`, kept from rounding a float64 result to JAX's default precision."""
    if is_traced(like) or not is_jax(like) or like.dtype != np.float64:
        with on_device_of(like):
            return compute()
    import jax

    with jax.enable_x64(True):
        return compute()
