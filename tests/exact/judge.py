"""Hold a result to the contract of docs/statuses.md. Sums are exact, so only the result's own errors count."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from linfrac import Problem

from . import oracle
from .oracle import BLOCKS
from .polyhedron import value

CLAIMS = ("OPTIMAL", "NOT_ATTAINED", "UNBOUNDED", "INFEASIBLE", "SIGN_CHANGE", "ZERO_DENOMINATOR")


class Tolerances(NamedTuple):
    data: float  # the change in the numbers that may excuse a status
    fun: float  # of 1 + |fun|; also for marginals, of their terms
    row: float  # of a row's terms; also for rays and certificates
    rounding: float  # what storing a result may cost, of a sum's terms


DOUBLE, SINGLE = Tolerances(1e-9, 1e-6, 1e-9, 1e-15), Tolerances(1e-5, 4e-4, 4e-4, 5e-7)


class Judgement(NamedTuple):
    verdict: str  # right, undecided or false
    reason: str = ""  # begins with the part at fault: status, fun, x, marginals, ray, certificate or conflict
    borderline: bool = False  # right only for numbers near those given
    error: float = 0.0  # of fun, relative to 1 + |fun|


class FalseClaimError(Exception):
    pass


def problem_of(keywords):
    return Problem(**{key: value for key, value in keywords.items() if key != "denominator_sign"})


def judge(keywords, result, *, float32=False, answer=None):
    """Judge the result of one problem. `answer` is the oracle's, if known (for the rounded data, with `float32`)."""
    if result.status.name not in CLAIMS:
        return Judgement("undecided", result.status.name)
    stored = oracle.in_float32(keywords) if float32 else keywords
    trial = _Trial(stored, result, answer or oracle.solve(stored), SINGLE if float32 else DOUBLE, keywords)
    try:
        trial.status_and_fun()
        getattr(trial, trial.status.lower())()
    except FalseClaimError as fault:
        return Judgement("false", str(fault), error=trial.error)
    return Judgement("right", borderline=trial.borderline, error=trial.error)


def _require(condition, reason):
    if not condition:
        raise FalseClaimError(reason)


def _rational(array, name):
    _require(array is not None and np.isfinite(np.asarray(array, float)).all(), f"{name} is missing or not finite")
    return [Fraction(entry) for entry in np.asarray(array, float).tolist()]


def _terms(function, x):
    return value([abs(a) for a in function], [abs(a) for a in x])


def _linear(function):
    return [*function[:-1], 0]


