"""From an MPS file to a `Problem`, settling what the format leaves open."""

import math
import re
from collections.abc import Iterator

from linfrac.io import dialect, limits
from linfrac.io.assembly import assemble
from linfrac.io.model import NO_SENSE, Model, Request
from linfrac.io.mps.parser import parse
from linfrac.io.names import listing
from linfrac.problem import Problem


def read(text: str, request: Request, notices: list[str]) -> Problem:
    """The problem in `text`. What the user should know about it is added to `notices`."""
    limits.check_lines(text)
    model = parse(text, request.relax)
    is_ours = re.fullmatch(rf"{dialect.NUMERATOR_NAME}\d*", next(iter(model.rows), ""))
    if not (model.sense or request.sense or is_ours):
        model.notices.append(NO_SENSE)
    model.notices.extend([*_settle_objectives(model), *_settle_bounds(model)])
    return assemble(model, request, notices)


def _settle_objectives(model: Model) -> Iterator[str]:
    free_rows = {row: name for name, row in model.rows.items() if model.kinds[row] == "N"}
    if ranged := [name for row, name in free_rows.items() if model.ranges.pop(row, None) is not None]:
        yield f"a range on an N row means nothing, and is ignored: {listing(ranged)}"
    if model.writer == "GLPK" and (shifted := [row for row in free_rows if model.sides.get(row)]):
        model.sides.update({row: -model.sides[row] for row in shifted})
        yield (
            f"GLPK wrote this file, so the RHS of {listing([free_rows[row] for row in shifted])} is read as plus its "
            "constant; for minus, as other programs mean it, delete the comments at the top of the file"
        )


def _settle_bounds(model: Model) -> Iterator[str]:
    names = list(model.columns)
    if freed := [column for column, bound in model.upper.items() if bound < 0 and column not in model.lower]:
        model.lower.update(dict.fromkeys(freed, -math.inf))
        yield (
            "a column with a negative upper bound and no lower bound is taken to be unbounded below (state LO or MI "
            f"to be sure): {listing([names[column] for column in freed])}"
        )
    if bare := sorted(model.integers - model.binaries - model.lower.keys() - model.upper.keys()):
        model.binaries.update(bare)
        yield (
            "an integer column with no bound is taken to lie between 0 and 1, as most readers have it (state PL for "
            f"no upper bound): {listing([names[column] for column in bare])}"
        )
