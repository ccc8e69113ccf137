"""Which production plan earns the most for each unit of cost, and which resource holds it back? The data is made up."""

import numpy as np

import linfrac

products = ["chairs", "tables", "shelves", "desks"]
price = np.array([70, 200, 62, 250])
cost = np.array([40, 120, 50, 190])
demand = np.array([80, 30, 60, 25])
overhead = 900

resources = ["wood", "labour", "finishing"]
use = np.array([[2, 6, 3, 5], [3, 4, 1, 3], [1, 2, 1, 4]])
stock = np.array([420, 270, 200])

# Maximise profit over cost: ((price - cost)'x - overhead) / (cost'x + overhead).
plan = linfrac.Problem(price - cost, cost, -overhead, overhead, A_ub=use, b_ub=stock, ub=demand, sense="max")
best_return = linfrac.solve(plan)
most_profit = linfrac.solve(plan.replace(d=np.zeros(4), beta=1))  # a denominator of 1 makes a linear program

print(f"{'':12}" + "".join(f"{name:>9}" for name in [*products, "profit", "return"]))
for name, result in [("best return", best_return), ("most profit", most_profit)]:
    spent = cost @ result.x + overhead
    profit = price @ result.x - spent
    print(f"{name:12}" + "".join(f"{amount:9.1f}" for amount in result.x) + f"{profit:9.0f}{profit / spent:9.1%}")

print("\nOne more unit of a resource raises the best return by")
for name, marginal, spare in zip(resources, best_return.ineqlin.marginals, best_return.ineqlin.residual, strict=True):
    print(f"  {name:10}{100 * marginal:6.3f} points ({spare:z.0f} to spare)")
