"""Imputers that follow the rows through time."""
