"""Rows as points, encoded as in `full_information` but standardised by the observed cells."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, centre_and_spread
from imputeval.tables.onehot import Encoder
from imputeval.tables.suspect_values import outlier_limits

# Rarer levels share one coordinate, which bounds the cost of a column with hundreds.
_MAX_LEVELS = 48
# Squares must fit in single precision.
_MAX_COORDINATE = 1e9
# Pairwise covariances need not be positive definite, so their eigenvalues are raised to this.
_MIN_EIGENVALUE = 0.02
# Conjugate gradients are exact after one step an unknown, and a rough prediction will do.
_MAX_STEPS = 12


class Coordinates:
    """One standardised coordinate for each numeric column and for each level. A gap is 0.

    `column_of` gives each coordinate's column, `starts` each column's first coordinate, and
    `observed` the points of the table's own rows.
    """

    def __init__(self, table: Matrix) -> None:
        self._level_ranks: dict[int, Array] = {}
        scales, limits = [], np.tile([-np.inf, np.inf], (len(table.names), 1))
        for column, values in enumerate(table.values.T):
            values = values[~np.isnan(values)]
            if not (levels := table.levels[column]) or not len(values):
                limits[column] = _clipping_limits(values)
                scales.append(np.array([centre_and_spread(values.clip(*limits[column]))]))
                continue
            codes = values.astype(np.intp)
            self._level_ranks[column] = _frequency_ranks(codes, levels).clip(max=_MAX_LEVELS - 1)
            shares = np.bincount(self._level_ranks[column][codes]) / len(codes)
            spreads = np.sqrt(shares * (1 - shares))
            scales.append(np.column_stack([shares, np.where(spreads > 0, spreads, 1)]))
        widths = [len(scale) for scale in scales]
        indicated = [np.arange(n) if c in self._level_ranks else None for c, n in enumerate(widths)]
        self._encoder = Encoder.of(indicated).scaled(*np.vstack(scales).T)
        self._limits = limits.T
        self.column_of, self.starts = self._encoder.columns, np.cumsum(widths) - widths
        self.observed = self.of(table.values)

        known = (~table.gaps())[:, self.column_of].astype(np.float32)
        variances, axes = np.linalg.eigh(
            (self.observed.T @ self.observed).astype(float) / (known.T @ known).clip(1)
        )
        self._precision = (axes / variances.clip(_MIN_EIGENVALUE) @ axes.T).astype(np.float32)

    def of(self, values: Array) -> Array:
        """The points of some rows."""
        values = values.clip(*self._limits)
        for column, ranks in self._level_ranks.items():
            known = ~np.isnan(values[:, column])
            values[known, column] = ranks[values[known, column].astype(np.intp)]
        points = self._encoder.encode(values).clip(-_MAX_COORDINATE, _MAX_COORDINATE)
        return np.asarray(np.where(np.isnan(points), 0, points), np.float32, order="F")

    def linear_prediction(self, points: Array, unknown: Array) -> Array:
        """The points with their `unknown` coordinates predicted linearly from the others.

        Conjugate gradients solve all rows at once, whatever their patterns.
        """
        predicted = points * ~unknown
        step = residual = -(predicted @ self._precision) * unknown
        size = np.square(residual).sum(axis=1, keepdims=True)
        for _ in range(min(_MAX_STEPS, int(unknown.sum(axis=1).max()))):
            moved = step @ self._precision * unknown
            length = size / ((step * moved).sum(axis=1, keepdims=True) + 1e-12)
            predicted, residual = predicted + length * step, residual - length * moved
            before, size = size, np.square(residual).sum(axis=1, keepdims=True)
            step = residual + size / (before + 1e-12) * step
        return np.asarray(predicted)


def _clipping_limits(values: Array) -> tuple[float, float]:
    """Where to clip a column with gross outliers, one of which would outweigh all other rows."""
    low, high = outlier_limits(values)
    if len(usual := values[(values >= low) & (values <= high)]) == len(values):
        return -np.inf, np.inf
    margin = np.ptp(usual) / 2
    return usual.min() - margin, usual.max() + margin


def _frequency_ranks(codes: Array, levels: int) -> Array:
    """Each level's rank, the commonest first. Ties go by first appearance, never by name."""
    seen, first, counts = np.unique(codes, return_index=True, return_counts=True)
    ranks = np.full(levels, len(seen))
    ranks[seen[np.lexsort((first, -counts))]] = np.arange(len(seen))
    return ranks
