"""Predictive mean matching."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import centre_and_spread


def match(fitted: Array, predicted: Array, donors: int, rng: np.random.Generator) -> Array:
    """For each prediction, the index of one of the `donors` nearest fitted values, at random."""
    centre, spread = centre_and_spread(fitted)
    # Rounding makes rows with equal predictors tie exactly, whatever order their sums took.
    keys = np.round((fitted - centre) / spread, 9)
    order = np.argsort(keys, kind="stable")
    keys, donors = keys[order], min(donors, len(keys))
    # The nearest donors are a window of the sorted values. It moves up by one place whenever
    # the prediction passes the midpoint of the value that it loses and the one that it gains.
    midpoints = (keys[:-donors] + keys[donors:]) / 2
    places = np.searchsorted(midpoints, (predicted - centre) / spread)
    places += rng.integers(donors, size=places.shape)
    starts_run = np.r_[True, keys[1:] > keys[:-1]]
    if not starts_run.all():  # rows that tie are equally near, so any of them may give
        starts = np.flatnonzero(starts_run)
        run = (starts_run.cumsum() - 1)[places]
        lengths = np.diff(starts, append=len(keys))
        places = starts[run] + (rng.random(places.shape) * lengths[run]).astype(np.intp)
    return order[places]
