"""A linear fractional program, or a batch of them."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from linfrac import pytrees, validation
from linfrac.arrays import Array, is_sparse
from linfrac.validation import slips

#: Each array of a problem, with the number of its trailing axes that describe one member.
CORE_AXES = {"c": 1, "d": 1, "alpha": 0, "beta": 0, "A_ub": 2, "b_ub": 1, "A_eq": 2, "b_eq": 1, "lb": 1, "ub": 1}
_LABELS = ("sense", "name", "variable_names", "ub_names", "eq_names")


@pytrees.register
class Problem:
    """Minimise or maximise (c'x + alpha) / (d'x + beta) subject to A_ub x <= b_ub, A_eq x == b_eq, lb <= x <= ub.

    Arguments are lists, arrays of any Array API library or, for the matrices, SciPy sparse matrices. Leading axes
    make a batch, and they broadcast. Arrays are neither copied nor changed. An absent block of constraints is held
    as one with no rows, a scalar bound as one entry for each variable. The names are for reports and files.
    pandas objects are taken by position, with a warning if their labels disagree in order.

    >>> Problem([-2, 1], [1, 3], alpha=2, beta=4, A_ub=[[-1, 1], [2, 1]], b_ub=[4, 14])
    <Problem: min, 2 variables, 2 inequalities, 0 equalities>
    """

    c: Array
    d: Array
    alpha: Array
    beta: Array
    A_ub: Array
    b_ub: Array
    A_eq: Array
    b_eq: Array
    lb: Array
    ub: Array
    _axes: Sequence[slips.Axis] = ()  # pandas labels, kept so that `replace` can compare new ones with them

    @slips.noticing_rows_by_position
    def __init__(
        self,
        c: Any,
        d: Any,
        alpha: Any = 0.0,
        beta: Any = 0.0,
        *,
        A_ub: Any = None,
        b_ub: Any = None,
        A_eq: Any = None,
        b_eq: Any = None,
        lb: Any = 0.0,
        ub: Any = math.inf,
        sense: str = "min",
        name: str | None = None,
        variable_names: Sequence[str] | None = None,
        ub_names: Sequence[str] | None = None,
        eq_names: Sequence[str] | None = None,
    ) -> None:
        given = dict(zip(CORE_AXES, (c, d, alpha, beta, A_ub, b_ub, A_eq, b_eq, lb, ub), strict=True))
        vars(self).update(validation.arrays_of_problem(given, CORE_AXES))
        self._precision = self._precision_for(given.values())
        self.sense = validation.one_of("sense", sense, ("min", "max"))
        self.name = validation.optional_text("name", name)
        self.variable_names = validation.names("variable_names", variable_names, self.c.shape[-1], "variables")
        self.ub_names = validation.names("ub_names", ub_names, self.b_ub.shape[-1], "rows in A_ub")
        self.eq_names = validation.names("eq_names", eq_names, self.b_eq.shape[-1], "rows in A_eq")
        if axes := slips.labelled_axes(given):
            names = slips.labelled_axes({key: getattr(self, key) for key in _LABELS if key.endswith("_names")})
            slips.warn_of_disorder(axes, axes + names, stacklevel=3)
            self._axes = axes

    def __setattr__(self, key: str, value: Any) -> None:
        """An assignment would skip every check."""
        if key in vars(self) and not key.startswith("_"):
            raise AttributeError(f"a Problem cannot be changed; use problem.replace({key}=...)")
        vars(self)[key] = value

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The leading axes of the batch; () for one problem."""
        return validation.batch_shape(self._arrays(), CORE_AXES)

    def replace(self, **changes: Any) -> "Problem":
        """A problem like this one, with the given arguments changed."""
        labels = {key: getattr(self, key) for key in _LABELS}
        changed = Problem(**(self._arrays() | labels | changes))
        if kept := [axis for axis in self._axes if axis.argument not in changes]:
            slips.warn_of_disorder(list(changed._axes), kept, stacklevel=2)
            changed._axes = [*changed._axes, *kept]
        if self._precision == "float32":  # lists and scalars were stored as float64, which must not count now
            arrays = [value for key, value in changes.items() if key in CORE_AXES]
            changed._precision = changed._precision_for(arrays, default="float32")
        return changed

    def _precision_for(self, given: Iterable[Any], default: str = "float64") -> str:
        """A number that float32 would turn into 0 or infinity makes another problem, so it calls for float64."""
        single = validation.precision_of(given, default) == "float32"
        return "float32" if single and all(map(validation.fits_float32, self._arrays().values())) else "float64"

    def _arrays(self) -> dict[str, Array]:
        return {key: getattr(self, key) for key in CORE_AXES}

    def _flatten(self) -> tuple[dict[str, Array], tuple[Any, ...]]:
        return self._arrays(), tuple((key, getattr(self, key)) for key in ("_precision", *_LABELS))

    @classmethod
    def _unflatten(cls, rest: Iterable[tuple[str, Any]], arrays: Iterable[Any]) -> "Problem":
        """With no checks: JAX puts gradients, axes and placeholders in the arrays' places."""
        problem = object.__new__(cls)
        vars(problem).update(dict.fromkeys(_LABELS) | dict(rest) | dict(zip(CORE_AXES, arrays, strict=True)))
        return problem

    def __repr__(self) -> str:
        if any(getattr(array, "ndim", -1) < CORE_AXES[key] for key, array in self._arrays().items()):
            return f"<Problem of {self._arrays()}>"
        parts = [
            self.sense,
            validation.counted(self.c.shape[-1], "variable", "variables"),
            validation.counted(self.b_ub.shape[-1], "inequality", "inequalities"),
            validation.counted(self.b_eq.shape[-1], "equality", "equalities"),
        ]
        if is_sparse(self.A_ub) or is_sparse(self.A_eq):
            parts.append("sparse")
        if self.batch_shape:
            parts.append(f"batch {self.batch_shape}")
        return f"<Problem{f' {self.name!r}' if self.name else ''}: {', '.join(parts)}>"
