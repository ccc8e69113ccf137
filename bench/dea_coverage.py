"""How often the bootstrap's 95% intervals hold the true score, on made-up units whose frontier is known.

    python bench/dea_coverage.py [--samples 100] [--draws 500]      about five minutes

The frontier is Cobb-Douglas with one output, and each unit uses exp(|N(0, 0.3)|) times the inputs that it needs. Units
of one sample share its errors, so the standard error of the coverage is taken over samples.
"""

import argparse

import numpy as np

from linfrac import dea

#: Units, inputs and returns to scale.
CASES = (
    (25, 1, "crs"),
    (100, 1, "crs"),
    (25, 3, "crs"),
    (100, 3, "crs"),
    (25, 1, "vrs"),
    (100, 1, "vrs"),
    (100, 3, "vrs"),
)


def one_sample(units: int, inputs: int, rts: str, draws: int, rng: np.random.Generator) -> list[float]:
    """The shares of true scores inside, below and above their intervals, and the mean errors of the two estimates."""
    needed, true = rng.uniform(10, 100, (units, inputs)), np.exp(-np.abs(rng.normal(0, 0.3, units)))
    made = np.prod(needed ** ((1.0 if rts == "crs" else 0.8) / inputs), axis=1)
    result = dea.bootstrap(needed / true[:, None], made, rts, draws=draws, seed=rng, progress=False)
    below, above = np.mean(true < result.lower), np.mean(true > result.upper)
    return [1 - below - above, below, above, np.mean(result.scores - true), np.mean(result.corrected - true)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--draws", type=int, default=500)
    args = parser.parse_args()
    print("| Units | Columns | Returns | Covered | Truth below | Truth above | Bias of the score | Bias, corrected |")
    print("|---:" * 8 + "|")
    for units, inputs, rts in CASES:
        rng = np.random.default_rng(0)
        samples = np.array([one_sample(units, inputs, rts, args.draws, rng) for _ in range(args.samples)])
        (covered, below, above, bias, left), error = samples.mean(axis=0), samples[:, 0].std() / args.samples**0.5
        shares = f"{covered:.0%} ± {100 * error:.0f} | {below:.0%} | {above:.0%}"
        print(f"| {units} | {inputs + 1} | {rts} | {shares} | {bias:+.3f} | {left:+.3f} |", flush=True)


if __name__ == "__main__":
    main()
