"""The derivative of the optimal ratio, for every library that differentiates."""

from linfrac.arrays import Array, namespace

SECOND_ORDER = "the gradient of result.fun"
#: The parts of a `Solution` that `envelope` takes as its vectors.
VECTORS = "x", "row_marginals", "lower_marginals", "upper_marginals"


def envelope(arrays: dict[str, Array], changes: dict[str, Array], failed: Array, fun: Array, *vectors: Array) -> Array:
    """What the `changes` in some of a problem's `arrays` do to its optimum, to first order; 0 where it `failed`.

    By the envelope theorem that is the change in the Lagrangian, with x and the marginals held where they are. It is
    linear in the changes, so a library gets the gradient by transposing it.
    """
    xp = namespace(fun)
    x, rows, lower, upper = (xp.where(failed[..., None], 0.0, vector) for vector in vectors)
    per_numerator = 1.0 / xp.where(failed, xp.inf, _dot(arrays["d"], x) + arrays["beta"])
    per_denominator = -xp.where(failed, 0.0, fun) * per_numerator
    inequalities = arrays["b_ub"].shape[-1]
    of_ub, of_eq = rows[..., :inequalities], rows[..., inequalities:]

    def of_limits(key: str, marginals: Array, change: Array) -> Array:
        return _dot(marginals, xp.where(xp.isinf(arrays[key]), 0.0, change))  # a multiple of inf changes by inf

    effects = {
        "c": lambda change: per_numerator * _dot(x, change),
        "d": lambda change: per_denominator * _dot(x, change),
        "alpha": lambda change: per_numerator * change,
        "beta": lambda change: per_denominator * change,
        "A_ub": lambda change: -_dot(of_ub, _times(change, x)),
        "b_ub": lambda change: of_limits("b_ub", of_ub, change),
        "A_eq": lambda change: -_dot(of_eq, _times(change, x)),
        "b_eq": lambda change: _dot(of_eq, change),
        "lb": lambda change: of_limits("lb", lower, change),
        "ub": lambda change: of_limits("ub", upper, change),
    }
    first, *others = (effects[key](change) for key, change in changes.items())
    return sum(others, first)


def _dot(left: Array, right: Array) -> Array:
    return namespace(left).sum(left * right, axis=-1)


def _times(matrix: Array, x: Array) -> Array:
    """A shared matrix is not repeated for each member."""
    return x @ matrix.mT if matrix.ndim == 2 else (matrix @ x[..., None])[..., 0]
