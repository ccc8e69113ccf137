"""What the readers of MPS and LP and the writer of MPS agree on. Files already written depend on all of it."""

NUMERATOR_NAME = "NUMER"
"""The writer states no sense for a minimum, since some readers refuse OBJSENSE. Its files are known by this row."""
DENOMINATOR_NAMES = ("DENOM", "DENOMINATOR")
RANGE_SUFFIX = ":range"
"""Ends the name of the second inequality that a ranged row becomes."""
INFINITY = 1e20
"""From this size on, a bound, a range or the side of an inequality is infinite."""
NAME_WIDTH = 8
"""Of a name in fixed columns."""

# MPS cannot say the following, so the writer puts them in a comment, which other readers skip.
HINT = "* linfrac:"
FIXED_COLUMNS = "fixed-columns"
LITERAL_NUMBERS = "literal-numbers"
"""Only `inf` is infinite."""
UNNAMED = {"variable_names": "unnamed-variables", "ub_names": "unnamed-ub", "eq_names": "unnamed-eq"}
"""The problem had no names, and the file has the default ones."""
