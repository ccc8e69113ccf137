"""The envelopment program of each unit: its description, and its solution in batches by `linfrac.solve`."""
