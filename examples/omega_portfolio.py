"""How does the portfolio with the best Omega ratio change with the return that we ask for? The returns are simulated.

Omega at a threshold is the mean gain above it over the mean shortfall below it:
1 + (mean return - threshold) / mean shortfall. All the thresholds are one batch, which shares its matrix.
"""

import numpy as np

import linfrac

assets = ["bonds", "credit", "property", "stocks", "small caps"]
mean, spread = np.array([0.3, 0.45, 0.65, 0.85, 1.05]), np.array([1.0, 1.6, 3.0, 4.2, 6.5])  # percent a month
months, rng = 120, np.random.default_rng(0)
shocks = 0.5 * rng.standard_t(5, (months, 1)) + 0.7 * rng.standard_t(5, (months, len(assets)))
returns = mean + spread * (shocks - shocks.mean(axis=0))

# The variables are the weights, then each month's shortfall >= threshold - return. The ratio presses a shortfall down
# to its true value only while the numerator is positive, so the thresholds stay below the best mean.
thresholds = np.linspace(0.0, 0.8, 41)
result = linfrac.solve(
    linfrac.Problem(
        c=np.r_[mean, np.zeros(months)],
        alpha=-thresholds,
        d=np.r_[np.zeros(len(assets)), np.full(months, 1 / months)],
        A_ub=-np.c_[returns, np.eye(months)],
        b_ub=-thresholds[:, None] * np.ones(months),
        A_eq=[np.r_[np.ones(len(assets)), np.zeros(months)]],
        b_eq=[1],
        sense="max",
    )
)
omega, weights = 1 + result.fun, result.x[:, : len(assets)]

print(result.message)
print(f"{'threshold':>9}{'Omega':>7}" + "".join(f"{name:>12}" for name in assets))
for row in range(0, len(thresholds), 5):
    print(f"{thresholds[row]:8.1f}%{omega[row]:7.2f}" + "".join(f"{weight:12.0%}" for weight in weights[row]))
