"""Imputing rows that belong together, or follow one another in time, with any imputer."""
