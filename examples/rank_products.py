"""Which products can E. coli make most of from its glucose, while it still grows?

The network is the core model that comes with cobrapy (BiGG's e_coli_core). All the products are one batch, which
shares its matrix.
"""

import cobra
import numpy as np

import linfrac
import linfrac.cobra

model = cobra.io.load_model("textbook")  # for a genome-scale network, "iJO1366"
model.reactions.Biomass_Ecoli_core.lower_bound = 0.1

products = [reaction for reaction in model.exchanges if "C" in reaction.reactants[0].elements]
yields = linfrac.solve(linfrac.cobra.problem(model, products, "-EX_glc__D_e"), vertex=True)
carbon = np.array([reaction.reactants[0].elements["C"] for reaction in products]) * yields.fun / 6

print(yields.message)
print(f"{'product':24}{'mol/mol':>8}{'of the carbon':>15}")
for index in np.argsort(-carbon.round(9), kind="stable"):
    if carbon[index] > 1e-6:
        print(f"{products[index].reactants[0].name:24}{yields.fun[index]:8.3f}{carbon[index]:15.1%}")
