"""Results that the first release pickled look for these classes here."""

from linfrac.records import Evidence, Proof, Solution

__all__ = ["Evidence", "Proof", "Solution"]
