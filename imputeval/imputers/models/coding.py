"""A table as the standardised features of a normal model, and drawn features as values."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix
from imputeval.tables.onehot import Encoder


class Coding:
    """Leads from a matrix's values to standardised features, and from drawn features back."""

    def __init__(self, matrix: Matrix) -> None:
        self.encoder = Encoder.standardising(matrix)
        self.blocks = [self.encoder.block(column) for column in range(len(matrix.names))]
        self.unordered = (matrix.levels > 0) & ~matrix.ordered
        # For each categorical or constant column: the observed values that have no indicator, and
        # their cumulative shares.
        self._others: dict[int, tuple[Array, Array]] = {}
        for column, (values, block) in enumerate(zip(matrix.values.T, self.blocks, strict=True)):
            if matrix.levels[column] or block.start == block.stop:
                rest = ~np.isnan(values) & ~np.isin(values, self.encoder.levels[block])
                levels, counts = np.unique(values[rest], return_counts=True)
                self._others[column] = levels, counts.cumsum() / counts.sum()

    def decode(self, column: int, features: Array, uniform: Array) -> Array:
        """Values from a column's features. `uniform` is rows × 2 random numbers."""
        block = self.blocks[column]
        raw = np.asarray(features * self.encoder.spreads[block] + self.encoder.centres[block])
        if column not in self._others:
            return raw[:, 0]
        others, cumulative = self._others[column]
        if not self.unordered[column] and raw.shape[1]:  # round to the nearest observed level
            return np.asarray(others[np.searchsorted((others[1:] + others[:-1]) / 2, raw[:, 0])])
        # Choose an indicator or, with the probability that is left, one of the other values.
        shares = np.column_stack([raw, 1 - raw.sum(axis=1)]).clip(min=0).cumsum(axis=1)
        chosen = (uniform[:, :1] * shares[:, -1:] > shares[:, :-1]).sum(axis=1)
        level = np.append(self.encoder.levels[block], np.nan)[chosen]
        return np.where(np.isnan(level), others[np.searchsorted(cumulative, uniform[:, 1])], level)
