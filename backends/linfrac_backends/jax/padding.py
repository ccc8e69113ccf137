"""Small chunks padded to a few common shapes, so that problems of many sizes share compiled code."""

import numpy as np

from linfrac.arrays import Array
from linfrac.batch.padding import ABSENT, Size
from linfrac.records import Chunk

_LARGEST_PADDED = 256


def common_size(size: Size) -> Size:
    """Powers of two, for a matrix that is wide if the given one is, since that decides which side is factored."""
    if max(size) > _LARGEST_PADDED:
        return size
    variables, inequalities, equalities = map(_doubled_past, (8, 8, 4), size)
    if size.rows <= size.variables:
        return Size(_doubled_past(variables, inequalities + equalities), inequalities, equalities)
    return Size(variables, max(inequalities, variables if equalities <= variables else 0), equalities)


def padded_chunk(chunk: Chunk, size: Size, common: Size) -> Chunk:
    rows, columns, members = size.rows_within(common), np.arange(size.variables), chunk.member.size
    entries = np.zeros((members, common.rows, common.variables), chunk.b.dtype)
    entries[:, rows, : size.variables] = chunk.A
    b = np.zeros((common.rows, members), chunk.b.dtype)
    b[: common.inequalities] = ABSENT["b_ub"]
    b[rows] = chunk.b
    return chunk._replace(
        A=entries,  # type: ignore[arg-type]
        b=b,
        lb=_spread(chunk.lb, columns, common.variables, ABSENT["lb"]),
        ub=_spread(chunk.ub, columns, common.variables, ABSENT["ub"]),
        c=_spread(chunk.c, columns, common.variables),
        d=_spread(chunk.d, columns, common.variables),
    )


def _spread(vectors: Array, places: np.ndarray, length: int, fill: float = 0.0) -> Array:
    spread = np.full((length, vectors.shape[1]), fill, vectors.dtype)
    spread[places] = vectors
    return spread


def _doubled_past(start: int, least: int) -> int:
    return max(start, 1 << max(least - 1, 0).bit_length())
