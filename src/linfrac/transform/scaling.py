"""The natural unit of each variable and row.

A Newton step and a Cholesky factor do not change when rows and columns are rescaled, so the data is never multiplied
by these units, and a shared matrix stays shared. They set the starting point, the regularisation and the termination
test. Where the fit is good they follow any rescaling of the data, so the steps do not depend on the user's units.
"""

from typing import NamedTuple

from linfrac.arrays import Array, append, clipped, count_of, dot, filled, largest, namespace, or_one, quotient
from linfrac.protocols import Engine
from linfrac.transform.bordered import Bordered
from linfrac.transform.box import Box, Orthant

_LOOSE_BOUNDS_WEIGHT = 0.1
_USUAL_SIZES = 1e-15, 1e18  # outside them a number is mostly rounding error, or stands for infinity
_OUTLIER_WEIGHT = 0.01  # so it sets a unit only where nothing else does
_ALMOST_ZERO = 1e-9  # a bound this small only says that its variable is not 0
_LOG_TOLERANCE = 0.02
_MAX_SWEEPS = 60
_MOST_SKEW = 2.5  # the logarithm of a row's mean term over their geometric mean
_TILTED = 4  # one row in so many is skewed
_BALANCING_SWEEPS = 8


class Units(NamedTuple):
    """Sizes at a typical point, at which the denominator's terms add up to 1."""

    columns: Array  # of y and t
    rows: Array  # of the terms in each row
    objective: Array  # of the terms in the numerator
    slacks: Array  # of the sum of each row's terms, if their signs were random
    in_use: Array  # a mask of the columns that have an entry
    is_filled: Array  # a mask of the rows that have one


def natural_units(engine: Engine, matrix: Bordered, objective: Array, box: Box | Orthant) -> Units:
    """Curtis and Reid's scaling: the column units that bring each row's terms nearest to one size, in logarithms."""
    xp = namespace(objective)
    matrix, objective = matrix.map(abs), xp.abs(objective)
    fit, right_side = _LogFit.of(matrix, objective, box)
    logs = _conjugate_gradients(engine, fit, right_side)
    logs = logs - xp.mean(logs, axis=0)
    columns = xp.exp(logs)
    rows = matrix.times(columns)
    # A negligible entry counts in a logarithm. Outliers skew a few rows, and a distribution's tails tilt them all.
    skew = xp.log(or_one(rows) * fit.per_row) - (fit.row_logs + fit.pattern.times(logs)) * fit.per_row
    skewed = count_of(skew > _MOST_SKEW)
    is_tilted = skewed > matrix.shape[0] // _TILTED
    first = _Balance((skewed > 0) & ~is_tilted, columns, rows, filled(skew, 0.0))
    _, columns, rows, _ = engine.loop(_balance, (matrix, objective, fit), first)
    columns, rows = engine.when(is_tilted, _equilibrated, (matrix, objective, logs), (columns, rows))

    gauge = 1.0 / or_one(rows[-1, :])
    columns, rows, is_filled = columns * gauge, or_one(rows * gauge), rows > 0
    slacks = rows * xp.sqrt(xp.minimum(fit.per_row, 1.0))
    return Units(columns, rows, or_one(dot(objective, columns)), slacks, fit.counts > 0, is_filled)


def _weight(sizes: Array) -> Array:
    xp, (least, most) = namespace(sizes), _USUAL_SIZES
    usual = (sizes > least) & (sizes < most)
    return xp.where(usual | (sizes == 0), xp.astype(usual, sizes.dtype), _OUTLIER_WEIGHT)


def _weighted_log(sizes: Array) -> Array:
    xp = namespace(sizes)
    return xp.log(xp.maximum(sizes, xp.finfo(sizes.dtype).smallest_normal)) * _weight(sizes)


def _bound_weights(box: Box) -> tuple[Array, Array]:
    """Bounds are often stand-ins for infinity or for 0, so however many there are, they say little.

    Those that keep a variable from 0 together weigh as much as one coefficient, and the others less.
    """
    xp, dtype = namespace(box.lower), box.lower.dtype

    def shares(of_lower: Array, of_upper: Array, total: float) -> tuple[Array, Array]:
        below, above = xp.astype(of_lower, dtype), xp.astype(of_upper, dtype)
        each = total / or_one(xp.sum(below + above, axis=0))
        return each * below, each * above

    firm = shares(box.lower > _ALMOST_ZERO, box.upper < -_ALMOST_ZERO, 1.0)
    loose = shares(box.lower < 0, box.upper > 0, _LOOSE_BOUNDS_WEIGHT)
    return firm[0] + loose[0], firm[1] + loose[1]


