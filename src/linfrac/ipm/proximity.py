"""Phi, the kernel's measure of distance from the centre at mu, and the paper's rules for a step that lowers it."""

from linfrac.arrays import Array, dot, namespace
from linfrac.ipm.iterate import Point
from linfrac.ipm.line_search import step_lengths
from linfrac.kernels import Kernel
from linfrac.transform.charnes_cooper import Program

STEP_RULES = ("search", "default", "printed")

_TO_BOUNDARY = 0.9999
_FAR = 1e12
_HALVINGS = 12


def scaled(program: Program, products: Array, mu: Array) -> Array:
    """v = sqrt(s z / mu). An absent pair gets 1, where a kernel and its slope are 0."""
    xp = namespace(mu)
    v = xp.sqrt(products / mu)
    return v if program.has_pair is None else xp.where(program.has_pair, v, 1.0)


def proximity(program: Program, kernel: Kernel, products: Array, mu: Array) -> Array:
    """Phi(v), the sum of psi over the pairs."""
    return namespace(mu).sum(kernel.psi(scaled(program, products, mu)), axis=0)


def step_length(
    rule: str, program: Program, kernel: Kernel, point: Point, direction: Point, mu: Array, v: Array, gradient: Array
) -> Array:
    """The step that `rule` gives at v, where Phi has that gradient. It keeps s, z > 0."""
    xp = namespace(mu)
    delta = 0.5 * xp.sqrt(dot(gradient, gradient))
    to_boundary = xp.minimum(*step_lengths(program, point, direction, _TO_BOUNDARY, _FAR))
    longest = xp.minimum(to_boundary, 1.0)
    if rule == "printed":  # the log kernel's default step, but for a delta under the root where that has delta^2
        return xp.minimum(1.0 / (1.0 + (2.0 * delta + xp.sqrt(1.0 + 4.0 * delta)) ** 2), longest)
    default = xp.minimum(kernel.default_step(delta), to_boundary)
    if rule == "default":
        return default

    # A kernel that grows slowly has a short gradient. The search may go as far as the log kernel's whole step would.
    of_log = v - 1.0 / v
    longest = xp.minimum(to_boundary, xp.maximum(0.5 * xp.sqrt(dot(of_log, of_log)) / delta, 1.0))

    def phi_at(length: Array) -> Array:
        return proximity(program, kernel, (point.s + length * direction.s) * (point.z + length * direction.z), mu)

    # Phi need not be convex along the line. Keeping the better of the two steps keeps the default one's guarantee.
    found = _where_phi_stops_falling(program, kernel, point, direction, mu, longest)
    return xp.where(phi_at(found) < phi_at(default), found, default)


def _where_phi_stops_falling(
    program: Program, kernel: Kernel, point: Point, direction: Point, mu: Array, longest: Array
) -> Array:
    """Bisect on the sign of Phi's slope, which is that of the sum of psi'(v) (s z)' / v."""
    xp = namespace(mu)
    length = xp.zeros_like(longest)
    for halving in range(1, _HALVINGS + 1):
        trial = length + longest / 2**halving
        s, z = point.s + trial * direction.s, point.z + trial * direction.z
        v = scaled(program, s * z, mu)
        length = xp.where(dot(kernel.dpsi(v) / v, s * direction.z + z * direction.s) < 0, trial, length)
    return length
