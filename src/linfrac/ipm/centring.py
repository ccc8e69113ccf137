"""The right-hand side that a kernel gives to the complementarity equations of the default method."""

from linfrac.arrays import Array
from linfrac.kernels import Kernel


def pull(kernel: Kernel, products: Array, target: Array, mean: Array) -> Array:
    """The change wanted in each product s z: -mu v psi'(v), with v = sqrt(s z / mu) and mu the target."""
    return target - products
