"""How likely is the workshop to return 40% on its costs, and what limits it? The 100,000 scenarios are simulated."""

from pathlib import Path

import numpy as np

import linfrac

plan = linfrac.read(Path(__file__).with_name("plan.json"))
count, rng = 100_000, np.random.default_rng(0)

# A leading axis on any argument makes a batch. The matrix has none, so it is stored once.
prices = (plan.c + plan.d) * rng.lognormal(0, 0.08, (count, 2))
costs = plan.d * rng.lognormal(0, 0.05, (count, 2))
scenarios = plan.replace(c=prices - costs, d=costs, b_ub=plan.b_ub * rng.uniform(0.7, 1.2, (count, 2)))
result = linfrac.solve(scenarios)

low, median, high = np.percentile(result.fun, [5, 50, 95])
chance = np.mean(result.fun >= 0.4)
print(result.message)
print(f"The best return is {median:.0%} at the median, and from {low:.0%} to {high:.0%} in nine scenarios of ten.")
print(f"It reaches 40% in {chance:.0%} of them.")
for name, gain in zip(plan.ub_names, (result.ineqlin.marginals * scenarios.b_ub).T, strict=True):
    print(f"1% more {name} adds {gain.mean():.3f} points on average, and helps in {np.mean(gain > 1e-6):.0%}.")
