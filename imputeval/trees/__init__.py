"""The compiled learners that imputers and the DR-I-Score share. Importing them loads numba."""