class _LogFit(NamedTuple):
    """The normal equations of: minimise the sum of weight_ij (log |a_ij| + column_j - row_i)^2, rows eliminated.

    The objective is one more row, and a nonzero bound is a row that ties its variable to t.
    """

    pattern: Bordered
    row_logs: Array
    per_row: Array  # 1 / the sum of the weights, which is mostly the count of nonzeros
    in_objective: Array
    per_objective: Array
    ties: Array | None
    counts: Array

    @classmethod
    def of(cls, matrix: Bordered, objective: Array, box: Box | Orthant) -> tuple["_LogFit", Array]:
        """The fit and its right-hand side, for the sizes of the entries."""
        xp = namespace(objective)
        pattern, logs = matrix.map(_weight), matrix.map(_weighted_log)
        across, down = xp.ones_like(objective), filled(objective, 1.0, rows=matrix.shape[0])
        in_objective, objective_logs = _weight(objective), _weighted_log(objective)
        per_row, per_objective = 1.0 / or_one(pattern.times(across)), 1.0 / or_one(xp.sum(in_objective, axis=0))
        counts = pattern.transposed_times(down) + in_objective
        fit = cls(pattern, logs.times(across), per_row, in_objective, per_objective, None, counts)
        row_means = fit.row_means(fit.row_logs, xp.sum(objective_logs, axis=0))
        right_side = row_means - logs.transposed_times(down) - objective_logs
        if isinstance(box, Orthant):
            return fit, right_side
        (below, above), lower, upper = _bound_weights(box), xp.abs(box.lower), xp.abs(box.upper)
        of_bounds = below * _weighted_log(lower) + above * _weighted_log(upper)
        ties = below * _weight(lower) + above * _weight(upper)
        return fit._replace(ties=ties), right_side + append(of_bounds, -xp.sum(of_bounds, axis=0))

    def row_means(self, row_sums: Array, objective_sum: Array) -> Array:
        """For each column, the sum of the means of the rows that it is in."""
        in_rows = self.pattern.transposed_times(row_sums * self.per_row)
        return in_rows + self.in_objective * (objective_sum * self.per_objective)

    def times(self, logs: Array) -> Array:
        product = self.counts * logs - self.row_means(self.pattern.times(logs), dot(self.in_objective, logs))
        if self.ties is None:
            return product
        of_bounds = self.ties * (logs[:-1, :] - logs[-1, :])
        return product + append(of_bounds, -namespace(logs).sum(of_bounds, axis=0))

    def diagonal(self) -> Array:
        if self.ties is None:
            return or_one(self.counts)
        return or_one(self.counts + append(self.ties, namespace(self.ties).sum(self.ties, axis=0)))


class _Search(NamedTuple):
    active: Array
    logs: Array
    residual: Array
    direction: Array
    energy: Array
    sweeps: Array


def _conjugate_gradients(engine: Engine, fit: _LogFit, right_side: Array) -> Array:
    """One sweep settles a matrix without zeros; sparse ones take more."""
    xp = namespace(right_side)

    def sweep(fixed: tuple[_LogFit, Array], search: _Search) -> _Search:
        fit, diagonal = fixed
        image = fit.times(search.direction)
        length = search.energy / dot(search.direction, image)
        residual = search.residual - length * image
        correction = residual / diagonal
        energy, sweeps = dot(residual, correction), search.sweeps + 1
        active = (largest(xp.abs(correction)) > _LOG_TOLERANCE) & (sweeps < _MAX_SWEEPS)
        direction = correction + (energy / search.energy) * search.direction
        return _Search(active, search.logs + length * search.direction, residual, direction, energy, sweeps)

    diagonal = fit.diagonal()
    direction = right_side / diagonal
    active = largest(xp.abs(direction)) > _LOG_TOLERANCE
    energy = dot(right_side, direction)
    first = _Search(active, xp.zeros_like(right_side), right_side, direction, energy, filled(energy, 0.0))
    return engine.loop(sweep, (fit, diagonal), first).logs


class _Balance(NamedTuple):
    active: Array
    columns: Array
    rows: Array
    sweeps: Array


def _balance(fixed: tuple[Bordered, Array, _LogFit], state: _Balance) -> _Balance:
    """A step of Sinkhorn's scaling: each column's terms are to be, on average, the mean term of their rows."""
    (sizes, objective, fit), columns = fixed, state.columns
    of_rows = sizes.transposed_times(1.0 / or_one(state.rows * fit.per_row))
    shares = columns * (of_rows + objective / or_one(dot(objective, columns) * fit.per_objective)) / or_one(fit.counts)
    columns = columns / clipped(or_one(shares), 0.125, 8.0)
    return _Balance(state.sweeps + 1.0 < _BALANCING_SWEEPS, columns, sizes.times(columns), state.sweeps + 1.0)


def _equilibrated(fixed: tuple[Bordered, Array, Array]) -> tuple[Array, Array]:
    """Column and row units by sums, from the user's units: each variable gets the same share of the rows."""
    sizes, objective, logs = fixed
    xp, ones = namespace(logs), namespace(logs).ones_like(logs[:-1, :])
    limits = sizes.times(append(0.0 * ones, filled(logs, 1.0)))
    of_limited = sizes.transposed_times(xp.astype(limits > 0, logs.dtype))

    def with_t(y: Array) -> Array:
        """It makes the limits as large as their rows' other terms. With no limits, the fit has weighed the bounds."""
        t = quotient(dot(of_limited[:-1, :], y), of_limited[-1, :])
        return append(y, xp.where(t > 0, t, xp.exp(logs[-1, :] + xp.mean(xp.log(y) - logs[:-1, :], axis=0))))

    given = with_t(ones)
    shares = sizes.transposed_times(1.0 / or_one(sizes.times(given))) + quotient(objective, dot(objective, given))
    columns = with_t(1.0 / or_one(shares[:-1, :]))
    return columns, sizes.times(columns)
