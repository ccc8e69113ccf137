"""How many members to solve at once, and whether their code is worth optimising.

Optimised code takes several times as long to compile, and only a large batch repays that. A small one runs code that
is not optimised, for a shape that many problems share.
"""

_WORTH_OPTIMISING = 100_000  # the work in a batch
_CPU_CHUNK = 2**17  # the work in a chunk
_ACCELERATOR_CHUNK = 2**25


def is_small(members: int, rows: int, columns: int) -> bool:
    return members * _work(rows, columns) < _WORTH_OPTIMISING


def small_length(rows: int, columns: int) -> int:
    return 4 if max(rows, columns) <= 16 else 1


def cpu_length(rows: int, columns: int) -> int:
    """It does not depend on the length of the batch, so neither does the compiled code."""
    length = -(-_CPU_CHUNK // _work(rows, columns))
    # An odd number of cache lines: rows that lie a power of two apart evict one another, at twice the time.
    return length if length < 16 else 8 * (-(-length // 8) | 1)


def accelerator_length(rows: int, columns: int) -> int:
    """Enough to fill the device, in a few gigabytes at most."""
    return _power_of_two(max(1, _ACCELERATOR_CHUNK // _work(rows, columns)))


def accelerator_length_for(members: int, rows: int, columns: int) -> int:
    """Batches that do not fill the device share a length within a factor of 8."""
    length = accelerator_length(rows, columns)
    while length >= 8 * members and length * _work(rows, columns) > _CPU_CHUNK:
        length //= 8
    return length


def _work(rows: int, columns: int) -> int:
    """A measure of one member's cost in time and memory."""
    return (rows + 8) * (columns + 8)


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()
