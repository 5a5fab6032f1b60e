"""Models that fill a column, or a row's gaps, from arrays. They know nothing of the chain."""
