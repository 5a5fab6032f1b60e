"""Runs of gaps, and the stretches of rows that are long enough to count as independent."""

import numpy as np

from imputeval.core.context import Context
from imputeval.core.protocols import Array

# So many groups are enough for a standard error, and are left whole.
_ENOUGH_GROUPS = 20
# A stretch is so many times as long as the run around a typical gap, so few runs cross its ends,
_RUNS_A_STRETCH = 4
# but the stretches number between these. Errors may also be alike from one run to the next.
_FEWEST, _MOST = 8, 40


def runs_of(gaps: Array, groups: Array) -> tuple[Array, Array, Array]:
    """The column, first row and length of each run of gaps. The rows stand by group and time."""
    goes_on = gaps[1:] & gaps[:-1] & (np.diff(groups) == 0)[:, None]
    begins, ends = gaps.copy(), gaps.copy()
    begins[1:] &= ~goes_on
    ends[:-1] &= ~goes_on
    columns, starts = np.nonzero(begins.T)
    return columns, starts, np.nonzero(ends.T)[1] - starts + 1


def independent_parts(gaps: Array, context: Context) -> Array:
    """Numbers from 0 for the parts of a table whose errors are about independent.

    They are its rows or its groups. A series, or each of a few, is cut into stretches.
    """
    rows = len(gaps)
    if context.groups is None:
        groups = np.arange(rows) if context.times is None else np.zeros(rows, np.intp)
    else:
        groups = np.unique(context.groups, return_inverse=True)[1]
    if context.times is None or groups.max() + 1 >= _ENOUGH_GROUPS:
        return groups
    lengths, sizes = runs_of(gaps, groups)[2], np.bincount(groups)
    typical = np.square(lengths).sum() / lengths.sum() if len(lengths) else 1
    length = np.clip(_RUNS_A_STRETCH * typical, rows / _MOST, rows / _FEWEST)
    counts = np.round(sizes / max(length, 1)).clip(1).astype(np.intp)
    places = np.arange(rows) - (np.cumsum(sizes) - sizes)[groups]
    return np.asarray(
        (np.cumsum(counts) - counts)[groups] + places * counts[groups] // sizes[groups]
    )
