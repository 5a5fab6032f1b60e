"""How closely each pair of columns is related."""

from functools import cached_property

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.copula import Copula, sample_of_rows, shrunk_precision
from imputeval.tables.matrix import Matrix, standardised

# For a correlation ratio, a column is cut into deciles, or into its commonest levels.
_NUMERIC_BINS, _MAX_LEVELS = 10, 60
# Two columns are close above this squared partial correlation. Redrawn one at a time, they would
# keep 0.6⁵, or 8%, of a wrong start after five sweeps.
_PARTIAL = 0.6
# They are also close above this squared correlation ratio, as a tree splits on a close column even
# where other columns hold the same information.
_MARGINAL = 0.75
# With fewer residual degrees of freedom, a correlation ratio is high by chance, and counts as 0.
_MIN_RESIDUAL_DF = 5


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

    def closeness(self) -> Array:
        """Columns × columns. Above 1, two columns are too close to be redrawn one at a time.

        Partial correlations of the values detect sums, and of the normal scores, products.
        Correlation ratios detect a column that is a function of another, linear or not.
        """
        partial = np.maximum(
            _squared_partial(self.copula.precision),
            _squared_partial(shrunk_precision(self._standardised)),
        )
        explained = self._correlation_ratios()
        closeness = np.maximum(partial / _PARTIAL, np.maximum(explained, explained.T) / _MARGINAL)
        np.fill_diagonal(closeness, 0.0)
        return np.asarray(closeness.round(4))

    def _correlation_ratios(self) -> Array:
        """The share of column k's variance that the classes of column j explain, at [j, k].

        It is the R² of a one-way analysis of variance on the rows that have both. Column k is taken
        as its normal scores or, if its levels are unordered, as their indicators.
        """
        present, scores = ~np.isnan(self._values), self.copula.scores(self._values, gap=0.0)
        classes, features = [], []
        for column, values in enumerate(self._values.T):
            nominal = self._matrix.levels[column] > 2 and not self._matrix.ordered[column]
            classes.append(_classes(values, bool(nominal)))
            features.append(classes[-1] if nominal else scores[None, :, column])
        # All pairs at once. `counts` is classes × columns, and `sums` is classes × features.
        membership = np.vstack(classes, dtype=np.float32)
        feature = np.vstack(features, dtype=np.float32)
        owners = np.repeat(np.arange(len(features)), [len(part) for part in features])
        counts, sums = membership @ present.astype(np.float32), membership @ feature.T
        rows, occupied = _totals(counts, classes), _totals(counts > 0, classes)
        # The sums of squares, between the classes and in total, as columns × features.
        correction = _totals(sums, classes) ** 2 / np.maximum(rows[:, owners], 1)
        between = _totals(sums**2 / np.maximum(counts[:, owners], 1), classes) - correction
        total = present.T.astype(np.float32) @ np.square(feature.T) - correction
        between, total = _totals(between, features, axis=1), _totals(total, features, axis=1)
        # Adjusted for the number of classes, as R² is for the number of predictors.
        unexplained = 1 - between / np.maximum(total, 0.1)
        unexplained = unexplained * (rows - 1) / np.maximum(rows - occupied, 1)
        return np.where(rows - occupied >= _MIN_RESIDUAL_DF, 1 - unexplained, 0.0)


def _totals(values: Array, parts: list[Array], axis: int = 0) -> Array:
    """Add up consecutive runs of `values` that are as long as the `parts`, one for each column."""
    return np.add.reduceat(values, np.cumsum([0, *map(len, parts[:-1])]), axis=axis)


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
