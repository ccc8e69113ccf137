"""The CPLEX LP format, which is only read."""
