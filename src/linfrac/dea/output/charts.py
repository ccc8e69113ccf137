"""Pictures of scale efficiency, of change over time, and of confidence intervals."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from linfrac.dea.output.text import short
from linfrac.plot.canvas import picture
from linfrac.plot.labels import label_points

ORANGE, BLUE, GREEN, DARK = "#d55e00", "#0072b2", "#009e73", "#333333"
_MOST_NAMES = 40
_MOST_TICKS = 12
_Path: TypeAlias = str | os.PathLike[str] | None


def finish(figure: Any, title: str) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(title[:1].upper() + title[1:], parse_math=False, wrap=True)


def scale(path: _Path, title: str, names: Sequence[Any], points: np.ndarray, returns: np.ndarray) -> Any:
    """Each unit at its size and its scale efficiency, in the colour of its returns."""
    is_placed = np.isfinite(points).all(axis=1) & (points[:, 0] > 0)
    with picture(path, (7.0, 4.8)) as figure:
        axes = figure.subplots()
        for kind, colour, marker in (("increasing", BLUE, "^"), ("constant", ORANGE, "o"), ("decreasing", GREEN, "v")):
            members = is_placed & (returns == kind)
            label = f"{kind} ({np.count_nonzero(returns == kind):,})"
            x, y = points[members].T
            axes.scatter(x, y, s=28 if len(names) <= 300 else 5, color=colour, marker=marker, label=label)
        if len(names) <= _MOST_NAMES:
            label_points(axes, points[is_placed], [names[unit] for unit in np.flatnonzero(is_placed).tolist()])
        sizes = points[is_placed, 0]
        if sizes.size and sizes.max() > 30 * sizes.min():
            axes.set_xscale("log")
        axes.set(xlabel="size (inputs as a multiple of the average unit's)", ylabel="scale efficiency (1 is best)")
        finish(figure, title)
    return figure


def change(path: _Path, title: str, periods: Sequence[Any], means: Mapping[str, np.ndarray]) -> Any:
    """The mean index and its parts between each two periods, multiplied up from 1 in the first period."""
    with picture(path, (7.0, 4.8)) as figure:
        axes, places = figure.subplots(), np.arange(len(periods))
        axes.axhline(1, color="#bbbbbb", linewidth=0.8)
        styles = zip((DARK, BLUE, ORANGE), ("-", "--", ":"), strict=True)
        for (label, factors), (colour, dashes) in zip(means.items(), styles, strict=True):
            levels = np.cumprod(np.append(1.0, np.nan_to_num(factors, nan=1.0)))
            # A pair of periods with no index leaves a gap, and the line goes on from the level before it.
            gaps = np.flatnonzero(np.isnan(factors)) + 1
            x, y = np.insert(places.astype(float), gaps, np.nan), np.insert(levels, gaps, np.nan)
            axes.plot(x, y, dashes, color=colour, marker="o", markersize=4, label=label)
        ticks = places[:: -(-len(places) // _MOST_TICKS)]
        labels = [short(periods[place]) for place in ticks]
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 60 else {}
        axes.set_xticks(ticks, labels, parse_math=False, **slant)
        axes.set_ylabel("geometric mean, 1 in the first period")
        finish(figure, title)
    return figure


def intervals(path: _Path, title: str, names: Sequence[Any], columns: np.ndarray, level: float) -> Any:
    """`columns` holds the scores, the corrected scores and the intervals' ends, with the best unit first."""
    scores, corrected, lower, upper = columns
    is_named, places = len(names) <= _MOST_NAMES, np.arange(1, len(names) + 1)
    with picture(path, (7.0, max(3.2, 1.6 + 0.22 * len(names)) if is_named else 6.0)) as figure:
        axes, size = figure.subplots(), 24 if is_named else 4
        axes.hlines(
            places,
            lower,
            upper,
            color=BLUE,
            alpha=0.45,
            linewidth=3 if is_named else 1,
            label=f"{100 * level:g}% interval",
        )
        axes.scatter(corrected, places, s=size, color=BLUE, zorder=3, label="corrected")
        axes.scatter(scores, places, s=size, color=ORANGE, marker="x", linewidth=1, zorder=3, label="score")
        if is_named:
            axes.set_yticks(places, list(map(short, names)), parse_math=False)
        axes.set(xlabel="score", ylabel="" if is_named else "units, best first", ylim=(len(names) + 0.7, 0.3))
        finish(figure, title)
    return figure
