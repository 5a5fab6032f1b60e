"""Exact nearest neighbours among rows that have gaps."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.trees.compile import kernel

# Two independent standardised values differ by this much in the mean square.
_MISMATCH = 2.0


def nearest(points: Array, categorical: Array, k: int) -> tuple[Array, Array]:
    """For each gap of `points`, row by row: the k nearest rows that have its column, as
    (gaps × k rows, gaps × k mean squared distances over the columns that both have).

    Places that no row can fill hold an infinite distance. Ties go to the earlier row.
    """
    present = np.ascontiguousarray(~np.isnan(points.T), dtype=np.float32)
    values = np.ascontiguousarray(np.nan_to_num(points.T), dtype=np.float32)
    gaps = int(np.isnan(points).sum())
    rows, distances = np.zeros((gaps, k), np.int64), np.full((gaps, k), np.inf, np.float32)
    scratch = np.empty((2, len(points)), np.float32)
    _search(values, present, categorical, scratch, rows, distances)
    return rows, distances


@kernel
def _measure(values: Array, present: Array, categorical: Array, row: int, scratch: Array) -> None:
    squares, shared = scratch[0], scratch[1]
    for other in range(len(squares)):
        squares[other] = shared[other] = 0
    for column in range(len(values)):
        if not present[column, row]:
            continue
        value, others, has = values[column, row], values[column], present[column]
        if categorical[column]:
            for other in range(len(squares)):
                squares[other] += has[other] * np.float32(
                    _MISMATCH if others[other] != value else 0
                )
                shared[other] += has[other]
        else:
            for other in range(len(squares)):
                difference = others[other] - value
                squares[other] += has[other] * difference * difference
                shared[other] += has[other]
    for other in range(len(squares)):
        squares[other] /= shared[other]  # NaN, and so never near, if nothing is shared


@kernel
def _search(
    values: Array, present: Array, categorical: Array, scratch: Array, rows: Array, distances: Array
) -> None:
    gap, last = 0, rows.shape[1] - 1
    for row in range(values.shape[1]):
        measured = False
        for column in range(len(values)):
            if present[column, row]:
                continue
            if not measured:
                _measure(values, present, categorical, row, scratch)
                measured = True
            candidates, farthest = scratch[0], distances[gap, last]
            for other in range(len(candidates)):
                if candidates[other] < farthest and present[column, other]:
                    place = last
                    while place and distances[gap, place - 1] > candidates[other]:
                        distances[gap, place] = distances[gap, place - 1]
                        rows[gap, place] = rows[gap, place - 1]
                        place -= 1
                    distances[gap, place], rows[gap, place] = candidates[other], other
                    farthest = distances[gap, last]
            gap += 1
