"""How much capacity should a workshop rent before it knows its prices and demand? The seasons are simulated.

Each season it will run the plan with the best return on cost. JAX differentiates the mean of those optima with respect
to the capacities, which are both the limits of every plan and, through the rent, a part of its cost.
"""

import jax
import jax.numpy as jnp
import numpy as np

import linfrac

resources, rent = ["wood", "labour", "finishing"], np.array([1.0, 2.5, 1.5])
use = np.array([[2, 6, 3, 5], [3, 4, 1, 3], [1, 2, 1, 4]])
cost = np.array([40, 120, 50, 190])

seasons, rng = 24, np.random.default_rng(0)
price = [70, 200, 62, 250] * rng.lognormal(0, 0.15, (seasons, 4))
demand = [80, 30, 60, 25] * rng.lognormal(0, 0.3, (seasons, 4))


def workshop(capacity):
    fixed = 900 + capacity @ rent
    return linfrac.Problem(price - cost, cost, -fixed, fixed, A_ub=use, b_ub=capacity, ub=demand, sense="max")


@jax.value_and_grad
def mean_return(capacity):
    return linfrac.solve(workshop(capacity)).fun.mean()


first_guess = np.array([150.0, 400.0, 300.0])
print("step" + "".join(f"{name:>11}" for name in [*resources, "return"]))
with jax.enable_x64(True):
    capacity = jnp.asarray(first_guess)
    for step in range(31):
        value, gradient = mean_return(capacity)
        if step % 5 == 0:
            print(f"{step:4}" + "".join(f"{amount:11.0f}" for amount in capacity) + f"{value:11.1%}")
        # An optimum has kinks where the best plan changes, so steps shrink on a schedule and not with the gradient.
        uphill = gradient * capacity
        capacity *= jnp.exp(0.3 * 0.85**step * uphill / jnp.linalg.norm(uphill))
