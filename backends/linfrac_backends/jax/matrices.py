"""Dense matrices inside compiled code."""

from typing import NamedTuple

import jax

from linfrac.arrays import Array
from linfrac.backend import Matrix
from linfrac_backends.dense import Cholesky, Shared, Stack


class Entries(NamedTuple):
    """A chunk's matrices on their way into compiled code, which chooses their layout."""

    values: Array  # (members, rows, columns), or (1, rows, columns) when shared

    def laid_out(self, members: int) -> Matrix:
        if self.values.shape[0] < members:
            return LapackShared(self.values[0])  # type: ignore[return-value]
        return LapackStack(self.values)


class LapackStack(Stack):
    @staticmethod
    def decompose(matrices: Array) -> Cholesky:
        factors = jax.lax.linalg.cholesky(matrices, symmetrize_input=False)
        return lambda right_side: jax.scipy.linalg.cho_solve((factors, True), right_side.T[:, :, None])[:, :, 0].T


class LapackShared(Shared):
    stack = LapackStack