class _Trial:
    """One claim under examination. There is a method for each status, which checks its evidence."""

    def __init__(self, keywords, result, answer, tol, unrounded):
        self.keywords, self.result, self.answer, self.tol, self.unrounded = keywords, result, answer, tol, unrounded
        self.model, self.status, self.fun = oracle.model(keywords), result.status.name, float(result.fun)
        self.borderline, self.error = False, 0.0
        self.allowed = tol.fun * (1 + abs(self.fun))

    def status_and_fun(self):
        if self.status != self.answer.status:
            _require(self._holds_nearby(), f"status {self.status} {self.fun:.15g}, but it is {self.answer}")
            self.borderline = True
        elif self.answer.fun is None:
            _require(np.isnan(self.fun), f"fun is {self.fun}, not NaN")
        elif not self._agrees(self.answer):
            # Rows that are dependent as typed are not so once rounded, and the optimum then jumps.
            typed = oracle.outcome(oracle.as_typed(self.keywords))
            self.borderline = self._agrees(typed) and not oracle.is_stable(self.keywords, self.tol.data)
            _require(self.borderline, f"fun is {self.fun:.15g}, but it is {self.answer}")
        elif np.isfinite(self.fun):
            self.error = float(abs(Fraction(self.fun) - self.answer.fun)) / (1 + abs(self.fun))

    def _agrees(self, answer):
        if answer.status != self.status:
            return False
        near = np.isfinite(self.fun) and answer.fun is not None and abs(answer.fun - self.fun) <= self.allowed
        return answer.fun is None or answer.fun == self.fun or near

    def _neighbours(self):
        parts = [self.result.x, self.result.ray, self.answer.x]
        parts += [getattr(self.result.certificate, name, None) for name in ("positive_point", "negative_point", "pole")]
        hints = [np.asarray(part, float) for part in parts if part is not None]
        yield from oracle.neighbours(self.keywords, self.tol.data, hints)
        if self.unrounded is not self.keywords:  # within 6e-8 of the float32 numbers, and out of the search's reach
            yield oracle.as_typed(self.unrounded)

    def _holds_nearby(self):
        """Whether a neighbour has this status and value, or two have values either side of it."""
        funs, parts = [], []
        if self.answer.status == "SIGN_CHANGE":  # on the way to a neighbour with one sign, the other part vanishes
            parts = [oracle.outcome(self.model._replace(sides=(side,))) for side in (1, -1)]
        for other in map(oracle.outcome, self._neighbours()):
            if self._agrees(other) or any(part.side == other.side and self._agrees(part) for part in parts):
                return True
            funs += [other.fun] if other.status == self.status else []
            if funs and min(funs) <= self.fun <= max(funs):
                return True
        return False

    def _feasible(self, array, name, *, ray=False):
        x = _rational(array, name)
        for (block, index), room in self.model.rooms.items():
            room = _linear(room) if ray else room
            excess, terms = abs(value(room, x)) if block == "eqlin" else -value(room, x), _terms(room, x)
            if excess > self.tol.row * terms:
                raise FalseClaimError(f"{name} breaks {block}[{index}] by {float(excess / terms):.2g} of its terms")
        return x

    def _start(self):
        """x, and the denominator's sign there."""
        x = self._feasible(self.result.x, "x")
        denominator = value(self.model.denominator, x)
        side = (denominator > 0) - (denominator < 0)
        sides = self.model.sides if self.borderline else (self.answer.side,)
        _require(side in sides, f"x has the denominator {float(denominator):.3g}")
        return x, side

    def _ratio_is_fun(self, x, name, part=list):
        numerator, denominator = part(self.model.numerator), part(self.model.denominator)
        above, below = value(numerator, x), value(denominator, x)
        rounding = self.tol.rounding * (_terms(numerator, x) + abs(self.fun) * _terms(denominator, x))
        is_near = abs(above - Fraction(self.fun) * below) <= self.allowed * abs(below) + rounding
        _require(is_near, f"{name} gives the ratio {float(above / below):.15g}, but fun is {self.fun:.15g}")

    def _added_up(self, blocks, name):
        """The weights, the sum of the rooms that they make, and the size of each entry's terms."""
        weights = {(b, i): w for b in BLOCKS for i, w in enumerate(_rational(blocks[b], f"{name} {b}")) if w}
        for (block, index), weight in weights.items():
            _require((block, index) in self.model.rooms, f"{name} {block}[{index}] is not 0, but there is no limit")
            _require(weight > 0 or block == "eqlin", f"{name} {block}[{index}] has the wrong sign")
        columns = [[w * self.model.rooms[key][j] for key, w in weights.items()] for j in range(self.model.n + 1)]
        return weights, [sum(column) for column in columns], [sum(map(abs, column)) for column in columns]

    def optimal(self):
        x, _ = self._start()
        self._ratio_is_fun(x, "x")
        given = {block: np.asarray(getattr(self.result, block).marginals, float) for block in BLOCKS}
        self._balance(x, {b: given[b] * self.model.sense * (1 if b == "lower" else -1) for b in BLOCKS})
        if not self.borderline:
            self._compare(given)

    def _balance(self, x, blocks):
        """The marginals add up to the ratio's gradient, and rest on constraints with no room."""
        model, fun = self.model, Fraction(self.fun)
        weights, total, terms = self._added_up(blocks, "marginals")
        below = value(model.denominator, x)
        blur = self.tol.rounding * _terms(model.denominator, x) / abs(below)
        noise = 100 * self.tol.rounding * max(map(abs, weights.values()), default=0)  # in a marginal that should be 0
        for j, (c, d) in enumerate(zip(model.numerator[:-1], model.denominator[:-1], strict=True)):
            size = terms[j] + (abs(c) + abs(fun * d)) / abs(below)
            allowed = (self.tol.fun + blur) * size + self.tol.rounding * abs(d / below)
            allowed += noise * sum(abs(room[j]) for room in model.rooms.values())
            miss = abs(total[j] - model.sense * (c - fun * d) / below)
            _require(
                miss <= allowed, f"marginals miss the gradient in x[{j}] by {float(miss):.2g} of {float(size):.2g}"
            )
        gap = abs(value(total, x))
        allowed = self.allowed + self.tol.row * sum(abs(w) * _terms(model.rooms[key], x) for key, w in weights.items())
        _require(gap <= allowed, f"marginals rest on constraints with room, a gap of {float(gap):.2g}")

    def _compare(self, given):
        """Each unique marginal is right, unless a near tie or a nearly tight row leaves it open."""
        known = {(b, i): m for b in BLOCKS for i, m in enumerate(self.answer.marginals[b]) if m is not None}

        def differs(key, other):
            return other is None or abs(other - known[key]) > self.tol.fun * (1 + abs(known[key]))

        wrong = [key for key in known if differs(key, given[key[0]][key[1]])]
        for other in self._neighbours() if wrong else ():
            if other.rooms.keys() == self.model.rooms.keys():
                marginals = oracle.marginals(other)
                wrong = [key for key in wrong if marginals is not None and not differs(key, marginals.get(key, 0))]
            if not wrong:
                return
        for block, index in wrong:
            truth = float(known[block, index])
            raise FalseClaimError(f"marginals {block}[{index}] is {given[block][index]:.12g}, not {truth:.12g}")

    def not_attained(self):
        (_, side), ray = self._start(), self._feasible(self.result.ray, "ray", ray=True)
        _require(side * value(_linear(self.model.denominator), ray) > 0, "ray does not make the denominator grow")
        self._ratio_is_fun(ray, "ray", _linear)

    def unbounded(self):
        (_, side), is_ray = self._start(), self.result.ray is not None
        name, part = ("ray", _linear) if is_ray else ("certificate pole", list)
        given = self.result.ray if is_ray else getattr(self.result.certificate, "pole", None)
        towards, denominator = self._feasible(given, name, ray=is_ray), part(self.model.denominator)
        is_zero = abs(value(denominator, towards)) <= self.tol.row * _terms(denominator, towards)
        _require(is_zero, f"{name} has a denominator that is not 0")
        improves = side * self.model.sense * value(part(self.model.numerator), towards) < 0
        _require(improves, f"{name} does not improve the numerator")

    def sign_change(self):
        for name, side in (("positive_point", 1), ("negative_point", -1)):
            x = self._feasible(getattr(self.result.certificate, name, None), f"certificate {name}")
            _require(side * value(self.model.denominator, x) > 0, f"certificate {name} has not that sign")

    def _proof(self, name, target):
        """The weights of a certificate whose rooms add up to `target`, but for the constant; its excess and terms."""
        multipliers = getattr(self.result.certificate, name, None)
        _require(multipliers is not None, f"certificate {name} is missing")
        weights, total, terms = self._added_up(vars(multipliers), f"certificate {name}")
        for j in range(self.model.n):
            _require(abs(total[j] - target[j]) <= self.tol.row * terms[j], f"certificate {name} leaves x[{j}] over")
        return weights, total[-1] - target[-1], terms[-1]

    def zero_denominator(self):
        self._feasible(self.result.x, "x")
        for side in self.model.sides:
            name = "never_positive" if side > 0 else "never_negative"
            _, excess, terms = self._proof(name, [-side * a for a in self.model.denominator])
            _require(excess <= self.tol.row * terms, f"certificate {name} leaves room for that sign")

    def infeasible(self):
        weights, h, terms = self._proof("infeasible", [0] * (self.model.n + 1))
        _require(weights and h < self.tol.rounding * terms, "certificate infeasible has h >= 0")
        _require(self.borderline or self._conflict(weights, -1), f"conflict {sorted(weights)} can be met")
        for key in weights:
            _require(not self._conflict(weights.keys() - {key}, 1), f"conflict {sorted(weights)} does not need {key}")

    def _conflict(self, keys, ease):
        """Whether these constraints conflict: even when eased (1), or at least when tightened or as typed (-1)."""
        part = self.model._replace(rooms={key: self.model.rooms[key] for key in keys})
        change, empty = ease * Fraction(self.tol.data), part.region().empty
        nearby = (oracle.loosened(part, change, signs).region().empty for signs in oracle.orthants(part, most=256))
        if ease > 0:
            return empty and all(nearby)
        return empty or oracle.as_typed(self.keywords).region(keys).empty or any(nearby)
