"""The truth about a small linear fractional program, in rational arithmetic. It shares no code with the library.

A problem is a dict of `Problem`'s keywords, for one member, which may also hold `denominator_sign`.
"""

import random
from fractions import Fraction
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from .polyhedron import Polyhedron, negated, value

BLOCKS = ("ineqlin", "eqlin", "lower", "upper")
SIDES = {"auto": (1, -1), "positive": (1,), "negative": (-1,)}


class Model(NamedTuple):
    """Affine functions of x. A constraint's is its room: 0 for an equality, and otherwise 0 or more."""

    numerator: list
    denominator: list
    rooms: dict  # by (block, index); a limit that is absent has no entry
    sense: int  # 1 to minimise, -1 to maximise
    sides: tuple  # the denominator's signs that were asked for

    @property
    def n(self):
        return len(self.numerator) - 1

    def region(self, keys=None):
        """The points that meet these constraints, or all."""
        keys = list(self.rooms if keys is None else keys)
        nonnegative, zero = ([self.rooms[key] for key in keys if (key[0] == "eqlin") == equal] for equal in (0, 1))
        return Polyhedron(self.n, nonnegative, zero)


class Answer(NamedTuple):
    status: str
    fun: object = None  # a Fraction, an infinity for UNBOUNDED, or None
    x: list | None = None  # an optimal point
    unique: bool = False  # whether it is the only one
    marginals: dict | None = None  # by block, with None for each entry that is not unique
    side: int = 0  # the denominator's sign where the ratio was optimised

    def __repr__(self):
        return f"{self.status}{'' if self.fun is None else f' {float(self.fun):.15g}'}"


def arrays(keywords):
    """Every array of the problem, in float64, at its full shape and with infinities for None."""
    n = len(keywords["c"])

    def full(key, shape, default=0.0, absent=None):
        given = np.array(keywords.get(key, default), dtype=object)
        return np.broadcast_to(np.where(np.equal(given, None), absent, given).astype(float), shape).copy()

    data = {"c": full("c", n), "d": full("d", n), "alpha": full("alpha", ()), "beta": full("beta", ())}
    for matrix, side in (("A_ub", "b_ub"), ("A_eq", "b_eq")):
        data[matrix] = np.array([] if keywords.get(matrix) is None else keywords[matrix], float).reshape(-1, n)
        data[side] = full(side, len(data[matrix]), absent=inf)
    return data | {"lb": full("lb", n, absent=-inf), "ub": full("ub", n, inf, inf)}


def in_float32(keywords):
    """The problem that float32 arrays of this data hold."""
    return keywords | {key: array.astype(np.float32).astype(float).tolist() for key, array in arrays(keywords).items()}


def model(keywords, number=Fraction):
    """`number` turns each float into a rational."""
    data, rooms = arrays(keywords), {}
    identity = np.eye(data["c"].size)

    def affine(coefficients, constant):
        return [number(entry) for entry in (*coefficients.tolist(), float(constant))]

    blocks = (data["A_ub"], data["b_ub"]), (data["A_eq"], data["b_eq"])
    for block, (rows, limits) in zip(BLOCKS, (*blocks, (-identity, -data["lb"]), (identity, data["ub"])), strict=True):
        for index, (row, limit) in enumerate(zip(rows, limits, strict=True)):
            if limit != inf:
                rooms[block, index] = affine(0 * row, -1) if limit == -inf else affine(-row, limit)
    sense, sides = {"min": 1, "max": -1}[keywords.get("sense", "min")], SIDES[keywords.get("denominator_sign", "auto")]
    return Model(affine(data["c"], data["alpha"]), affine(data["d"], data["beta"]), rooms, sense, sides)


def as_typed(keywords):
    """The model with each float read as the decimal, or the simple fraction, that it was rounded from."""

    def number(entry):
        simple = Fraction(entry).limit_denominator(1000)
        return simple if float(simple) == entry else Fraction(f"{entry:.15g}")

    return model(keywords, number)


def solve(keywords):
    """The status and optimum, an optimal x and whether it is the only one, and the marginals that are unique."""
    exact, data = model(keywords), arrays(keywords)
    answer, face = _optimise(exact)
    if answer.status != "OPTIMAL":
        return answer
    found = _marginals(exact, answer, face)
    sizes = zip(BLOCKS, (data[key].size for key in ("b_ub", "b_eq", "lb", "ub")), strict=True)
    listed = {block: [found.get((block, index), Fraction(0)) for index in range(size)] for block, size in sizes}
    return answer._replace(unique=face.is_point(), marginals=listed)


def outcome(exact):
    """The status, the optimum and an optimal point of a `Model`."""
    return _optimise(exact)[0]


def marginals(exact):
    """The marginals of a `Model`'s tight constraints, by key; None if it has no optimum."""
    answer, face = _optimise(exact)
    return _marginals(exact, answer, face) if answer.status == "OPTIMAL" else None


