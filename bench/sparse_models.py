"""Sparse problems with known answers: public ones from a folder of data, and a family of any size."""

import csv
import json
import warnings
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import linfrac
from linfrac import Problem, Status

_YIELD_STATUSES = {
    "optimal": Status.OPTIMAL,
    "unbounded": Status.UNBOUNDED,
    "infeasible": Status.INFEASIBLE,
    "denominator_changes_sign": Status.SIGN_CHANGE,
}


class Case(NamedTuple):
    name: str
    problem: Problem
    status: Status
    fun: float = np.nan

    def grade(self, status: Status, fun: float, x: np.ndarray | None) -> str:
        """'solved', 'unsolved' or 'false', by the contract's meaning of each status."""
        if status >= Status.INACCURATE:
            return "unsolved"
        if status != self.status:
            return "false"
        if status != Status.OPTIMAL:
            return "solved"
        is_right = abs(fun - self.fun) <= 1e-6 * (1 + abs(self.fun)) and violation(self.problem, x) <= 1e-6
        return "solved" if is_right else "false"


@np.errstate(invalid="ignore")  # a peer's x is infinite where its t is 0
def violation(problem: Problem, x: np.ndarray) -> float:
    """The worst broken row or bound, over 1 + the size of its terms."""
    size = np.abs(x)
    broken = (
        (problem.A_ub @ x - problem.b_ub) / (1 + abs(problem.A_ub) @ size),
        np.abs(problem.A_eq @ x - problem.b_eq) / (1 + abs(problem.A_eq) @ size),
        np.maximum(problem.lb - x, x - problem.ub) / (1 + size),
    )
    return float(np.concatenate(broken).max())


def read(path: Path) -> Problem:
    with warnings.catch_warnings(action="ignore"):  # notices of unused N rows
        return linfrac.read(path)


def netlib_optima(data: Path) -> dict[str, float]:
    with (data / "netlib" / "optima.csv").open() as file:
        return {row["name"]: float(row["optimum"]) for row in csv.DictReader(file)}


def netlib_lp(data: Path, name: str) -> Case:
    return Case(name, read(data / "netlib" / f"{name}.mps.gz"), Status.OPTIMAL, netlib_optima(data)[name])


def netlib_ratio(data: Path, name: str, seed: int = 0) -> Case:
    """((c'x + constant - z) / (1 + |z|) + D / 2) / D, whose least value is 1/2. D is 2 at the LP's optimum."""
    _, lp, _, z = netlib_lp(data, name)
    x = linprog(lp.c, lp.A_ub, lp.b_ub, lp.A_eq, lp.b_eq, np.c_[lp.lb, lp.ub], method="highs-ipm").x
    d, beta = _denominator(lp, name, seed, x)
    ratio = lp.replace(c=lp.c / (1 + abs(z)) + d / 2, alpha=(lp.alpha - z) / (1 + abs(z)) + beta / 2, d=d, beta=beta)
    return Case(name, ratio, Status.OPTIMAL, 0.5)


def infeasible_names(data: Path) -> list[str]:
    return sorted(path.name.removesuffix(".mps.gz") for path in (data / "netlib-infeasible").glob("*.mps.gz"))


def infeasible_ratio(data: Path, name: str, seed: int = 0) -> Case:
    lp = read(data / "netlib-infeasible" / f"{name}.mps.gz")
    d, beta = _denominator(lp, name, seed, lp.lb + 1)
    return Case(name, lp.replace(d=d, beta=beta), Status.INFEASIBLE)


def _denominator(lp: Problem, name: str, seed: int, x: np.ndarray) -> tuple[np.ndarray, float]:
    """1 + w'(x - lb) over the variables with a lower bound, with random w > 0 that make it 2 at `x`."""
    bounded = np.isfinite(lp.lb)
    w = np.random.default_rng([seed, zlib.crc32(name.encode())]).uniform(0.5, 1.5, x.size) * bounded
    w /= w[bounded] @ (x[bounded] - lp.lb[bounded]) or 1.0
    return w, 1 - w[bounded] @ lp.lb[bounded]


def yields(data: Path) -> list[Case]:
    cases = []
    for path in sorted((data / "yield").glob("*.json")):
        model = json.loads(path.read_text())
        network = read(path.with_name(model["mps"]))
        for ratio in model["ratios"]:
            reference = ratio["reference"]
            status, fun = _YIELD_STATUSES[reference["status"]], reference.get("value", np.nan)
            cases.append(Case(f"{model['model']}/{ratio['name']}", _yield_problem(network, ratio), status, fun))
    return cases


def _yield_problem(network: Problem, ratio: dict) -> Problem:
    def vector(coefficients: dict[str, float]) -> np.ndarray:
        return np.array([coefficients.get(name, 0.0) for name in network.variable_names])

    rows, limits = [network.A_ub], [network.b_ub]
    for row in ratio["extra_rows"]:
        for sign, limit in ((1, row["upper"]), (-1, row["lower"])):
            if limit is not None:
                rows.append(sparse.csr_array(sign * vector(row["coefficients"])[None]))
                limits.append([sign * limit])
    c, d = vector(ratio["numerator"]), vector(ratio["denominator"])
    blocks = {"A_ub": sparse.vstack(rows), "b_ub": np.concatenate(limits), "ub_names": None}
    return network.replace(c=c, d=d, alpha=0.0, beta=0.0, sense=ratio["sense"], **blocks)


