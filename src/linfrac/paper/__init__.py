"""The algorithm and test problems of Bouafia and Yassine (2023)."""

from linfrac.paper.family import instance, start

__all__ = ["instance", "start"]
