"""The batch benchmark's results, as Markdown tables and as a plot."""

import math
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from peers import STANDARD
from throughput import Case, Score, break_even

TITLES = {"dense": "Random dense problems", "shared": "One matrix, many objectives", "paper": "(LFP)_m, perturbed"}
_COLOURS = {"llvm": "#d1495b", "numpy": "#00629b", "jax": "#e39b00", "cupy": "#2a9d4b"}


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)) + "\n"


def figure(value: float) -> str:
    """Two digits or more, with no exponent."""
    if not math.isfinite(value):
        return "never" if value > 0 else "-"
    return f"{value:,.{0 if value >= 10 or isinstance(value, int) else 1 if value >= 1 else 2}f}"


def label(backend: str, score: Score) -> str:
    return f"linfrac {backend}" + (" (GPU)" if score.on_gpu else " (CPU)" if backend in ("jax", "cupy") else "")


def times(cases: Sequence[Case]) -> str:
    """The cases of one workload: microseconds a problem, then each backend's multiple of the fastest peer's speed."""

    def microseconds(score: Score) -> str:
        return figure(1e6 * score.seconds) + (f" ({score.failed} of {score.checked:,} failed)" if score.failed else "")

    def multiple(case: Case, score: Score) -> str:
        standard, every = (figure(case.fastest(names) / score.seconds) for names in (STANDARD, case.peers))
        return f"**{standard}** ({every})" if set(case.peers) - set(STANDARD) else f"**{standard}**"

    first = cases[0]
    rows = [["problems in the batch", *(f"{case.count:,}" for case in cases)]]
    rows += [[f"{name}, µs", *(microseconds(case.peers[name]) for case in cases)] for name in first.peers]
    for name, score in first.backends.items():
        rows.append([f"{label(name, score)}, µs", *(microseconds(case.backends[name]) for case in cases)])
        if score.on_gpu:
            transfers = (figure(1e6 * median(case.backends[name].transfers)) for case in cases)
            rows.append([f"{label(name, score)}, transfers, µs", *transfers])
    for name, score in first.backends.items() if first.peers else ():
        rows.append([f"**{label(name, score)}, multiple**", *(multiple(case, case.backends[name]) for case in cases)])
    return table([TITLES[first.workload], *(case.size for case in cases)], rows)


def compilation(cases: Sequence[Case]) -> str:
    """Each first call's extra time, and the counts of problems at which it is regained."""

    def cell(case: Case, score: Score) -> str:
        rivals = case.fastest(STANDARD), case.backends["numpy"].seconds if "numpy" in case.backends else math.nan
        counts = (
            break_even(score.compile_seconds, score.seconds, rival) if math.isfinite(rival) else rival
            for rival in rivals
        )
        return f"{score.compile_seconds:.1f} s; " + "; ".join(map(figure, counts))

    sizes, rows = list(dict.fromkeys(case.size for case in cases)), {}
    for case in cases:
        for name, score in case.backends.items():
            if name in ("llvm", "jax", "cupy"):
                rows.setdefault(f"{label(name, score)}, {case.workload}", []).append(cell(case, score))
    header = ["Compile time; problems to break even with the fastest peer; with numpy", *sizes]
    return table(header, [[name, *cells] for name, cells in sorted(rows.items())]) if rows else ""


def plot(workloads: Sequence[Sequence[Case]], caption: str, path: Path) -> None:
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(max(7.5, 4 * len(workloads)), 4.8), layout="constrained")
    panels = canvas.subplots(1, len(workloads), sharey=True, squeeze=False)[0]
    for axes, cases in zip(panels, workloads, strict=True):
        sizes = [case.size for case in cases]
        for name, score in cases[0].backends.items():
            speeds = [_speed(case.backends[name]) for case in cases]
            axes.plot(sizes, speeds, "o-", color=_COLOURS.get(name), lw=2.2, label=label(name, score), zorder=3)
        for name, marker in zip(cases[0].peers, "s^Dvsd", strict=False):
            style = {"color": "0.3"} if name in STANDARD else {"color": "0.6", "ls": ":", "mfc": "white"}
            speeds = [_speed(case.peers[name]) for case in cases]
            axes.plot(sizes, speeds, marker=marker, ms=5, lw=1, label=name, **style)
        axes.set(title=TITLES[cases[0].workload], xlabel="rows x columns", yscale="log")
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.grid(axis="y", color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("problems a second (higher is better)")
    canvas.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    canvas.suptitle(caption, fontsize=10, color="0.3")
    path.parent.mkdir(parents=True, exist_ok=True)
    canvas.savefig(path, dpi=110)


def _speed(score: Score) -> float:
    return 1 / score.seconds if score.is_reliable else math.nan
