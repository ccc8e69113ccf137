"""How far to go along a direction."""

from linfrac.arrays import Array, namespace
from linfrac.ipm.iterate import Point
from linfrac.transform.charnes_cooper import Program


def step_lengths(
    program: Program, point: Point, direction: Point, fraction: Array | float = 1.0, longest: float = 1.0
) -> tuple[Array, Array]:
    """The primal and dual steps that go `fraction` of the way to the boundary of s, z > 0, or `longest` if less.

    The embedding ties the two sides together through tau, so there they take the same step.
    """
    xp = namespace(point.s)
    primal, dual = -xp.min(direction.s / point.s, axis=0), -xp.min(direction.z / point.z, axis=0)
    if program.embedded:
        primal = dual = xp.maximum(primal, dual)
    least = fraction / longest
    return fraction / xp.maximum(primal, least), fraction / xp.maximum(dual, least)
