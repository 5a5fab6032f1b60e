"""Exact nearest neighbours among rows that have gaps."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.trees.compile import helper, kernel

# The squared distance of two different levels: the mean for two independent standardised numbers.
_MISMATCH = np.float32(2)
# All queries are compared with this many rows at a time, so that those stay in the cache.
_TILE = 512


def nearest(points: Array, queries: Array, categorical: Array, k: int) -> tuple[Array, Array]:
    """For each gap of `queries`, row by row: the k nearest rows of `points` that have its column,
    as (gaps × k rows, gaps × k mean squared distances over the columns that both have).

    Places that no row can fill hold an infinite distance. Ties go to the earlier row.
    """
    gaps = np.isnan(queries)
    present = np.ascontiguousarray(~np.isnan(points.T), dtype=np.float32)
    values = np.ascontiguousarray(np.nan_to_num(points.T), dtype=np.float32)
    counts = gaps.sum(axis=1)
    # Rows with one pattern of gaps come together, as they share their counts of common columns.
    order = np.lexsort(gaps.T)[np.count_nonzero(counts == 0) :]
    first_gaps = (counts.cumsum() - counts)[order]
    sorted_queries = np.ascontiguousarray(queries[order], dtype=np.float32)
    new_pattern = np.r_[True, (gaps[order[1:]] != gaps[order[:-1]]).any(axis=1)]
    rows = np.zeros((counts.sum(), k), np.int64)
    distances = np.full(rows.shape, np.inf, np.float32)
    for start in range(0, len(points), _TILE):
        scratch = np.empty((2, min(_TILE, len(points) - start)), np.float32)
        tile = values, present, start, scratch
        _search(*tile, categorical, sorted_queries, new_pattern, first_gaps, rows, distances)
    return rows, distances


@helper
def _count_shared(present: Array, query: Array, start: int, shared: Array) -> None:
    for other in range(len(shared)):
        shared[other] = 0
    for column in range(len(present)):
        has = present[column, start:]
        for other in range(0 if np.isnan(query[column]) else len(shared)):
            shared[other] += has[other]


@helper
def _measure(
    values: Array, present: Array, categorical: Array, query: Array, start: int, scratch: Array
) -> None:
    squares, shared = scratch[0], scratch[1]
    for other in range(len(squares)):
        squares[other] = 0
    for column in range(len(values)):
        if np.isnan(query[column]):
            continue
        value, others, has = query[column], values[column, start:], present[column, start:]
        if categorical[column]:
            for other in range(len(squares)):
                squares[other] += has[other] * np.float32(others[other] != value) * _MISMATCH
        else:
            for other in range(len(squares)):
                difference = others[other] - value
                squares[other] += has[other] * difference * difference
    for other in range(len(squares)):
        squares[other] /= shared[other]  # NaN, and so never near, if nothing is shared


@helper
def _keep_nearest(candidates: Array, has: Array, start: int, rows: Array, distances: Array) -> None:
    last = len(rows) - 1
    farthest, any_nearer = distances[last], False
    for other in range(
        len(candidates)
    ):  # this loop vectorises, and usually lets the next be skipped
        any_nearer |= candidates[other] < farthest
    for other in range(len(candidates) if any_nearer else 0):
        if candidates[other] < farthest and has[start + other]:
            place = last
            while place and distances[place - 1] > candidates[other]:
                distances[place], rows[place] = distances[place - 1], rows[place - 1]
                place -= 1
            distances[place], rows[place] = candidates[other], start + other
            farthest = distances[last]


@kernel
def _search(
    values: Array,
    present: Array,
    start: int,
    scratch: Array,
    categorical: Array,
    queries: Array,
    new_pattern: Array,
    first_gaps: Array,
    rows: Array,
    distances: Array,
) -> None:
    for number in range(len(queries)):
        query, gap = queries[number], first_gaps[number]
        if new_pattern[number]:
            _count_shared(present, query, start, scratch[1])
        _measure(values, present, categorical, query, start, scratch)
        for column in range(len(present)):
            if np.isnan(query[column]):
                _keep_nearest(scratch[0], present[column], start, rows[gap], distances[gap])
                gap += 1
