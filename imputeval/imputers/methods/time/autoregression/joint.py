"""Drawing all gaps of a vector autoregression at once, given the cells before and after them.

The innovations are linear in the gaps, so the gaps are jointly normal, with a precision matrix that
is banded when they are listed in order of time. Adding standard normal noise to the innovations and
minimising their squares gives a draw (Papandreou and Yuille, 2010).
"""

import numpy as np
from scipy.linalg import solveh_banded

from imputeval.core.protocols import Array
from imputeval.imputers.methods.time.autoregression.equations import Features
from imputeval.trees.compile import kernel


def draw_gaps(features: Features, weights: Array, gaps: Array, rng: np.random.Generator) -> None:
    """Redraw the gaps of `features.values` in place.

    A long table is drawn one stretch at a time, given the others. The stretches start at random,
    so that a run of gaps is not cut at the same row in every sweep.
    """
    length = features.rows_at_once
    first = 0 if len(gaps) <= length else -int(rng.integers(length))
    for start in range(first, len(gaps), length):
        stretch = slice(max(start, 0), start + length)
        if gaps[stretch].any():
            change = _change(features, weights, gaps[stretch], stretch.start, rng)
            features.values[stretch][gaps[stretch]] += change


def _change(
    features: Features, weights: Array, gaps: Array, start: int, rng: np.random.Generator
) -> Array:
    """A draw of the gaps in the rows from `start` on, less their present values."""
    lags, columns = features.layout.lags, features.layout.columns
    reach, rows_of_gaps = int(lags.max()), np.nonzero(gaps)[0]
    count = len(rows_of_gaps)
    # Each gap's number, or -1, with room for the lags of the rows at both ends.
    numbers = np.full((len(gaps) + 2 * reach, gaps.shape[1]), -1)
    numbers[reach : reach + len(gaps)][gaps] = np.arange(count)
    in_reach = np.searchsorted(rows_of_gaps, rows_of_gaps + reach, side="right") - np.arange(count)
    band, gradient = np.zeros((count, max(in_reach.max(), 3))), np.zeros(count)
    for number, rows, values in features.by_class(start, start + len(gaps) + reach):
        innovations = values @ weights[number].T + rng.standard_normal((len(rows), gaps.shape[1]))
        used = np.flatnonzero(lags <= features.layout.depths[number])
        of_cells = weights[number][:, used]
        _accumulate(
            numbers,
            rows - start + reach,
            lags[used],
            columns[used],
            of_cells.T @ of_cells,
            innovations @ of_cells,
            np.empty((2, len(used)), np.intp),
            band,
            gradient,
        )
    band[:, 0] *= 1 + 1e-11  # keeps it positive definite under rounding
    return np.asarray(-solveh_banded(band.T, gradient, overwrite_ab=True, lower=True))


@kernel
def _accumulate(
    numbers: Array,
    rows: Array,
    lags: Array,
    columns: Array,
    precision: Array,
    gradients: Array,
    found: Array,
    band: Array,
    gradient: Array,
) -> None:
    """Add each row's share to the gaps among its features. `found` is space to list those in."""
    for position in range(len(rows)):
        count = 0
        for feature in range(len(lags)):
            gap = numbers[rows[position] - lags[feature], columns[feature]]
            if gap >= 0:
                gradient[gap] += gradients[position, feature]
                found[0, count], found[1, count] = gap, feature
                count += 1
                for other in range(count):
                    low, high = min(gap, found[0, other]), max(gap, found[0, other])
                    band[low, high - low] += precision[feature, found[1, other]]
