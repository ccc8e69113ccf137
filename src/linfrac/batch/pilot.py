"""What the first members of a sweep tell of the rest: the denominator's sign, and a basis to begin from."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from linfrac.arrays import Array, to_numpy, tree_map
from linfrac.batch.members import Members
from linfrac.protocols import Backend, Workload
from linfrac.records import Solution
from linfrac.status import Status
from linfrac.verdict.settings import Settings
from linfrac.verdict.sign import first_side

_OF_THE_SIGN = "d", "beta", "A_ub", "A_eq", "b_ub", "b_eq", "lb", "ub"
_SAMPLE, _FEWEST_MEMBERS = 64, 2048
_STEADY = 0.2  # the mean change in an argument, beside its size
_MOST_OTHERS = 0.3  # of the sample; with more at other bases, the pivots cost more than the steps that they spare


def pilot_size(backend: Backend, work: Workload, members: Members) -> int:
    """How many members to solve before the others."""
    if members.count == 1 or not backend.can.eager or not members.share("A_ub", "A_eq"):
        return 0
    if _may_share_a_basis(backend, work, members):
        return _SAMPLE
    return int(_shares_unproved_sign(backend, work.settings, members))


def after_pilot(backend: Backend, work: Workload, members: Members, pilot: Solution) -> Members:
    if _may_share_a_basis(backend, work, members):
        bases = [basis.tobytes() for basis in np.hstack([pilot.row_places, pilot.column_places])]
        ((commonest, count),) = Counter(bases).most_common(1)
        if count >= (1.0 - _MOST_OTHERS) * _SAMPLE and pilot.status[at := bases.index(commonest)] == Status.OPTIMAL:
            start = tree_map(lambda array: array[at], pilot)
            members = replace(members.starting_from(start, backend, (), work.dtype), is_start_given=False)
    return _with_side(members, pilot) if not members.terms.side and members.share(*_OF_THE_SIGN) else members


def _may_share_a_basis(backend: Backend, work: Workload, members: Members) -> bool:
    shows_steps = work.watcher is not None and work.watcher.wants_steps
    is_plain_solve = work.settings.has_default_method and not (members.has_start or members.sparse or shows_steps)
    if not (is_plain_solve and backend.can.on_host and members.count >= _FEWEST_MEMBERS):
        return False
    return backend.can.compiled or all(_is_steady(each.values[:_SAMPLE]) for each in members.sources.values())


def _is_steady(values: np.ndarray) -> bool:
    """Whether members differ little from the first. Uncompiled, a pilot in vain costs as much as a thousand more."""
    values = np.where(np.isfinite(values), values, 0.0)
    return bool(np.abs(values - values[0]).sum() <= _STEADY * np.abs(values).sum())


def _shares_unproved_sign(backend: Backend, settings: Settings, members: Members) -> bool:
    """Whether every member would solve the same linear program for the denominator's sign."""
    if members.terms.side or not members.share(*_OF_THE_SIGN):
        return False

    def is_settled(engine: Any, settings: Settings, chunk: Any, _: None) -> Array:
        return engine.run(first_side, settings.form, chunk)[1]

    return not to_numpy(backend.solve(is_settled, settings, members.chunk(backend, np.arange(1)), None))[0]


def _with_side(members: Members, pilot: Solution) -> Members:
    """A claim of a value for the first member has proved the sign for all."""
    status, x = to_numpy(pilot.status)[0], to_numpy(pilot.x)[0]
    d, beta = (to_numpy(members.sources[key].values)[0] for key in ("d", "beta"))
    value, terms = d @ x + beta, np.abs(d) @ np.abs(x) + abs(beta)
    is_proved = status <= Status.UNBOUNDED and abs(value) > x.size * np.finfo(x.dtype).eps * terms
    return replace(members, terms=members.terms._replace(side=float(np.sign(value)))) if is_proved else members