def products(data: Path, model: str = "iJO1366", *, growth: float = 0.0, oxygen: bool = True) -> Problem:
    """A batch: the yield on glucose of everything else that the network exchanges, with at least that growth rate."""
    network = read(data / "yield" / f"{model}.mps.gz")
    names, lb = np.array(network.variable_names), network.lb.copy()
    grows = np.char.startswith(np.char.upper(names), "BIOMASS") & (network.c != 0)
    lb[grows] = growth
    if not oxygen:
        lb[names == "EX_o2_e"] = 0.0
    is_glucose = names == "EX_glc__D_e"
    made = names[np.char.startswith(names, "EX_") & ~is_glucose]
    c, d = 1.0 * (made[:, None] == names), -1.0 * is_glucose
    return network.replace(c=c, d=d, alpha=0.0, beta=0.0, lb=lb, sense="max")


def omegas(data: Path) -> list[Case]:
    """Omega - 1 = (mean return - threshold) / mean shortfall, over the weights and each day's shortfall."""
    prices = np.loadtxt(data / "portfolio" / "sp500_20_prices.csv.gz", delimiter=",", skiprows=1, usecols=range(1, 21))
    cases = []
    for case in json.loads((data / "portfolio" / "reference.json").read_text())["cases"]:
        days, threshold = case["last_n_returns"], case["threshold"]
        returns = (prices[1:] / prices[:-1] - 1)[-days:]
        is_weight = np.r_[np.ones(20), np.zeros(days)]
        problem = Problem(
            np.r_[returns.mean(axis=0), np.zeros(days)],
            (1 - is_weight) / days,
            alpha=-threshold,
            A_ub=-sparse.hstack([sparse.csr_array(returns), sparse.eye_array(days)]),
            b_ub=np.full(days, -threshold),
            A_eq=sparse.csr_array(is_weight[None]),
            b_eq=[1.0],
            sense="max",
        )
        cases.append(Case(f"omega/{days}/{threshold}", problem, Status.OPTIMAL, case["omega"] - 1))
    return cases


def production_plan(variables: int, seed: int = 0) -> Problem:
    """Return on cost over many periods: five products are made, stored and sold, on three shared machines."""
    rng = np.random.default_rng(seed)
    products, periods = 5, variables // 15
    size = products * periods
    same, carried = sparse.eye_array(size), sparse.eye_array(size, k=-products)
    hours = sparse.kron(sparse.eye_array(periods), rng.uniform(0.5, 2, (3, products)))
    cost = np.r_[rng.uniform(1, 3, size), rng.uniform(0.05, 0.2, size), np.zeros(size)]
    return Problem(
        np.r_[np.zeros(2 * size), rng.uniform(3, 8, size)] - cost,
        cost,
        beta=60.0 * periods,
        A_ub=sparse.hstack([hours, sparse.csr_array((3 * periods, 2 * size))]),
        b_ub=rng.uniform(20, 40, 3 * periods),
        A_eq=sparse.hstack([same, carried - same, -same]),
        b_eq=np.zeros(size),
        ub=np.r_[np.full(size, np.inf), np.full(size, 20.0), rng.uniform(2, 12, size)],
        sense="max",
    )


def fleet_assignment(legs: int, seed: int = 0) -> Problem:
    """Five fleets share the legs of a daily timetable. Its rows are dependent, and its factor is heavy."""
    rng, fleets, hours, airports = np.random.default_rng(seed), 5, 23, max(legs // 37, 3)
    tours = np.array([rng.choice(airports, 3, replace=False) for _ in range(legs // 3)])
    leaves, places = rng.integers(hours, size=tours.size), np.arange(airports * hours)
    lands = np.roll(tours, 1, axis=1).ravel() * hours + (leaves + rng.integers(1, 4, tours.size)) % hours
    at = sparse.eye_array(places.size, format="csc")
    flights = at[:, lands] - at[:, tours.ravel() * hours + leaves]
    waits = at[:, places - places % hours + (places + 1) % hours] - at
    flown = sparse.eye_array(tours.size, tours.size + places.size)
    cost = np.c_[rng.uniform(1, 100, (fleets, tours.size)), np.tile(5.0 * (places % hours == 0), (fleets, 1))].ravel()
    return Problem(
        cost,
        np.zeros(cost.size),
        beta=1.0,
        A_eq=sparse.vstack(
            [sparse.hstack([flown] * fleets), sparse.block_diag([sparse.hstack([flights, waits])] * fleets)]
        ),
        b_eq=np.r_[np.ones(tours.size), np.zeros(fleets * places.size)],
    )


def disguised(problem: Problem, seed: int, decades: float) -> Problem:
    """The same problem but for rounding, with its rows and columns in another order and in other units."""
    rng, p, rows = np.random.default_rng(seed), problem, {}
    columns, units = rng.permutation(p.c.size), 10 ** rng.uniform(-decades, decades, p.c.size)
    for kind, A, b in (("ub", p.A_ub, p.b_ub), ("eq", p.A_eq, p.b_eq)):
        order, scales = rng.permutation(b.size), 10 ** rng.uniform(-decades, decades, b.size)
        A = sparse.csr_array(A)[order][:, columns]
        rows |= {f"A_{kind}": sparse.csr_array(A * scales[:, None] * units), f"b_{kind}": b[order] * scales}
    c, d, lb, ub = p.c[columns] * units, p.d[columns] * units, p.lb[columns] / units, p.ub[columns] / units
    return Problem(c, d, alpha=p.alpha, beta=p.beta, lb=lb, ub=ub, sense=p.sense, **rows)
