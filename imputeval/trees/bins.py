"""Replacing each value by its rank among at most 1,024 bins, once for a whole table."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix
from imputeval.trees.compile import kernel

# Enough to place a split within 0.1% of the rows, and few enough for histograms to stay in cache.
MAX_BINS = 1024
# Just off the midpoint: an average of two values must not sit on an edge, where rounding
# (and so the column's unit) would pick its bin.
_EDGE_POSITION = 0.50013


class Bins:
    """The bin of every cell of a filled matrix, as columns × rows."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.codes = np.empty(matrix.values.shape[::-1], dtype=np.uint16)
        self.counts = np.empty(len(self.codes), dtype=np.int64)
        self.nominal = (matrix.levels > 2) & ~matrix.ordered
        self.edges: list[Array] = []
        for column, values in enumerate(matrix.values.T):
            levels = matrix.levels[column]
            edges = np.arange(levels - 1) + 0.5 if levels else find_edges(values)
            self.edges.append(edges)
            self.counts[column] = len(edges) + 1
            _search(edges, np.ascontiguousarray(values), self.codes[column])

    def refresh(self, column: int, rows: Array) -> None:
        values = self.matrix.values[rows, column]
        self.codes[column, rows] = np.searchsorted(self.edges[column], values)

    def select(self, columns: Array, rows: Array, response: Array) -> tuple[Array, Array]:
        """The codes and bin counts for one fit. `response` belongs to the first of the rows."""
        return self.select_ranked(columns, rows, response)[:2]

    def select_ranked(
        self, columns: Array, rows: Array, response: Array
    ) -> tuple[Array, Array, dict[int, Array]]:
        """As `select`, and also the rank given to each level of each unordered column.

        Such levels are ranked by their mean response, so that one threshold can gather similar
        levels (Hastie, Tibshirani and Friedman, 2009, section 9.2.4).
        """
        columns, rows = np.asarray(columns, np.intp), np.ascontiguousarray(rows, np.intp)
        codes = np.empty((len(columns), len(rows)), dtype=np.uint16)
        _gather(self.codes, np.ascontiguousarray(columns), rows, codes)
        places = np.flatnonzero(self.nominal[columns])
        if not len(places):
            return codes, self.counts[columns], {}
        levels, response = self.counts[columns[places]], np.array(response, float)
        totals, sizes = np.zeros((2, len(places), levels.max()))
        _tally(codes, places, response, totals, sizes)
        means = (totals + response.mean()) / (sizes + 1)
        means[np.arange(levels.max()) >= levels[:, None]] = np.inf
        ranks = means.argsort(axis=1, kind="stable").argsort(axis=1)
        _recode(codes, places, ranks)
        return codes, self.counts[columns], dict(zip(columns[places].tolist(), ranks, strict=True))


def find_edges(values: Array) -> Array:
    """A value's bin is the number of edges below it."""
    ordered = np.sort(values)
    steps = np.flatnonzero(ordered[1:] > ordered[:-1])
    if len(steps) >= MAX_BINS:
        quantiles = np.arange(1, MAX_BINS) * (len(ordered) / MAX_BINS)
        steps = steps[np.unique(np.searchsorted(steps, quantiles).clip(max=len(steps) - 1))]
    below = ordered[steps]
    edges: Array = below + (ordered[steps + 1] - below) * _EDGE_POSITION
    return edges


@kernel
def _search(edges: Array, values: Array, codes: Array) -> None:
    """A faster `np.searchsorted`: a binary search without branches, on many values at a time."""
    for start in range(0, len(values), 1024):
        some, own, span = values[start : start + 1024], codes[start : start + 1024], len(edges)
        for i in range(len(some)):
            own[i] = 0
        while span:
            half = (span + 1) >> 1
            for i in range(len(some)):
                own[i] += half * (edges[np.uint64(own[i] + half - 1)] < some[i])
            span -= half


@kernel
def _gather(codes: Array, columns: Array, rows: Array, selected: Array) -> None:
    for place in range(len(columns)):
        source = codes[columns[place]]
        for i in range(len(rows)):
            selected[place, i] = source[np.uint64(rows[i])]


@kernel
def _tally(codes: Array, places: Array, response: Array, totals: Array, sizes: Array) -> None:
    for number in range(len(places)):
        own = codes[places[number]]
        for i in range(len(response)):
            totals[number, own[i]] += response[i]
            sizes[number, own[i]] += 1


@kernel
def _recode(codes: Array, places: Array, ranks: Array) -> None:
    for number in range(len(places)):
        own = codes[places[number]]
        for i in range(len(own)):
            own[i] = ranks[number, own[i]]
