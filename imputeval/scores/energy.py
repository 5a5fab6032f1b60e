"""The energy score of draws against true values (Gneiting and Raftery, 2007), as a loss."""

import numpy as np

from imputeval.core.protocols import Array

# The Euclidean distance between the one-hot vectors of two levels.
_ONE_HOT_DISTANCE = np.sqrt(2)


def energy_loss(draws: Array, truth: Array, *, categorical: bool, fair: bool) -> Array:
    """For each row of `draws` (rows × N): mean |X − y| − ½ mean |X − X'|.

    `fair` takes the second mean over the N(N−1) pairs of distinct draws, not all N², which makes
    it unbiased (Ferro, 2014). Levels are compared as one-hot vectors. Sorting gives the pairs'
    sum in N log N steps.
    """
    n = draws.shape[1]
    pairs = n * (n - 1) if fair and n > 1 else n * n
    errors = np.sort(draws - truth[:, None], axis=1)
    ranks = np.arange(n)
    if not categorical:
        return np.asarray(np.abs(errors).mean(axis=1) - errors @ (2.0 * ranks - n + 1) / pairs)
    # After sorting, equal draws are adjacent: each differs from all before the first of its kind.
    run_starts = np.where(errors[:, 1:] != errors[:, :-1], ranks[1:], 0)
    differing = np.maximum.accumulate(run_starts, axis=1).sum(axis=1)
    return np.asarray(_ONE_HOT_DISTANCE * ((errors != 0).mean(axis=1) - differing / pairs))
