"""Pictures of a result: the distribution of scores, and the frontier where it fits in a plane."""

import os
from typing import Any, NamedTuple

import numpy as np

from linfrac.dea.output.charts import BLUE, DARK, ORANGE, finish
from linfrac.dea.scores import Scores
from linfrac.plot.canvas import picture
from linfrac.plot.labels import label_points
from linfrac.status import Status

_MOST_LABELS = 25


class Plane(NamedTuple):
    """Units and their frontier in two dimensions. A unit that has no place there is not finite."""

    points: np.ndarray
    reference: np.ndarray
    frontier: np.ndarray
    labels: tuple[str, str]


def plot(result: Scores, path: str | os.PathLike[str] | None) -> Any:
    """The figure. One that is saved needs no display; any other is pyplot's to show."""
    plane = plane_of(result)
    with picture(path, (6.4 if plane is None else 11.5, 4.8)) as figure:
        axes = figure.subplots(1, 1 if plane is None else 2, squeeze=False)[0]
        _draw_scores(axes[0], result)
        if plane is not None:
            _draw_frontier(axes[1], result, plane)
        finish(figure, str(result._model))
    return figure


def plane_of(result: Scores) -> Plane | None:
    """One input and one output fit in a plane. So do three columns under constant returns, divided by the odd one."""
    units, model = result._units, result._model
    inputs, outputs = units.input_names, units.output_names
    points, reference = units.values, result._reference.values
    if len(units.columns) == 2:
        labels, better = (inputs[0], outputs[0]), np.array([-1, 1])
    elif len(units.columns) == 3 and model.rts == "crs" and not model.bounds and (reference >= 0).all():
        divisor, kept = (2, [0, 1]) if len(inputs) == 2 else (0, [2, 1] if units.undesirable_names else [1, 2])
        first, second = (f"{units.columns[column]} / {units.columns[divisor]}" for column in kept)
        labels, better = (first, second), np.where(units.is_output[kept], 1, -1)
        with np.errstate(divide="ignore", invalid="ignore"):
            points, reference = (values[:, kept] / values[:, [divisor]] for values in (points, reference))
    else:
        return None
    reference = reference[np.isfinite(reference).all(axis=1)]
    is_boundless = len(units.columns) == 2 and model.rts in ("crs", "ndrs") and reference[reference[:, 0] == 0].any()
    if is_boundless or not len(reference):
        return None
    reach = 3 * np.abs(np.vstack([reference, points[np.isfinite(points).all(axis=1)]])).max(axis=0)
    spanning = _with_rescaled(reference, model.rts, reach[0]) if len(units.columns) == 2 else reference
    return Plane(points, reference, _outline(spanning * better, reach) * better, labels)


def _with_rescaled(points: np.ndarray, rts: str, reach: float) -> np.ndarray:
    """The points, and the ends of the rays along which the returns to scale let them move."""
    shrunk = [np.zeros((1, 2))] if rts in ("crs", "nirs") else []
    growing = points[points[:, 0] > 0]
    grown = [growing * (reach / growing[:, :1])] if rts in ("crs", "ndrs") else []
    return np.vstack([points, *shrunk, *grown])


def _outline(points: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The upper right edge of the convex hull, continued left and down: the frontier when more is better."""
    points = points[np.lexsort((-points[:, 1], -points[:, 0]))]
    records = points[np.append(True, points[1:, 1] > np.maximum.accumulate(points[:-1, 1]))]
    chain: list[np.ndarray] = []
    for point in records:  # Andrew's monotone chain, from right to left
        while len(chain) > 1 and np.linalg.det([chain[-1] - chain[-2], point - chain[-2]]) <= 0:
            chain.pop()
        chain.append(point)
    left = [[-reach[0], chain[-1][1]]] if chain[-1][0] > -reach[0] else []
    return np.array([[chain[0][0], -reach[1]], *chain, *left])


def _draw_scores(axes: Any, result: Scores) -> None:
    has_score = result.status == Status.OPTIMAL
    scores, efficient = result.scores[has_score], result.efficient[has_score]
    frontier = result._model.frontier_score
    low, high = scores.min(initial=frontier), scores.max(initial=frontier)
    count = int(np.clip(2 * np.sqrt(len(scores)), 10, 40))
    if high > 20 and frontier:  # a few huge factors would squeeze everyone else into one bar
        edges = np.geomspace(scores[scores > 0].min(initial=1.0), high, count + 1)
        axes.set_xscale("log")
    else:
        edges = np.linspace(low, high, count + 1) if high > low else np.linspace(0.0, 1.0, count + 1)
    groups = [np.clip(scores[members], edges[0], edges[-1]) for members in (~efficient, efficient)]
    labels = [f"not efficient ({np.sum(~result.efficient):,})", f"efficient ({np.sum(result.efficient):,})"]
    axes.hist(groups, edges, stacked=True, color=[BLUE, ORANGE], label=labels, edgecolor="white", linewidth=0.5)
    missing = f" of {len(scores):,} of the {len(result):,} units" if len(scores) < len(result) else ""
    better = "lower" if result._model.lower_is_better else "higher"
    axes.set(xlabel=f"score ({better} is better)", ylabel="units", title=f"Scores{missing}")
    axes.locator_params(axis="y", integer=True)


def _draw_frontier(axes: Any, result: Scores, plane: Plane) -> None:
    is_placed = np.isfinite(plane.points).all(axis=1)
    size, is_crowded = (28, False) if len(result) <= 300 else (5, True)
    if result._reference is not result._units:
        axes.scatter(*plane.reference.T, s=size, color="#bbbbbb", label="reference", rasterized=is_crowded)
    for members, colour in ((~result.efficient, BLUE), (result.efficient, ORANGE)):
        points = plane.points[members & is_placed]
        axes.scatter(*points.T, s=size, color=colour, zorder=3, clip_on=False, rasterized=is_crowded)
    shown = np.vstack([plane.points[is_placed], plane.reference])
    low, high = 1.1 * shown.min(axis=0, initial=0.0), 1.1 * shown.max(axis=0, initial=0.0)
    high = np.where(high > low, high, 1.0)
    axes.plot(*plane.frontier.T, color=DARK, linewidth=1.2, label="frontier")
    named = np.flatnonzero(is_placed & (result.efficient | (len(result) <= _MOST_LABELS)))
    named = named[np.argsort(~result.efficient[named], kind="stable")]  # the efficient have first choice of place
    if len(named) <= _MOST_LABELS:
        label_points(axes, plane.points[named], [result.names[unit] for unit in named])
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), title="Frontier")
    axes.set_xlabel(plane.labels[0], parse_math=False)
    axes.set_ylabel(plane.labels[1], parse_math=False)
