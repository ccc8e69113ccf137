"""Pictures of solves. They need matplotlib, which the plot extra installs."""

from linfrac.plot.iterations import history, profile
from linfrac.plot.region import path

__all__ = ["history", "path", "profile"]
