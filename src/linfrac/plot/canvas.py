"""Matplotlib, imported only when a picture is drawn."""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linfrac.io.atomic import replacing
from linfrac.plot.fonts import choose_fonts
from linfrac.result import Result
from linfrac.watch import History

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZE = (7.0, 5.0)


def new_figure(size: tuple[float, float] = SIZE) -> "Figure":
    """A figure that pyplot knows of, so that a notebook or `pyplot.show()` displays it."""
    _require_matplotlib()
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


@contextmanager
def picture(path: str | os.PathLike[str] | None, size: tuple[float, float] = SIZE) -> Iterator["Figure"]:
    """A figure to draw on, whose text then gets fonts that have its letters.

    With a path it is saved there, and needs no display. With none it is pyplot's to show.
    """
    if path is None:
        yield (figure := new_figure(size))
        choose_fonts(figure)
        return
    target = writable_picture(os.fspath(path))
    from matplotlib.figure import Figure

    yield (figure := Figure(figsize=size, layout="constrained"))
    choose_fonts(figure)
    with replacing(target) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # said once above
        figure.savefig(file, format=target.suffix[1:].lower(), dpi=150)


def recorded(result: Result) -> History:
    """The history of one problem's solve."""
    if not isinstance(result, Result):
        raise ValueError(f"result must be the Result of one problem, not a {type(result).__name__}")
    if result.batch_shape:
        raise ValueError(f"result is of a batch with shape {result.batch_shape}; choose one member, as in result[0]")
    if result.history is None:
        raise ValueError("result has no history; solve with record=True")
    return result.history


def outcome(result: Result) -> str:
    """The status, and the value if there is one, for a title."""
    return result.status.name + ("" if math.isnan(result.fun) else f": {result.fun:.6g}")


def writable_picture(name: str) -> Path:
    """`name`, if a picture can be saved there."""
    _require_matplotlib()
    from matplotlib.backend_bases import FigureCanvasBase

    path, formats = Path(name), FigureCanvasBase.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise ValueError(f"{name}: a picture's name must end in one of .{', .'.join(formats)}")
    if not path.parent.is_dir():
        raise ValueError(f"{name}: the folder {path.parent} does not exist")
    return path


def save_panels(path: Path, draw: Callable[..., Any], panels: Mapping[str, Any]) -> None:
    """Draw each panel's data under its title, side by side. No display is needed."""
    with picture(path, (SIZE[0] * len(panels), SIZE[1])) as figure:
        for ax, (title, data) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True):
            draw(data, ax=ax)
            ax.set_title(title)


def _require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError('pictures need matplotlib: run pip install ".[plot]" in a clone of linfrac') from error
