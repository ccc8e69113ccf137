"""Pictures of solves. They need matplotlib: pip install "linfrac[plot]"."""

from linfrac.plot.iterations import history, profile
from linfrac.plot.region import path

__all__ = ["history", "path", "profile"]
