"""Names beside points, placed so that none covers another."""

from collections.abc import Iterable
from typing import Any

import numpy as np

_LONGEST = 20
#: In points: how far from its point a label may go, the room around it, and the radius of a marker.
_DISTANCES, _MARGIN, _MARKER = np.array([5.0, *range(12, 160, 7)]), 1.0, 2.5
#: Above and to the left comes first, since a frontier has no units there.
_ANGLES = np.radians([135, 45, 315, 225, 180, 0, 90, 270, *np.arange(22.5, 360, 45)])


def label_points(axes: Any, points: np.ndarray, names: Iterable[Any]) -> None:
    """Write each name near its point. Earlier names have first choice, and one that finds no room is left out.

    Places are chosen whenever the figure is drawn, so they suit its layout, size and zoom.
    """
    from matplotlib.artist import Artist
    from matplotlib.collections import LineCollection

    style = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": 8, "parse_math": False}
    labels = [
        axes.annotate(_shortened(name), point, (0, 0), in_layout=False, zorder=4, **style)
        for point, name in zip(points, names, strict=True)
    ]
    leaders = LineCollection([], colors="0.6", linewidths=0.5, in_layout=False)
    axes.add_collection(leaders, autolim=False)
    placer = Artist()  # drawn before the labels and their leaders, to move them
    placer.set(zorder=0, in_layout=False)
    placer.draw = _Placer(axes, labels, leaders)  # type: ignore[method-assign]
    axes.add_artist(placer)


def _shortened(name: Any) -> str:
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in str(name)).split())
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "\u2026"


class _Placer:
    def __init__(self, axes: Any, labels: list[Any], leaders: Any) -> None:
        self.axes, self.labels, self.leaders = axes, labels, leaders

    def __call__(self, renderer: Any) -> None:
        """Give each label the nearest place that is inside the axes and clear of the points and earlier labels."""
        pixels = renderer.points_to_pixels(1.0)
        points = self.axes.transData.transform(np.reshape([label.xy for label in self.labels], (-1, 2))) / pixels
        low, high = self.axes.bbox.get_points() / pixels
        centres, halves = points, np.full_like(points, _MARKER)  # of the boxes that are taken
        directions = np.c_[np.cos(_ANGLES), np.sin(_ANGLES)]
        steps = (_DISTANCES[:, None, None] * directions).reshape(-1, 2)
        sides = np.tile(np.sign(directions.round(9)), (len(_DISTANCES), 1))
        leaders = []
        for label, point in zip(self.labels, points, strict=True):
            label.set(visible=True, annotation_clip=False)
            half = label.get_window_extent(renderer).size / (2 * pixels) + _MARGIN
            places = point + steps + sides * half
            is_inside = ((places - half >= low) & (places + half <= high)).all(axis=1)
            is_free = is_inside & (abs(places[:, None] - centres) >= half + halves).any(axis=2).all(axis=1)
            label.set(visible=bool(is_free.any()), annotation_clip=None)
            if is_free.any():
                best = is_free.argmax()
                label.xyann = tuple(places[best] - point)
                centres, halves = np.vstack([centres, places[best]]), np.vstack([halves, half])
                if best >= len(_ANGLES):
                    ends = np.array([point, point + steps[best]])
                    leaders.append(self.axes.transData.inverted().transform(ends * pixels))
        self.leaders.set_segments(leaders)
