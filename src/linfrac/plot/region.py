"""The path of a two-variable solve over its feasible region."""

from typing import TYPE_CHECKING, Any

import numpy as np

from linfrac.arrays import to_numpy
from linfrac.plot.canvas import new_figure, outcome, recorded
from linfrac.plot.fonts import choose_fonts
from linfrac.problem import Problem
from linfrac.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A corner this many times further out than the first iterates counts as being at infinity.
_FAR = 1e3


def path(problem: Problem, result: Result, *, ax: "Axes | None" = None) -> Any:
    """A matplotlib figure of the feasible region, the ratio's level lines and the iterates of a recorded solve.

    With no feasible point, what each constraint rules out is shaded instead.
    """
    if problem.batch_shape or problem.c.shape[-1] != 2:
        raise ValueError(f"problem must be one problem with 2 variables, not {problem!r}")
    iterates, end = recorded(result).x, to_numpy(result.x)
    if end.shape != (2,):
        raise ValueError(f"result has {end.size} variables, but problem has 2")
    iterates = iterates[np.isfinite(iterates).all(axis=1)]
    normals, limits = _half_planes(problem)
    low, high = _window(normals, limits, iterates, end, attained=result.success)
    region = _clipped(_box(low, high), normals, limits)

    ax = new_figure().subplots() if ax is None else ax
    if len(region):
        ax.fill(*region.T, facecolor="#dcebf7", edgecolor="C0", linewidth=1.5, label="feasible region")
    else:
        sides = (_clipped(_box(low, high), -a[None], -b[None]) for a, b in zip(normals, limits, strict=True) if a.any())
        for index, side in enumerate(filter(len, sides)):
            ax.fill(*side.T, facecolor=("C3", 0.12), edgecolor="C3", label=None if index else "ruled out")
    _draw_levels(ax, problem, low, high)
    ax.plot(*iterates.T, "o-", color="C1", markersize=4 if len(iterates) <= 100 else 1, label="iterates")
    ax.plot(*iterates[:1].T, "s", color="C1", markerfacecolor="white", markersize=7, label="first step")
    if result.success:
        ax.plot(*end, "*", color="C3", markersize=14, label="optimum")
    elif result.ray is not None:
        ray = to_numpy(result.ray)
        reach = end + ray / np.max(abs(ray) / (high - low))
        ax.plot(*np.transpose([end, reach]), "--", color="C3", label="ray")
    first, second = problem.variable_names or ("$x_1$", "$x_2$")
    ax.set_xlabel(first, parse_math=not problem.variable_names)
    ax.set_ylabel(second, parse_math=not problem.variable_names)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), title=outcome(result))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=5, fontsize="small", frameon=False)
    choose_fonts(ax)
    return ax.figure


def _half_planes(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Every constraint and finite bound, as normals @ x <= limits."""
    A_ub, b_ub, A_eq, b_eq, lb, ub = (
        to_numpy(getattr(problem, key)) for key in ("A_ub", "b_ub", "A_eq", "b_eq", "lb", "ub")
    )
    normals, limits = np.vstack([A_ub, A_eq, -A_eq, -np.eye(2), np.eye(2)]), np.hstack([b_ub, b_eq, -b_eq, -lb, ub])
    return normals[limits < np.inf], limits[limits < np.inf]


def _window(
    normals: np.ndarray, limits: np.ndarray, iterates: np.ndarray, end: np.ndarray, *, attained: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A view of the region's corners and of the path; only its nearest point, if it runs off or has nowhere to go."""
    nearest = iterates[np.argsort(abs(iterates).max(axis=1))[:1]]
    points = np.vstack([iterates if attained else nearest, end])
    points = points[np.isfinite(points).all(axis=1)]
    far = np.full(2, _FAR * (abs(points).max(initial=0.0) or 1.0))
    corners = _clipped(_box(-far, far), normals, limits)
    points = np.vstack([points, corners[(abs(corners) < far / 2).all(axis=1)]])
    if not len(corners):  # there is no region, so show each constraint's line, by its point nearest to 0
        lines = normals.any(axis=1) & np.isfinite(limits)
        points = np.vstack([points, normals[lines] * (limits[lines] / np.sum(normals[lines] ** 2, axis=1))[:, None]])
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, 2))
    size = np.maximum(abs(low), abs(high))
    span = np.where(high - low > 1e-6 * size, high - low, np.where(size > 0, size, 1.0))
    margin = span * (0.1 if len(corners) and (abs(corners) < far / 2).all() else 0.5)
    return low - margin, high + margin


def _box(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.array([low, [high[0], low[1]], high, [low[0], high[1]]])


def _clipped(corners: np.ndarray, normals: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """What the half-planes leave of a convex polygon. Each is a hair wider, so that an equality leaves a sliver."""
    for normal, limit in zip(normals, limits, strict=True):
        if not len(corners) or limit == -np.inf:
            return np.zeros((0, 2))
        excess = corners @ normal - limit - 1e-12 * (abs(corners) @ abs(normal)).max()
        kept = []
        for here, there, over, next_over in zip(
            corners, np.roll(corners, -1, 0), excess, np.roll(excess, -1), strict=True
        ):
            if over <= 0:
                kept.append(here)
            if (over <= 0) != (next_over <= 0):
                kept.append(here + (there - here) * over / (over - next_over))
        corners = np.reshape(kept, (-1, 2))
    return corners


def _draw_levels(ax: "Axes", problem: Problem, low: np.ndarray, high: np.ndarray) -> None:
    grid = np.stack(np.meshgrid(*np.linspace(low, high, 200).T), axis=-1)
    numerator = grid @ to_numpy(problem.c) + to_numpy(problem.alpha)
    denominator = grid @ to_numpy(problem.d) + to_numpy(problem.beta)
    if denominator.min() < 0 < denominator.max():
        ax.contour(grid[..., 0], grid[..., 1], denominator, [0], colors="k", linewidths=1, linestyles="dotted")
        ax.plot([], [], "k:", linewidth=1, label="denominator = 0")
    # The ratio jumps where the denominator is 0, which a contour would take for a crossing of every level.
    ratio = numerator / np.ma.masked_inside(denominator / (abs(denominator).max() or 1.0), -0.01, 0.01)
    ratio = ratio / (abs(denominator).max() or 1.0)
    if not ratio.count() or np.ptp(ratio.compressed()) <= 1e-12 * abs(ratio).max():
        return
    levels = np.unique(np.quantile(ratio.compressed(), np.linspace(0.05, 0.95, 9)))
    lines = ax.contour(grid[..., 0], grid[..., 1], ratio, levels, colors="0.55", linewidths=0.6, linestyles="solid")
    digits = next(count for count in range(3, 18) if len({f"{level:.{count}g}" for level in levels}) == len(levels))
    ax.clabel(lines, fmt=f"%.{digits}g", fontsize="x-small")
