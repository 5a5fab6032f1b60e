"""The table, verdict and figures of a ranking."""
