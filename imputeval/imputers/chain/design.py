"""The design matrix of a chain's regression models, kept up to date as gaps are refilled."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix
from imputeval.tables.onehot import MAX_INDICATORS, Encoder, levels_by_frequency


class Design:
    """A filled matrix as standardised numbers, and indicators for all but the commonest level.

    It is stored as features × rows, so that refilling a column touches adjacent memory.
    """

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        indicated = [
            levels_by_frequency(values)[1 : MAX_INDICATORS + 1] if count else None
            for values, count in zip(matrix.values.T, matrix.levels, strict=True)
        ]
        self._encoder = encoder = Encoder.of(indicated)
        self._features = np.empty((encoder.width, len(matrix.values)))
        for column, values in enumerate(matrix.values.T):
            if matrix.levels[column]:
                self._features[encoder.block(column)] = encoder.encode_column(column, values).T
        for run in _runs(np.flatnonzero(~encoder.is_indicator)):
            self._features[run] = matrix.values.T[encoder.columns[run]]
            encoder.centres[run], encoder.spreads[run] = _standardise(self._features[run])

    def refresh(self, column: int, rows: Array) -> None:
        features = self._encoder.encode_column(column, self._matrix.values[:, column][rows])
        self._features[self._encoder.block(column), rows] = features.T

    def training(self, columns: Array, rows: Array) -> tuple[Array, Encoder]:
        """The columns' features as rows × features, centred, and their encoder for other rows."""
        is_chosen = np.zeros(len(self._matrix.names), bool)
        is_chosen[columns] = True
        chosen = np.flatnonzero(is_chosen[self._encoder.columns])
        features, done = np.empty((len(chosen), len(rows))), 0
        for run in _runs(chosen):  # slices and mode="clip" each save a copy of the whole design
            part = features[done : done + run.stop - run.start]
            self._features[run].take(rows, axis=1, out=part, mode="clip")
            done += len(part)
        means = features.mean(axis=1)
        features -= means[:, None]
        encoder = self._encoder.select(chosen)
        return features.T, encoder.scaled(
            encoder.centres + means * encoder.spreads, encoder.spreads
        )


def _runs(numbers: Array) -> list[slice]:
    """Increasing whole numbers as slices: 1, 2, 3, 7 gives 1:4 and 7:8."""
    runs: list[slice] = []
    for number in numbers.tolist():
        start = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(slice(start, number + 1))
    return runs


def _standardise(features: Array) -> tuple[Array, Array]:
    """Give each feature mean 0 and variance 1 in place, and return its former mean and spread."""
    low, high = features.min(axis=1), features.max(axis=1)
    centres = np.where(low < high, features.mean(axis=1), low)
    ranges = np.where(low < high, high - low, 1.0)  # squares of extreme units would overflow
    features -= centres[:, None]
    features /= ranges[:, None]
    spreads = np.sqrt(np.einsum("fr,fr->f", features, features) / features.shape[1]) + (low == high)
    features /= spreads[:, None]
    return centres, ranges * spreads
