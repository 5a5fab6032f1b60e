"""A rough joint picture of a table: which columns are tied, and where a row's gaps should start."""

from functools import cached_property

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.copula import Copula, sample_of_rows, shrunk_precision
from imputeval.tables.matrix import Matrix, standardised

_MAX_LEVELS = 60
_NUMERIC_BINS = 10
# Given the others, two columns that share this much variance keep 0.6⁵, or 8%, of a wrong start
# after five sweeps. A tree leans on a close column even where others could stand in for it.
_PARTIAL, _MARGINAL = 0.6, 0.75


class Dependence:
    """How the columns of a matrix with gaps depend on one another."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._values = sample_of_rows(matrix.values).copy()
        self._standardised = standardised(self._values)
        self.copula = Copula(matrix)

    @cached_property
    def skewness(self) -> Array:
        return np.asarray(np.abs(np.nan_to_num(self._standardised) ** 3).mean(axis=0).round(6))

    def ties(self) -> Array:
        """Columns × columns: above 1 where one at a time the two would hardly ever move.

        Partial correlations find sums, on the values, and products, on the scores. Correlation
        ratios find twins, whether straight, curved or categorical.
        """
        partial = np.maximum(
            _squared_partial(self.copula.precision),
            _squared_partial(shrunk_precision(self._standardised)),
        )
        explained = self._correlation_ratios()
        ties = np.maximum(partial / _PARTIAL, np.maximum(explained, explained.T) / _MARGINAL)
        np.fill_diagonal(ties, 0.0)
        return np.asarray(ties.round(4))

    def _correlation_ratios(self) -> Array:
        """The share of column k's variance that the classes of column j explain, at [j, k]."""
        present, scores = ~np.isnan(self._values), self.copula.scores(self._values, gap=0.0)
        classes, features = [], []
        for column, values in enumerate(self._values.T):
            nominal = self._matrix.levels[column] > 2 and not self._matrix.ordered[column]
            classes.append(_classes(values, bool(nominal)))
            features.append(classes[-1] if nominal else scores[None, :, column])
        by, of = (np.cumsum([0, *map(len, parts[:-1])]) for parts in (classes, features))
        owners = np.repeat(np.arange(len(features)), [len(part) for part in features])
        member, feature = (np.vstack(parts, dtype=np.float32) for parts in (classes, features))
        counts = member @ present.astype(np.float32)
        sums = member @ feature.T
        rows, occupied = np.add.reduceat(counts, by), np.add.reduceat(counts > 0, by, dtype=int)
        base = np.add.reduceat(sums, by) ** 2 / np.maximum(rows[:, owners], 1)
        between = np.add.reduceat(sums**2 / np.maximum(counts[:, owners], 1), by) - base
        total = present.T.astype(np.float32) @ np.square(feature.T) - base
        between, total = (np.add.reduceat(part, of, axis=1) for part in (between, total))
        # Adjusted for the number of classes, as R² is for the number of predictors.
        left = (1 - between / np.maximum(total, 0.1)) * (rows - 1) / np.maximum(rows - occupied, 1)
        return np.where(rows - occupied >= 5, 1 - left, 0.0)


def _classes(values: Array, nominal: bool) -> Array:
    """Classes × rows indicators: a column's commonest levels, or its deciles."""
    present = ~np.isnan(values)
    ordered, codes = np.sort(values[present]), values
    if not len(ordered):
        return present[None]
    if not nominal:
        edges = ordered[np.arange(1, _NUMERIC_BINS) * len(ordered) // _NUMERIC_BINS]
        below, through = np.searchsorted(edges, values), np.searchsorted(edges, values, "right")
        # A value that fills a decile, as zero often does, gets a class to itself.
        codes = below + _NUMERIC_BINS * (through - below > 1)
    codes = np.where(present, codes, 0).astype(np.intp)
    counts = np.bincount(codes[present])
    kept = min(int(np.count_nonzero(counts)), _MAX_LEVELS)
    places = np.minimum(np.argsort(-counts, kind="stable").argsort(), kept - 1)
    return np.asarray((places[codes] == np.arange(kept)[:, None]) & present)


def _squared_partial(precision: Array) -> Array:
    return np.asarray(precision**2 / np.outer(precision.diagonal(), precision.diagonal()))
