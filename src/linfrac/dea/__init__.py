"""Data envelopment analysis: how well each of many units turns inputs into outputs."""

from linfrac.dea.analysis import efficiency
from linfrac.dea.indices import Malmquist
from linfrac.dea.intervals import Bootstrap
from linfrac.dea.output.study import MISSING
from linfrac.dea.productivity import malmquist
from linfrac.dea.reading import read
from linfrac.dea.resampling import bootstrap
from linfrac.dea.result import Efficiency
from linfrac.dea.scale import ScaleEfficiency, scale_efficiency

__all__ = [
    "MISSING",
    "Bootstrap",
    "Efficiency",
    "Malmquist",
    "ScaleEfficiency",
    "bootstrap",
    "efficiency",
    "malmquist",
    "read",
    "scale_efficiency",
]
