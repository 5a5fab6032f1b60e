"""The tables, verdict and figures of an experiment."""
