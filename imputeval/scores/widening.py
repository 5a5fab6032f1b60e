"""Choosing a column's predictors by giving up the test rows that lack them."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix

_MIN_ROWS = 30


def widen(table: Matrix, j: int, keep: float) -> tuple[Array, Array]:
    observed = ~table.gaps()
    rows = np.flatnonzero(observed[:, j])
    floor = max(keep * len(rows), min(_MIN_ROWS, len(rows)))
    chosen: list[int] = []
    left = [k for k in range(observed.shape[1]) if k != j]
    while left:
        counts = observed[rows][:, left].sum(axis=0)
        k = left.pop(int(counts.argmax()))
        if counts.max() < floor and (chosen or not counts.max()):
            break
        chosen.append(k)
        rows = rows[observed[rows, k]]
    return np.array(sorted(chosen), np.intp), rows
