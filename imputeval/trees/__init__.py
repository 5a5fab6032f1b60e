"""The compiled kernels that imputers and scores share. Importing one loads numba."""
