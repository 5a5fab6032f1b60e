"""Choosing a column's predictors by giving up the test rows that lack them."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, standardised

_MIN_ROWS = 30
# The guard refuses a shift that is both large, in residual standard deviations, and beyond chance.
_SHIFT, _Z = 0.5, 4.0


def widen(table: Matrix, j: int, keep: float) -> tuple[Array, Array]:
    """Predictors of column j, and the rows in which it and all of them are observed."""
    rows = np.flatnonzero(~np.isnan(table.values[:, j]))
    observed, allowed = ~table.gaps()[rows], np.arange(len(table.names)) != j
    chosen = _cheapest(observed, allowed, keep)
    refused = chosen[_gaps_depend_on_first(table.values[:, np.r_[j, chosen]][rows])]
    if len(refused) == len(chosen):  # without any predictor, no model could show its worth
        chosen = chosen[:1]
    elif len(refused):
        allowed[refused] = False
        chosen = _cheapest(observed, allowed, keep)
    return np.sort(chosen), rows[observed[:, chosen].all(axis=1)]


def _cheapest(observed: Array, allowed: Array, keep: float) -> Array:
    """Take the column that costs the fewest rows, again and again, while `keep` of them remain."""
    floor = max(keep * len(observed), min(_MIN_ROWS, len(observed)))
    kept, counts = np.ones(len(observed), bool), observed.sum(axis=0) * allowed
    chosen: list[int] = []
    while counts.max() >= (floor if chosen else 1):
        chosen.append(int(counts.argmax()))
        dropped = kept & ~observed[:, chosen[-1]]
        kept &= ~dropped
        counts -= observed[dropped].sum(axis=0)
        counts[chosen[-1]] = 0
    return np.array(chosen, np.intp)


def _gaps_depend_on_first(values: Array) -> Array:
    """For each later column: do the rows that lack only it differ in the first, given the rest?

    Dropping such rows changes the first column's distribution, and would reward the wrong one.
    """
    gaps, z = np.isnan(values), standardised(values)
    complete, alone = ~gaps.any(axis=1), gaps.sum(axis=1) == 1
    rows, width = int(complete.sum()), values.shape[1]
    if width == 1 or rows < 2 * width + _MIN_ROWS or not alone.any():
        return np.zeros(width - 1, bool)
    precision = np.linalg.inv(np.cov(z[complete].T) + 1e-6 * np.eye(width))
    # Row k holds the regression of the first column on all but column k + 1, as precisions.
    without = precision[0] - (precision[0] / precision.diagonal())[1:, None] * precision[1:]
    lacking = np.maximum(gaps[alone, 1:].sum(axis=0), 1e-9)
    means = gaps[alone, 1:].T @ np.nan_to_num(z[alone] - z[complete].mean(axis=0))
    shift = np.abs((means * without).sum(axis=1)) / lacking / np.sqrt(without[:, 0])
    return np.asarray((shift > _SHIFT) & (shift > _Z * np.sqrt(1 / lacking + 1 / rows)))
