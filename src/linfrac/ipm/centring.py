"""The right-hand side that a kernel gives to the complementarity equations of the default method."""

from linfrac.arrays import Array, namespace
from linfrac.kernels import Kernel
from linfrac.kernels.forms import Log


def pull(kernel: Kernel, products: Array, target: Array, mean: Array) -> Array:
    """The change wanted in each product s z: -mu v psi'(v), with v = sqrt(s z / mu) and mu the target.

    The paper gives that direction a short step. The default method wants to take a whole one, so the direction is
    scaled to take a pair at the mean product to the target, as the log kernel's does, and its extremes are cut off.
    """
    if isinstance(kernel, Log):
        return target - products
    xp = namespace(products)
    share = xp.minimum(xp.maximum(target / mean, 1e-12), 0.99)  # the scale is 0/0 at both ends
    mu = share * mean
    v, v_mean = xp.sqrt(xp.maximum(products / mu, 1e-12)), xp.sqrt(1 / share)
    change = v * kernel.dpsi(v) * ((mu - mean) / (v_mean * kernel.dpsi(v_mean)))
    # A steep barrier would throw small products far past the target. A kernel that grows slowly would push them
    # below 0 and leave the large ones behind, at a cost in steps that grows with the size of the problem.
    most = xp.where(products > mean, (mu - products) / 2, 2 * mu)
    return xp.maximum(xp.minimum(change, most), mu / 2 - products)
