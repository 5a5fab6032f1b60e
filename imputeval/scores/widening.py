"""Choosing a column's predictors by giving up the test rows that lack them."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, standardised

_MIN_ROWS = 30
# The guard refuses a shift that is both large, in standard deviations, and beyond chance.
_SHIFT, _Z = 0.5, 4.0


def widen(table: Matrix, j: int, keep: float) -> tuple[Array, Array]:
    """Predictors of column j, and the rows in which it and all of them are observed.

    Starting from O_j, add the column that costs the fewest rows while the share `keep` remains.
    """
    rows = np.flatnonzero(~np.isnan(table.values[:, j]))
    observed = ~table.gaps()[rows]
    floor = max(keep * len(rows), min(_MIN_ROWS, len(rows)))
    kept, counts = np.ones(len(rows), bool), observed.sum(axis=0)
    others = np.arange(len(counts)) != j
    chosen = others & (counts == len(rows))
    candidates = others & ~chosen & ~_gaps_depend_on(j, table.values[rows], chosen)
    while candidates.any():
        k = int(np.where(candidates, counts, -1).argmax())
        if counts[k] < floor and (chosen.any() or not counts[k]):  # any one beats none
            break
        chosen[k], candidates[k] = True, False
        dropped = kept & ~observed[:, k]
        kept &= ~dropped
        counts -= observed[dropped].sum(axis=0)
    return np.flatnonzero(chosen), rows[kept]


def _gaps_depend_on(j: int, values: Array, given: Array) -> Array:
    """For each column: whether the rows that lack it differ in j, given the columns `given`.

    Dropping such rows would change j's distribution, and the score would reward the wrong one.
    """
    x, y = standardised(values[:, given]), standardised(values[:, [j]])[:, 0]
    residual = y - x @ np.linalg.lstsq(x.T @ x, x.T @ y, rcond=1e-10)[0]
    gaps = np.isnan(values)
    lacking = gaps.sum(axis=0)
    balance = np.maximum(lacking * (1 - lacking / len(y)), 1e-9)
    shift = np.abs(residual @ gaps) / balance / max(residual.std(), 1e-6)
    return np.asarray((shift > _SHIFT) & (shift * np.sqrt(balance) > _Z))
