"""Inverses of bases by LAPACK. The portable exchanges take the small ones of a batch, and those that are singular."""

from contextlib import suppress

import numpy as np

from linfrac.arrays import Array
from linfrac_backends.generic.inverse import by_exchanges
from linfrac_backends.numpy.matrices import FEWEST_LANES

_EXCHANGES_BELOW, _QR_FROM = 8, 48  # rows


def by_lapack(square: Array, rows: Array, columns: Array, threshold: Array) -> tuple[Array, Array, Array]:
    """An `Inverter`."""
    members, size, _ = square.shape
    if size < _EXCHANGES_BELOW and members >= FEWEST_LANES:
        return by_exchanges(square, rows, columns, threshold)
    padded = square.copy()
    np.einsum("bii->bi", padded)[~(rows | columns)] = 1.0
    is_square = (rows == columns).all(axis=1)
    padded[~is_square] = np.eye(size)
    try:
        inverse = np.linalg.inv(padded)
    except np.linalg.LinAlgError:  # for the whole stack, if one is singular
        is_square &= np.linalg.slogdet(padded).sign != 0
        padded[~is_square] = np.eye(size)
        inverse = np.linalg.inv(padded)
    growth = (np.abs(inverse).max(axis=2) * np.abs(square).max(axis=1)).max(axis=1)
    others = np.flatnonzero(~(is_square & (growth * threshold < 1.0)))
    if others.size:
        rows, columns, parts = rows.copy(), columns.copy(), (square, rows, columns, threshold)
        inverter = by_exchanges if size < _QR_FROM else _by_qr
        inverse[others], rows[others], columns[others] = inverter(*(part[others] for part in parts))
    return inverse, rows, columns


def _by_qr(square: Array, rows: Array, columns: Array, threshold: Array) -> tuple[Array, Array, Array]:
    """QR with column pivoting finds independent columns, and then as many independent rows."""
    from scipy.linalg import qr

    inverse, rows, columns = np.zeros_like(square), np.zeros_like(rows), np.zeros_like(columns)
    for member, matrix in enumerate(np.nan_to_num(square, nan=0.0, posinf=0.0, neginf=0.0)):
        scaled = matrix / np.maximum(np.abs(matrix).max(axis=0), np.finfo(matrix.dtype).tiny)
        triangle, order = qr(scaled, mode="r", pivoting=True)
        across = order[np.abs(triangle.diagonal()) > max(threshold[member], np.finfo(matrix.dtype).eps)]
        if across.size:
            down = qr(scaled[:, across].T, mode="r", pivoting=True)[1][: across.size]
            with suppress(np.linalg.LinAlgError):  # then the basis is the slacks'
                inverse[member][np.ix_(across, down)] = np.linalg.inv(matrix[np.ix_(down, across)])
                rows[member, down] = columns[member, across] = True
    return inverse, rows, columns
