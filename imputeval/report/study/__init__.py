"""The tables, verdict and figures of a study."""
