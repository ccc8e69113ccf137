"""Pictures of iterations: how one solve went, and how many steps several kernels took."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from linfrac.plot.canvas import new_figure, outcome, recorded
from linfrac.plot.fonts import choose_fonts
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
            ax.set_ylim(0, 1.08 * positive.max() if positive.size else 1)
    shown = "" if count.size == result.nit else f", {count.size} of them on the ratio"
    axes[0].set_title(f"{outcome(result)} after {result.nit} steps{shown}")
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
    curves = []
    for index, (name, row) in enumerate(zip(costs, ratios, strict=True)):
        factors = np.unique([1.0, *row[np.isfinite(row)], widest])
        shares = np.searchsorted(np.sort(row), factors, side="right") / row.size
        style: dict[str, Any] = {"linestyle": _DASHES[index // 10 % 4], "color": f"C{index % 10}", "label": name}
        curves += ax.step(factors, shares, where="post", **style)
    if widest > 3:
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
    lowest = np.mean(ratios == 1, axis=1).min()  # kernels that are close would otherwise share a thin strip
    ax.set(xlim=(1, widest), ylim=(max(lowest - 0.05, 0), 1 + 0.02 * (1.05 - lowest)))
    ax.set(xlabel="factor of the fewest steps", ylabel="share of problems solved")
    best_first = [curves[index] for index in np.argsort(np.minimum(ratios, 2 * widest).mean(axis=1), kind="stable")]
    ax.grid(alpha=0.3)
    legend = ax.legend(handles=best_first, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
    for entry in legend.get_texts():
        entry.set_parse_math(False)
    choose_fonts(ax)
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
