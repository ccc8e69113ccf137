"""Pictures of iterations: how one solve went, and how many steps several kernels took."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from linfrac.plot.canvas import new_figure, recorded
from linfrac.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", ":", "-.")


def history(result: Result) -> Any:
    """A matplotlib figure of the gap, Phi and the step length after each step of a solve with `record=True`."""
    steps = recorded(result)
    figure = new_figure((7.0, 6.5))
    axes = figure.subplots(3, sharex=True)
    count = np.arange(1, steps.gap.size + 1)
    style: dict[str, Any] = {"marker": "o", "markersize": 3} if count.size <= 100 else {"linewidth": 0.8}
    curves = {"gap $Y^T s$": steps.gap, r"proximity $\Phi(v)$": steps.phi, "step length": steps.step}
    for ax, (label, values) in zip(axes, curves.items(), strict=True):
        ax.plot(count, values, **style)
        ax.set_ylabel(label)
        ax.grid(alpha=0.3)
        positive = values[(values > 0) & np.isfinite(values)]
        if positive.size and positive.max() > 100 * positive.min():
            ax.set_yscale("log")
        else:
            ax.set_ylim(bottom=0)
    axes[0].set_title(f"{result.status.name}: {result.fun:.8g} after {result.nit} steps")
    axes[-1].set_xlabel("Newton step")
    axes[-1].locator_params(axis="x", integer=True)
    return figure


def profile(costs: Mapping[str, Any], *, ax: "Axes | None" = None) -> Any:
    """A matplotlib figure of the performance profile of `costs`, such as `linfrac.paper.compare` returns.

    Each name has a cost for each problem, with inf for a failure. Its curve is the share of problems that it solves
    within a given factor of the least cost, so higher is better.
    """
    ratios = _ratios_to_best(costs)
    ax = new_figure().subplots() if ax is None else ax
    widest = 1.05 * ratios[np.isfinite(ratios)].max(initial=1.0)
    for index, (name, row) in enumerate(zip(costs, ratios, strict=True)):
        factors = np.unique([1.0, *row[np.isfinite(row)], widest])
        shares = np.searchsorted(np.sort(row), factors, side="right") / row.size
        ax.step(factors, shares, _DASHES[index // 10 % 4], where="post", color=f"C{index % 10}", label=name)
    if widest > 10:
        ax.set_xscale("log")
    ax.set(xlim=(1, widest), ylim=(0, 1.02), xlabel="factor of the fewest steps", ylabel="share of problems solved")
    ax.grid(alpha=0.3)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
    return ax.figure


def _ratios_to_best(costs: Mapping[str, Any]) -> np.ndarray:
    rows = [np.asarray(cost, dtype=float).ravel() for cost in costs.values()]
    sizes = {name: row.size for name, row in zip(costs, rows, strict=True)}
    if len(set(sizes.values())) != 1 or not rows[0].size:
        raise ValueError(f"costs must give each name one cost for each of the same problems, but has the sizes {sizes}")
    table = np.where(np.isnan(rows), np.inf, rows)
    if (table < 0).any():
        raise ValueError("costs must be 0 or more")
    best = table.min(axis=0)
    with np.errstate(all="ignore"):
        return np.where(np.isinf(table), np.inf, np.where(table == best, 1.0, table / best))
