"""Imputers that know, or nearly know, the true distribution of a simulated dataset."""