def _optimise(exact):
    region = exact.region()
    if region.empty:
        return Answer("INFEASIBLE"), None
    sides = [side for side in exact.sides if region.maximum([side * a for a in exact.denominator]) > 0]
    if len(sides) != 1:
        return Answer("SIGN_CHANGE" if sides else "ZERO_DENOMINATOR"), None
    (side,), n = sides, exact.n
    numerator, denominator = [side * exact.sense * a for a in exact.numerator], [side * a for a in exact.denominator]

    # Charnes and Cooper: (y, t) = (x, 1) / denominator. The points with t = 0 are the limits along rays.
    t = [0] * n + [1, 0]
    cone = {key: [*room, 0] for key, room in exact.rooms.items()}
    zero = [cone.pop(key) for key in exact.rooms if key[0] == "eqlin"]
    lifted = Polyhedron(n + 1, [*cone.values(), t], [*zero, [*denominator, -1]])
    least = lifted.minimum([*numerator, 0])
    if least == -inf:
        return Answer("UNBOUNDED", exact.sense * least, side=side), None
    face = lifted.optimal_face()
    farthest, point = face.maximum(t), face.point()
    if farthest == 0:
        return Answer("NOT_ATTAINED", exact.sense * least, side=side), None
    if farthest == inf:
        point = [a + b for a, b in zip(point, face.direction(), strict=True)]
    return Answer("OPTIMAL", exact.sense * least, [y / point[-1] for y in point[:-1]], side=side), face


def _marginals(exact, answer, face):
    """The ratio's gradient is a sum of the tight rooms' gradients. A weight counts if every optimum and sum agree."""
    tight = [key for key, room in exact.rooms.items() if not value(room, answer.x)]
    scale, t = exact.sense / value(exact.denominator, answer.x), [0] * exact.n + [1, 0]
    gradient = [scale * (c - answer.fun * d) for c, d in zip(exact.numerator, exact.denominator, strict=True)]
    each = {key: [int(key == other) for other in tight] + [0] for key in tight}
    sums = [[*(exact.rooms[key][j] for key in tight), -gradient[j]] for j in range(exact.n)]
    weights = Polyhedron(len(tight), [each[key] for key in tight if key[0] != "eqlin"], sums)
    one_denominator, found = face.minimum(t) == face.maximum(t), {}
    for key in tight:
        weight = weights.minimum(each[key])
        is_unique = weight == weights.maximum(each[key]) and (one_denominator or not weight)
        found[key] = exact.sense * (1 if key[0] == "lower" else -1) * weight if is_unique else None
    return found


def moved(function, change, signs):
    """Each number changed by `change` of itself, so that the value rises wherever x has these signs."""
    return [a + change * sign * abs(a) for a, sign in zip(function, (*signs, 1), strict=True)]


def loosened(exact, change, signs):
    """Every constraint eased, or tightened for a negative `change`, in one orthant.

    An eased equality is a slab: the points that meet it for some such change of its numbers (Oettli and Prager).
    """
    rooms = {key: moved(room, change, signs) for key, room in exact.rooms.items() if key[0] != "eqlin"}
    for key, room in exact.rooms.items():
        if key[0] == "eqlin" and change > 0:
            rooms["below", key[1]], rooms["above", key[1]] = (moved(f, change, signs) for f in (room, negated(room)))
        elif key[0] == "eqlin":
            rooms[key] = room
    return exact._replace(rooms=rooms)


def orthants(exact, hints=(), most=8):
    """Signs that x may have: those of the `hints`, then all that the bounds allow, or a seeded sample."""
    choices = []
    for j in range(exact.n):
        lower, upper = (exact.rooms.get((block, j)) for block in ("lower", "upper"))
        choices.append((1,) if lower and lower[-1] <= 0 else (-1,) if upper and upper[-1] <= 0 else (1, -1))
    every = list(product(*choices))
    hinted = [tuple(-1 if entry < 0 else 1 for entry in hint) for hint in hints]
    return list(dict.fromkeys(hinted + random.Random(0).sample(every, min(most, len(every)))))


def neighbours(keywords, change=1e-9, hints=()):
    """Models whose numbers are within `change` of these.

    They are as typed; rounded to 11 digits; with one equality's limit moved; at each orthant's extremes; and at random.

    To decide what such changes can do is NP-hard, so this is a search. `hints` are points whose orthants to try.
    """
    exact, change, rng = model(keywords), Fraction(change).limit_denominator(10**15), random.Random(0)
    yield as_typed(keywords)
    if change > 1e-10:
        yield model(keywords, lambda entry: Fraction(f"{entry:.11g}"))
    for (key, room), way in product(exact.rooms.items(), (change, -change)):
        if key[0] == "eqlin":
            yield exact._replace(rooms=exact.rooms | {key: [*room[:-1], room[-1] * (1 + way)]})
    for signs in orthants(exact, hints):
        for rows, below, above in product((0, change, -change), (0, change, -change), (0, change, -change)):
            if rows or below or above:
                numerator, denominator = moved(exact.numerator, above, signs), moved(exact.denominator, below, signs)
                base = loosened(exact, rows, signs) if rows else exact
                yield base._replace(numerator=numerator, denominator=denominator)

    def shaken(function):
        return [a * (1 + change * Fraction(rng.randint(-8, 8), 8)) for a in function]

    for _ in range(16):
        rooms = {key: shaken(room) for key, room in exact.rooms.items()}
        yield exact._replace(numerator=shaken(exact.numerator), denominator=shaken(exact.denominator), rooms=rooms)


def is_stable(keywords, change=1e-9):
    """Whether no neighbour has another status."""
    status = outcome(model(keywords)).status
    return all(outcome(other).status == status for other in neighbours(keywords, change))
