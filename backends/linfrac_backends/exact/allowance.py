"""How much exact arithmetic a member may have. It goes by counts, not by the clock, so runs repeat."""

import threading

# In operations on short numbers, of which a core does about a million a second.
_FOR_A_MEMBER, _FOR_A_BASIS = 1e7, 3e6


class TooLongError(Exception):
    """The allowance is spent."""


class _Allowance(threading.local):
    _left = _least = _for_a_basis = float("inf")

    def renew(self, members: int) -> None:
        self._left, self._for_a_basis = members * _FOR_A_MEMBER, members * _FOR_A_BASIS

    def begin_basis(self, operations: float) -> None:
        """One that takes a good share of the whole is given up at once, since more will follow."""
        self._least = max(self._left - self._for_a_basis, 0.0)
        self.spend(operations)

    def spend(self, operations: float) -> None:
        self._left = left = self._left - operations
        if left < self._least:
            raise TooLongError


ALLOWANCE = _Allowance()
