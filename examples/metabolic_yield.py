"""How much biomass can a cell make from its glucose, and what does growing faster cost it? The network is made up.

The fluxes v are in steady state, S v = 0. The yield is growth over glucose uptake.
"""

import numpy as np

import linfrac
from linfrac import Status

reactions = ["uptake", "respiration", "fermentation", "growth", "maintenance"]
S = [
    [2, -1, -1, -20, 0],  # pyruvate
    [2, 15, 0, -100, -1],  # ATP
]
UPTAKE, RESPIRATION, FERMENTATION, GROWTH, MAINTENANCE = range(5)

least_growth = np.linspace(0.0, 1.0, 11)  # one problem for each
lb = np.zeros((len(least_growth), len(reactions)))
lb[:, GROWTH], lb[:, MAINTENANCE] = least_growth, 8
ub = np.full(len(reactions), np.inf)
ub[UPTAKE], ub[RESPIRATION] = 20, 3  # oxygen limits respiration

flux = np.eye(len(reactions))
cell = linfrac.Problem(flux[GROWTH], flux[UPTAKE], A_eq=S, b_eq=[0, 0], lb=lb, ub=ub, sense="max")
results = linfrac.solve(cell)

print("least growth   growth    yield   fermentation")
for least, result in zip(least_growth, results, strict=True):
    if result.status == Status.OPTIMAL:
        print(f"{least:12.1f}{result.x[GROWTH]:9.3f}{result.fun:9.4f}{result.x[FERMENTATION]:15.2f}")
    else:
        print(f"{least:12.1f}   {result.status.name}")
