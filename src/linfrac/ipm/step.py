"""One iteration of the default method: predict, choose mu, follow the kernel's direction, step."""

from linfrac.arrays import Array, choose, clipped, dot, namespace
from linfrac.ipm.centring import centring_term
from linfrac.ipm.iterate import Point
from linfrac.ipm.line_search import step_lengths
from linfrac.ipm.newton import NewtonSystem
from linfrac.kernels import Kernel
from linfrac.transform.charnes_cooper import Program

_LEAST_CENTRING = 1e-8
_BAND = 10.0  # Gondzio's correctors bring products to within this factor of the target


def predict_and_correct(
    program: Program,
    kernel: Kernel,
    newton: NewtonSystem,
    point: Point,
    mu: Array,
    correctors: int,
    clearance: tuple[float, float],
    reach: float,
) -> tuple[Point, Array]:
    """The next point, and the shorter of the two steps that led to it. With the log kernel it is Mehrotra's step."""
    xp, products = namespace(mu), point.s * point.z
    predictor = newton.direction(-products, 1.0)
    primal, dual = step_lengths(program, point, predictor)
    left = dot(point.s + primal * predictor.s, point.z + dual * predictor.z) / (program.pair_count * mu)
    centring = clipped(left * left * left, _LEAST_CENTRING, 1.0)

    # The second-order term is that of a whole step. After a short predictor it would throw the point far off.
    trust = xp.minimum(reach * xp.minimum(primal, dual), 1.0)
    wanted = centring_term(kernel, products, centring * mu, mu) - trust * predictor.s * predictor.z
    share = 1.0 - centring if program.embedded else 1.0  # the embedding's residuals must keep pace with mu
    direction = newton.direction(wanted, share)
    for _ in range(correctors):
        wanted, direction = _recentre(program, newton, point, direction, wanted, share, centring * mu)

    primal, dual = step_lengths(program, point, direction, 1.0 - clipped(left, *clearance))
    return point.moved(direction, primal, dual), xp.minimum(primal, dual)


def _recentre(
    program: Program,
    newton: NewtonSystem,
    point: Point,
    direction: Point,
    wanted: Array,
    share: Array | float,
    target: Array,
) -> tuple[Array, Point]:
    """Gondzio's corrector: mend the products that would block a longer step, and keep the result if it is longer."""
    xp = namespace(target)
    length = xp.minimum(*step_lengths(program, point, direction))
    hoped = xp.minimum(1.5 * length + 0.2, 1.0)
    products = (point.s + hoped * direction.s) * (point.z + hoped * direction.z)
    mending = xp.maximum(clipped(products, target / _BAND, target * _BAND) - products, -target * _BAND)
    mending = program.on_pairs(mending)
    mended = wanted + mending - xp.sum(mending, axis=0) / program.pair_count
    corrected = newton.direction(mended, share)
    longer = xp.minimum(*step_lengths(program, point, corrected)) > length
    return choose(longer, (mended, corrected), (wanted, direction))
