"""Names in pictures: any letters, and none on top of another."""

import io
import itertools
import warnings

import matplotlib
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, pyplot

import linfrac
from linfrac import dea, plot


@pytest.fixture(autouse=True)
def only_matplotlibs_own_fonts(monkeypatch):
    matplotlib.use("agg")
    own = [font for font in font_manager.fontManager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    yield
    pyplot.close("all")


def path_with(names):
    problem = linfrac.Problem([-2, 1], [1, 3], 2, 4, ub=7, variable_names=names)
    return plot.path(problem, linfrac.solve(problem, record=True))


def test_a_dollar_is_not_mathematics():
    names = ["cost_$_in_$", r"$\oops$"]
    frontier = dea.efficiency({names[0]: [1, 2]}, {names[1]: [1, 3]}, names=names).plot()
    for figure in (path_with(names), plot.profile(dict.fromkeys(names, (1, 2))), frontier):
        figure.savefig(picture := io.StringIO(), format="svg")
        assert all(name in picture.getvalue() for name in names)


def test_the_labels_of_a_crowded_frontier_do_not_overlap():
    staff = np.r_[10 + np.arange(20) / 50, 10, 10, 30, 60]
    names = [f"General Hospital {number}" for number in range(len(staff))]
    figure = dea.efficiency(staff, np.sqrt(staff), "vrs", names=names).plot()
    for size in ((11.5, 4.8), (14, 7)):
        figure.set_size_inches(size)
        figure.canvas.draw()
        labels = [text for text in figure.axes[1].texts if text.get_visible()]
        assert sorted(label.get_text() for label in labels) == sorted(names)
        boxes = [label.get_window_extent() for label in labels]
        assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_letters_that_no_font_has_give_one_notice(tmp_path):
    result = dea.efficiency({"医師": [1, 2]}, {"患者": [1, 3]}, names=["東京", "北京"])
    with pytest.warns(UserWarning, match="no installed font") as notices:
        result.plot(tmp_path / "out.png")
    assert len(notices) == 1


def test_a_font_that_has_the_letters_is_used_even_if_newly_installed(tmp_path, monkeypatch):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((500, 700)), pen.lineTo((900, 0)), pen.closePath()
    font, glyphs = FontBuilder(1000), dict.fromkeys([".notdef", "shape"], pen.glyph())
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, "東京"), "shape"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Made Up", "styleName": "Regular"})
    font.setupOS2(), font.setupPost(), font.save(tmp_path / "made-up.ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(tmp_path / "made-up.ttf")])
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        figure = path_with(["東京 1", "Zürich"])
        figure.canvas.draw()
    assert figure.axes[0].xaxis.label.get_fontfamily() == ["sans-serif", "Made Up"]
