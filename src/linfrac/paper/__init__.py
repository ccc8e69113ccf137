"""The algorithm and test problems of Bouafia and Yassine (2023)."""

from linfrac.paper.algorithm import Algorithm
from linfrac.paper.comparison import compare
from linfrac.paper.family import instance, start

__all__ = ["Algorithm", "compare", "instance", "start"]
