"""The standardised predictors of the linear models."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, centre_and_spread

# Rarer levels share the reference level: each has too few rows to earn a coefficient.
MAX_INDICATORS = 50


class Design:
    """A filled matrix as features × rows, with indicators for all but each commonest level."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._levels = [
            _commonest(values)[1 : MAX_INDICATORS + 1] if levels else None
            for values, levels in zip(matrix.values.T, matrix.levels, strict=True)
        ]
        widths = [1 if levels is None else len(levels) for levels in self._levels]
        self._owners = np.repeat(np.arange(len(widths)), widths)
        self._scales = [centre_and_spread(values) for values in matrix.values.T]
        self._features = np.empty((len(self._owners), len(matrix.values)))
        for column in range(len(widths)):
            self.refresh(column, np.arange(len(matrix.values)))

    def refresh(self, column: int, rows: Array) -> None:
        values, levels = self._matrix.values[:, column][rows], self._levels[column]
        first, end = np.searchsorted(self._owners, [column, column + 1])
        if levels is None:
            centre, spread = self._scales[column]
            self._features[first, rows] = (values - centre) / spread
        else:
            self._features[first:end, rows] = values == levels[:, None]

    def predictors(self, column: int, known: Array, unknown: Array) -> tuple[Array, Array]:
        """The other columns' features on both sets of rows, centred on the known rows."""
        others = self._features[self._owners != column]
        training, queries = others.take(known, axis=1), others.take(unknown, axis=1)
        centre = training.mean(axis=1, keepdims=True)
        training -= centre
        queries -= centre
        return training.T, queries.T


def _commonest(codes: Array) -> Array:
    counts = np.bincount(codes.astype(np.intp))
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
