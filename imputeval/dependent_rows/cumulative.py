"""Columns that never fall, such as a meter's readings."""

import numpy as np
import pandas as pd

from imputeval.core.context import Context, row_groups
from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix

# A column that moves at random rises this often in a row about once in a million.
_LEAST_RISES = 20


def rising_columns(matrix: Matrix, context: Context) -> tuple[str, ...]:
    """The incomplete numeric columns whose observed values never fall within a group."""
    if context.times is None:
        return ()
    groups, found = _groups(context), []
    for name, values, levels in zip(matrix.names, matrix.values.T, matrix.levels, strict=True):
        observed = ~np.isnan(values)
        changes = np.diff(values[observed])[np.diff(groups[observed]) == 0]
        never_falls = (changes >= 0).all() and np.count_nonzero(changes) >= _LEAST_RISES
        if never_falls and not levels and not observed.all():
            found.append(name)
    return tuple(found)


def keep_rising(filled: Matrix, incomplete: Matrix, context: Context) -> Matrix:
    """Put each fill of a rising column between its observed neighbours, and each run in order."""
    for name in set(context.rising) & set(filled.names):
        position, groups = filled.names.index(name), _groups(context)
        gaps = np.isnan(incomplete.values[:, position])
        observed = pd.Series(incomplete.values[:, position]).groupby(groups)
        values = pd.Series(filled.values[:, position]).clip(observed.ffill(), observed.bfill())
        runs = np.cumsum(~gaps | (np.diff(groups, prepend=-1) != 0))[gaps]
        fills = values.to_numpy()[gaps]
        filled.values[gaps, position] = fills[np.lexsort((fills, runs))]
    return filled


def _groups(context: Context) -> Array:
    assert context.times is not None
    return row_groups(context, len(context.times))
