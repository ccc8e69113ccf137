"""Units from CSV, TSV and xlsx files, as people save them."""

from linfrac.dea.reading.table import Layout, read_units

__all__ = ["Layout", "read_units"]
