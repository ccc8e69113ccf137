"""Products with a compressed matrix. On a small model, the checks behind SciPy's `@` cost more than its loop."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from linfrac.arrays import Array

_LOOPS = getattr(sparse, "_sparsetools", None)  # private, so `@` stands in if it goes


def product_with(matrix: Any, values: Array | None = None, *, transposed: bool = False) -> Callable[[Array], Array]:
    """x -> matrix x, for a vector or a single column. It sees later edits of the matrix's `values`."""
    values, (rows, columns) = matrix.data if values is None else values, matrix.shape[:: -1 if transposed else 1]
    layout, starts, indices = "csr" if (matrix.format == "csr") != transposed else "csc", matrix.indptr, matrix.indices
    if (loop := getattr(_LOOPS, f"{layout}_matvec", None)) is None:
        return lambda x: getattr(sparse, f"{layout}_array")((values, indices, starts), shape=(rows, columns)) @ x

    def product(x: Array) -> Array:
        if x.size != columns:  # the loop would read beyond it
            raise ValueError(f"a matrix with {columns} columns cannot multiply {x.size} numbers")
        image = np.zeros((rows, 1) if x.ndim == 2 else rows)
        loop(rows, columns, starts, indices, values, x, image)
        return image

    return product
