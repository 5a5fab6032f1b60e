"""Imputers that other software provides."""
