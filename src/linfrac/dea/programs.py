"""Each measure of efficiency as a linear program, in one form:

    minimise cost'z  subject to  own z + sum over candidates j of share_j g_j = rhs,  z >= 0, share >= 0.

A unit's column is g = (inputs, -outputs, 1), without the 1 under constant returns. Minus the dual solution is a
*plane*: weights w with w'g >= 0 for every candidate, and w'g = 0 for the peers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from linfrac.dea.model import Model


class Programs(NamedTuple):
    """What belongs to each unit, which is the leading axis.

    The columns of `own` are a slack for each input and output, the technology's other directions, the measure's
    variables, and last the unit itself as its own peer.
    """

    own: np.ndarray
    cost: np.ndarray
    rhs: np.ndarray
    row_sizes: np.ndarray
    """A first guess at the size of each row's terms."""


@dataclass(frozen=True)
class Technology:
    """What the reference units show to be possible."""

    inputs: int
    outputs: int
    directions: np.ndarray
    """Columns that any mix of units may add: waste, a change of scale, and exchanges that weight bounds imply."""
    typical: np.ndarray
    """The usual size of each row's entries."""

    @property
    def measured(self) -> int:
        return self.inputs + self.outputs

    def columns(self, values: np.ndarray) -> np.ndarray:
        """g for each unit, as a row."""
        ones = np.ones((len(values), len(self.directions) - self.measured))
        return np.hstack([values[:, : self.inputs], -values[:, self.inputs :], ones])

    def sizes(self, g: np.ndarray) -> np.ndarray:
        """|g|, with each 0 replaced by what is usual for a unit of that size."""
        relative = (np.abs(g) / self.typical)[:, : self.measured]
        present = np.maximum(np.count_nonzero(relative, axis=1), 1)
        size = np.exp(np.log(np.where(relative > 0, relative, 1.0)).sum(axis=1) / present)
        return np.where(g != 0, np.abs(g), size[:, None] * self.typical)


Measure: TypeAlias = Callable[[Technology, np.ndarray], Programs]

SCORE = -2
"""The place in z of theta, phi or t."""
ITSELF = -1


def technology_of(model: Model, values: np.ndarray, inputs: int) -> Technology:
    measured = values.shape[1]
    axes = np.eye(measured + (model.rts != "crs"))
    directions = list(axes[:measured])
    if model.rts in ("nirs", "ndrs"):  # the shares add up to at most 1, or to at least 1
        directions.append(axes[-1] if model.rts == "nirs" else -axes[-1])
    for bound in model.bounds:  # a direction e is the dual constraint w'e >= 0
        if bound.low > 0:
            directions.append(axes[bound.numerator] - bound.low * axes[bound.denominator])
        if bound.high < np.inf:
            directions.append(bound.high * axes[bound.denominator] - axes[bound.numerator])
    typical = np.ones(len(axes))
    typical[:measured] = [np.median(column[column > 0]) if column.any() else 1.0 for column in np.abs(values).T]
    return Technology(inputs, measured - inputs, np.transpose(directions), typical)


def shrink_inputs(technology: Technology, g: np.ndarray) -> Programs:
    """Minimise theta, such that a mix uses at most theta x and makes at least y."""
    programs, rows = _blank(technology, g, variables=1), slice(technology.inputs)
    programs.own[:, rows, SCORE], programs.rhs[:, rows] = -g[:, rows], 0.0
    programs.cost[:, SCORE] = 1.0
    return programs


def expand_outputs(technology: Technology, g: np.ndarray) -> Programs:
    """Maximise phi, such that a mix uses at most x and makes at least phi y."""
    programs, rows = _blank(technology, g, variables=1), slice(technology.inputs, technology.measured)
    programs.own[:, rows, SCORE], programs.rhs[:, rows] = -g[:, rows], 0.0
    programs.cost[:, SCORE] = -1.0
    return programs


def slacks_based(technology: Technology, g: np.ndarray) -> Programs:
    """Minimise (1 - mean of input slack / x) / (1 + mean of output slack / y). A term whose x or y is 0 is 0."""
    programs, inputs, measured = _ratio(technology, g, variables=1), technology.inputs, technology.measured
    reciprocal = np.divide(1.0, np.abs(g), out=np.zeros_like(g), where=g != 0)
    programs.cost[:, :inputs] = -reciprocal[:, :inputs] / inputs
    programs.own[:, -1, inputs:measured] = reciprocal[:, inputs:measured] / technology.outputs
    return programs


def super_slacks_based(technology: Technology, g: np.ndarray) -> Programs:
    """Minimise (1 + mean a) / (1 - mean b), such that a mix uses at most (1 + a) x and makes at least (1 - b) y."""
    programs = _ratio(technology, g, variables=technology.measured + 1)
    rows = np.arange(technology.measured)
    moves = technology.directions.shape[1] + rows
    programs.own[:, rows, moves] = -np.abs(g[:, rows])
    programs.cost[:, moves[: technology.inputs]] = 1 / technology.inputs
    programs.own[:, -1, moves[technology.inputs :]] = -1 / technology.outputs
    return programs


def largest_slacks(technology: Technology, g: np.ndarray, point: np.ndarray) -> Programs:
    """Maximise the sum of the slacks at `point`, each relative to the point's own value."""
    programs = _blank(technology, g, variables=0)._replace(rhs=point, row_sizes=technology.sizes(point))
    programs.cost[:, : technology.measured] = -1 / programs.row_sizes[:, : technology.measured]
    return programs


def without_itself(programs: Programs) -> Programs:
    programs.own[:, :, ITSELF] = 0.0
    return programs


def _blank(technology: Technology, g: np.ndarray, variables: int, extra_rows: int = 0) -> Programs:
    rows, directions = technology.directions.shape
    own = np.zeros((len(g), rows + extra_rows, directions + variables + 1))
    own[:, :rows, :directions] = technology.directions
    own[:, :rows, ITSELF] = g
    rhs, sizes = (np.hstack([part, np.ones((len(g), extra_rows))]) for part in (g, technology.sizes(g)))
    return Programs(own, np.zeros((len(g), own.shape[2])), rhs, sizes)


def _ratio(technology: Technology, g: np.ndarray, variables: int) -> Programs:
    """Charnes and Cooper's form: every variable is multiplied by t, and a last row holds the denominator at 1."""
    programs = _blank(technology, g, variables, extra_rows=1)
    programs.own[:, :-1, SCORE], programs.own[:, -1, SCORE], programs.rhs[:, :-1] = -g, 1.0, 0.0
    programs.cost[:, SCORE] = 1.0
    return programs
