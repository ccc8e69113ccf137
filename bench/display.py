"""The batch benchmark's results, as Markdown tables and as a plot."""

import math
from collections.abc import Sequence
from pathlib import Path

from throughput import PLAIN, Case, Score

TITLES = {
    "dense": "random dense problems",
    "bounded": "every variable has an upper bound",
    "infeasible": "a fifth of the members infeasible",
    "sign": "the denominator's sign follows from a row",
    "sweep": "one matrix, with c varied by 5%",
    "paper": "(LFP)_m, perturbed",
}
_COLOURS = "#00629b", "#2a9d8f", "#e39b00", "#d1495b", "#7b5ea7", "#777777"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)) + "\n"


def figure(value: float) -> str:
    """Two digits or more, with no exponent."""
    if not math.isfinite(value):
        return "-"
    return f"{value:,.{0 if abs(value) >= 9.95 else 1 if abs(value) >= 0.995 else 2}f}"


def label(name: str, score: Score) -> str:
    return f"linfrac, {name}" + (" (GPU)" if score.on_gpu else " (CPU)" if name in ("jax", "cupy", "torch") else "")


def times(cases: Sequence[Case]) -> str:
    """The cases of one workload: microseconds a problem, then our multiples of the fastest peer's speed."""

    def microseconds(score: Score) -> str:
        failures = f" ({score.failed} of {score.checked:,} failed)" if score.failed else ""
        return ("" if score.in_full else "~") + figure(1e6 * score.seconds) + failures

    first = cases[0]
    rows = [[name, *(microseconds(case.peers[name]) for case in cases)] for name in first.peers]
    for name, score in first.ours.items():
        rows.append([label(name, score), *(microseconds(case.ours[name]) for case in cases)])
        if score.on_gpu:
            transfers = (figure(1e6 * case.ours[name].transfers) for case in cases)
            rows.append([f"{label(name, score)}, transfers", *transfers])
    for name, score in first.ours.items() if first.peers else ():
        rows.append([f"**{label(name, score)}, multiple**", *(f"**{figure(case.multiple(name))}**" for case in cases)])
    return table([f"µs a problem: {TITLES[first.workload]}", *(case.size for case in cases)], rows)


def multiples(workloads: Sequence[Sequence[Case]]) -> str:
    rows = [["problems in the batch", *(f"{case.count:,}" for case in workloads[0])]]
    rows += [[TITLES[cases[0].workload], *(figure(case.multiple()) for case in cases)] for cases in workloads]
    return table(["The plain call, in multiples of the fastest peer", *(case.size for case in workloads[0])], rows)


def gains(one: Sequence[Case], two: Sequence[Case]) -> str:
    """What a second core gives each side."""
    pairs = list(zip(one, two, strict=True))
    ours = [before.ours[PLAIN].seconds / after.ours[PLAIN].seconds for before, after in pairs]
    theirs = [gain * before.multiple() / after.multiple() for gain, (before, after) in zip(ours, pairs, strict=True)]
    rows = {
        "linfrac's speed, over that on one core": ours,
        "the fastest peer's": theirs,
        "linfrac's multiple of that peer": [case.multiple() for case in two],
    }
    header = [f"Two cores: {TITLES[one[0].workload]}", *(case.size for case in two)]
    return table(header, [[title, *map(figure, values)] for title, values in rows.items()])


def plot(workloads: Sequence[Sequence[Case]], caption: str, path: Path) -> None:
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(10, 4.8), layout="constrained")
    axes, width = canvas.subplots(), 0.84 / len(workloads)
    for index, (cases, colour) in enumerate(zip(workloads, _COLOURS, strict=False)):
        places = [place + (index + 0.5) * width - 0.42 for place in range(len(cases))]
        heights = [case.multiple() for case in cases]
        bars = axes.bar(places, heights, 0.92 * width, color=colour, label=TITLES[cases[0].workload])
        axes.bar_label(bars, list(map(figure, heights)), padding=2, fontsize=8)
    axes.axhline(1, color="0.15", lw=1, ls="--", label="the fastest tuned peer")
    axes.set_xticks(range(len(workloads[0])), [f"{case.size}\n{case.count:,} problems" for case in workloads[0]])
    axes.set(ylabel="times as fast as the fastest tuned peer", title="linfrac.solve(batch), by rows x columns")
    axes.spines[["top", "right"]].set_visible(False)
    canvas.legend(loc="outside lower center", ncols=3, frameon=False, title=caption, title_fontsize=9)
    path.parent.mkdir(parents=True, exist_ok=True)
    canvas.savefig(path, dpi=110)
