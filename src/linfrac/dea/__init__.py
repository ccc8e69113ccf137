"""Data envelopment analysis: how well each of many units turns inputs into outputs."""

from linfrac.dea.analysis import efficiency
from linfrac.dea.reading import read
from linfrac.dea.result import Efficiency

__all__ = ["Efficiency", "efficiency", "read"]
