"""Chained equations: the order of the columns, the starting values, the sweeps and their check."""
