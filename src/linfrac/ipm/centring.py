"""The right-hand side that a kernel gives to the complementarity equations of the default method."""

from linfrac.arrays import Array, clipped, namespace
from linfrac.kernels import Kernel
from linfrac.kernels.forms import Log

_BAND = 4.0  # a whole step along a steep barrier's direction would throw a small product far past the centre


def centring_term(kernel: Kernel, products: Array, target: Array, mean: Array) -> Array:
    """The change wanted in the products p = s z, on the way from their `mean` to the `target` sigma * mean.

    It is (1 - sigma) of the way to 0, plus sigma of the kernel's direction -mean v psi'(v) at v = sqrt(p / mean).
    That direction is scaled by 2 / psi''(1), so that near the centre a whole step along it is Newton's.
    """
    if isinstance(kernel, Log):  # what the lines below come to
        return target - products
    xp = namespace(products)
    v = xp.sqrt(xp.maximum(products / mean, 1e-12))
    share = v * (v - kernel.dpsi(v) * (2.0 / kernel.d2psi(xp.ones_like(mean))))
    return target * clipped(share, 1 / _BAND, _BAND) - products
