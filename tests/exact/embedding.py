"""A small problem inside a larger one with the same answer, so that the oracle can judge how large ones are solved."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from scipy.linalg import block_diag

from .oracle import BLOCKS, arrays
from .plan import numbers


def embedded(keywords, size):
    """Its arrays, with `size` free variables that keep accounts, and as many in a plan that the ratio ignores."""
    data, n = arrays(keywords), len(keywords["c"])
    rng = np.random.default_rng(np.abs(data["c"]).view(np.uint64))
    accounts = np.tril(numbers(rng, (size, n + size), 3, 1 - 3 / (n + size), 0.3), n - 1) - np.eye(size, n + size, n)
    plan = rng.choice([1, 1, -1], (size, 1)) * (numbers(rng, (size, size), 9, 1 - 3 / size) + np.eye(size))
    return data | {
        "c": np.pad(data["c"], (0, 2 * size)),
        "d": np.pad(data["d"], (0, 2 * size)),
        "A_ub": block_diag(np.pad(data["A_ub"], [(0, 0), (0, size)]), plan),
        "b_ub": np.r_[data["b_ub"], np.ceil(plan @ numbers(rng, size)) + 1],
        "A_eq": np.pad(np.vstack([np.pad(data["A_eq"], [(0, 0), (0, size)]), accounts]), [(0, 0), (0, size)]),
        "b_eq": np.r_[data["b_eq"], numbers(rng, size, 50, 0.5)],
        "lb": np.r_[data["lb"], np.full(size, -np.inf), np.zeros(size)],
        "ub": np.r_[data["ub"], np.full(2 * size, np.inf)],
    }


def inner(result, keywords):
    """What the result of the larger problem says of the small one, as far as the judge reads it."""
    data, n = arrays(keywords), len(keywords["c"])
    counts = {"ineqlin": data["b_ub"].size, "eqlin": data["b_eq"].size, "lower": n, "upper": n}

    def cut(part):
        if part is None or isinstance(part, np.ndarray):
            return part if part is None else part[:n]
        return replace(part, **{block: getattr(part, block)[: counts[block]] for block in BLOCKS})

    blocks = {block: SimpleNamespace(marginals=getattr(result, block).marginals[: counts[block]]) for block in BLOCKS}
    evidence = result.certificate and replace(
        result.certificate, **{name: cut(part) for name, part in vars(result.certificate).items()}
    )
    return SimpleNamespace(
        status=result.status, fun=result.fun, x=result.x[:n], ray=cut(result.ray), certificate=evidence, **blocks
    )
