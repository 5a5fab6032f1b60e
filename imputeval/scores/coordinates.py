"""A table's rows as points, placed as `full_information` places them, from observed cells alone."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, centre_and_spread
from imputeval.tables.suspect_values import tame_range

# Rarer levels share one coordinate, which bounds the cost of a column with hundreds.
_MAX_LEVELS = 48
# Squares must fit in single precision.
_FARTHEST = 1e9
_LEAST_VARIANCE, _STEPS = 0.02, 12


class Coordinates:
    """Standardised numbers, and a standardised indicator a level. A gap lies at 0.

    `owners` gives each coordinate's column, and `observed` holds the table's own points.
    """

    def __init__(self, table: Matrix) -> None:
        self._places: dict[int, Array] = {}
        scales, limits = [], np.tile([-np.inf, np.inf], (len(table.names), 1))
        for column, values in enumerate(table.values.T):
            values = values[~np.isnan(values)]
            if not (levels := table.levels[column]) or not len(values):
                limits[column] = _limits(values)
                scales.append(np.array([centre_and_spread(values.clip(*limits[column]))]))
                continue
            codes = values.astype(np.intp)
            self._places[column] = _by_frequency(codes, levels).clip(max=_MAX_LEVELS - 1)
            shares = np.bincount(self._places[column][codes]) / len(codes)
            spreads = np.sqrt(shares * (1 - shares))
            scales.append(np.column_stack([shares, np.where(spreads > 0, spreads, 1)]))
        widths = [len(scale) for scale in scales]
        self._centres, self._spreads = np.vstack(scales).T
        self.owners = np.repeat(np.arange(len(widths)), widths)
        self._limits = limits[self.owners].T
        self.starts = np.cumsum(widths) - widths
        self.observed = self.of(table.values)

        known = (~table.gaps())[:, self.owners].astype(np.float32)
        # Covariances from pairs of columns need not fit together, hence the floor.
        variances, axes = np.linalg.eigh(
            (self.observed.T @ self.observed).astype(float) / (known.T @ known).clip(1)
        )
        self._precision = (axes / variances.clip(_LEAST_VARIANCE) @ axes.T).astype(np.float32)

    def of(self, values: Array) -> Array:
        """The points of some rows."""
        points = values[:, self.owners].clip(*self._limits)
        for column, places in self._places.items():
            block = np.flatnonzero(self.owners == column)
            known = np.flatnonzero(~np.isnan(values[:, column]))
            codes = values[known, column].astype(np.intp)
            points[known, block[0] : block[-1] + 1] = places[codes, None] == np.arange(len(block))
        points = ((points - self._centres) / self._spreads).clip(-_FARTHEST, _FARTHEST)
        return np.asarray(np.where(np.isnan(points), 0, points), np.float32)

    def linear_guess(self, points: Array, unknown: Array) -> Array:
        """The points with their `unknown` coordinates predicted linearly from the others.

        Conjugate gradients solve all rows at once, whatever their patterns.
        """
        guess = points * ~unknown
        step = residual = -(guess @ self._precision) * unknown
        size = np.square(residual).sum(axis=1, keepdims=True)
        for _ in range(min(_STEPS, int(unknown.sum(axis=1).max()))):
            moved = step @ self._precision * unknown
            length = size / ((step * moved).sum(axis=1, keepdims=True) + 1e-12)
            guess, residual = guess + length * step, residual - length * moved
            before, size = size, np.square(residual).sum(axis=1, keepdims=True)
            step = residual + size / (before + 1e-12) * step
        return np.asarray(guess)


def _limits(values: Array) -> tuple[float, float]:
    """None, unless the column has wild values, each of which would outweigh all the other rows."""
    low, high = tame_range(values)
    if len(tame := values[(values >= low) & (values <= high)]) == len(values):
        return -np.inf, np.inf
    margin = np.ptp(tame) / 2
    return tame.min() - margin, tame.max() + margin


def _by_frequency(codes: Array, levels: int) -> Array:
    """Each level's place, the commonest first. Ties go by first appearance, never by name."""
    seen, first, counts = np.unique(codes, return_index=True, return_counts=True)
    places = np.full(levels, len(seen))
    places[seen[np.lexsort((first, -counts))]] = np.arange(len(seen))
    return places
