"""Kernel functions psi, which give the interior-point method its direction."""

from linfrac.kernels.analysis import analyse
from linfrac.kernels.base import Kernel
from linfrac.kernels.catalogue import available, get
from linfrac.kernels.conditions import check

__all__ = ["Kernel", "analyse", "available", "check", "get"]
