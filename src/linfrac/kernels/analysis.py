"""Section 3 of Bouafia and Yassine (2023): from an eligible kernel to a bound on the iterations."""

import math
from dataclasses import dataclass

import numpy as np

from linfrac.arrays import Array
from linfrac.kernels.base import Kernel
from linfrac.kernels.conditions import check
from linfrac.kernels.parameters import FRACTION, POSITIVE, UPDATES, Range, preset
from linfrac.validation import one_of

#: Two values of Phi, and two of n, large enough for the slope between them to be close to its limit.
_LARGE_PHI, _LARGE_N = np.array([1e24, 1e28]), (1e8, 1e10)


@dataclass(frozen=True)
class Analysis:
    """Steps 1 to 9 for one kernel and one setting. Steps 2 and 4 are `kernel.rho` and `kernel.varrho`."""

    kernel: Kernel
    n: int
    theta: float
    tau: float
    eps: float
    gamma: float
    """Step 6: an estimate, from the growth of the decrease at very large Phi."""
    kappa: float
    """Step 6: a default step lowers Phi by at least kappa Phi^(1 - gamma), for Phi from tau to phi0."""
    phi0: float
    """Step 7: the most that Phi can be after an update of mu."""
    iterations: float
    """Step 8: the bound on the total of inner iterations."""
    order: float
    """Step 9: an estimate of k such that the preset's bound grows as n^k log(n / eps)."""

    def decrease(self, delta: Array) -> Array:
        """Step 3: the least by which a default step lowers Phi."""
        return _decrease(self.kernel, delta)

    def least_delta(self, phi: Array) -> Array:
        """Step 5: the least that delta can be, given Phi."""
        return _least_delta(self.kernel, phi)

    def __str__(self) -> str:
        return (
            f"{self.kernel!r} with n = {self.n}, theta = {self.theta:.4g}, tau = {self.tau:.4g}, eps = {self.eps:g}\n"
            f"  a default step lowers Phi by at least {self.kappa:.4g} Phi^{1 - self.gamma:.3f}\n"
            f"  Phi is at most {self.phi0:.4g} after an update of mu\n"
            f"  at most {self.iterations:,.0f} inner iterations in all"
        )


def analyse(
    kernel: str | Kernel,
    n: int,
    *,
    update: str = "large",
    theta: float | None = None,
    tau: float | None = None,
    eps: float = 1e-4,
) -> Analysis:
    """Bound the iterations of the paper's algorithm with the default step, from a start where mu = 1 and Phi <= tau.

    `n` is the number of complementary pairs. `update` is "large" (theta = 1/2, tau = n) or "small"
    (theta = 1/(2 sqrt n), tau = 1); `theta` and `tau` override it.

    >>> round(analyse("power", n=100).gamma, 3)
    0.75
    """
    report = check(kernel)
    if not report.eligible:
        raise ValueError(f"the analysis needs an eligible kernel, and {report}")
    kernel = report.kernel
    if not Range(at_least=1).checked("n", n).is_integer():
        raise ValueError(f"n must be a whole number, not {n!r}")
    usual_theta, usual_tau = preset(one_of("update", update, UPDATES), n)
    theta = FRACTION.checked("theta", usual_theta if theta is None else theta)
    tau = POSITIVE.checked("tau", usual_tau if tau is None else tau)
    eps = POSITIVE.checked("eps", eps)

    gamma = _gamma(kernel)
    phi0, kappa, per_log = _bounds(kernel, gamma, n, theta, tau)
    smaller, larger = (_bounds(kernel, gamma, size, *preset(update, size))[2] for size in _LARGE_N)
    order = math.log(larger / smaller) / math.log(_LARGE_N[1] / _LARGE_N[0])
    return Analysis(kernel, int(n), theta, tau, eps, gamma, kappa, phi0, per_log * max(math.log(n / eps), 0.0), order)


def _decrease(kernel: Kernel, delta: Array) -> Array:
    return delta**2 * kernel.default_step(delta)


def _least_delta(kernel: Kernel, phi: Array) -> Array:
    return kernel.dpsi(kernel.varrho(phi)) / 2


def _gamma(kernel: Kernel) -> float:
    """No smaller gamma serves for every Phi: 1 - gamma is the power of Phi by which the decrease grows."""
    low, high = _decrease(kernel, _least_delta(kernel, _LARGE_PHI))
    growth = math.log(high / low) / math.log(_LARGE_PHI[1] / _LARGE_PHI[0])
    return min(max(1 - growth, 0.01), 1.0)


def _bounds(kernel: Kernel, gamma: float, n: float, theta: float, tau: float) -> tuple[float, float, float]:
    """Phi_0, kappa, and the factor of log(n / eps) in the bound."""
    largest_v = kernel.varrho(np.array([tau / n])) * (1 + 1e-10)  # a numerical inverse errs low, and runs reach Phi_0
    phi0 = n * float(kernel.psi(largest_v / math.sqrt(1 - theta))[0])
    if not tau * (1 - 1e-6) <= phi0 < math.inf:
        raise ValueError(f"tau = {tau:g} is beyond the range in which {kernel!r} can be inverted")
    phi = np.geomspace(tau, max(phi0, tau), 257)
    # Both sides grow with Phi, so the decrease at a cell's left end against the power at its right covers the cell.
    kappa = float(np.min(_decrease(kernel, _least_delta(kernel, phi[:-1])) / phi[1:] ** (1 - gamma)))
    return phi0, kappa, phi0**gamma / (theta * kappa * gamma)
