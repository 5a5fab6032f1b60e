"""The standardised predictors of the linear models."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix

# Rarer levels share the reference level: each has too few rows to earn a coefficient.
MAX_INDICATORS = 100


@dataclass(frozen=True)
class Encoder:
    """Turns any filled rows into a model's features. Each field has an entry a feature."""

    owners: Array  # the column that the feature comes from
    levels: Array  # the level that it indicates, or NaN for a number
    centres: Array
    spreads: Array

    def __call__(self, values: Array) -> Array:
        """Rows × features, from rows × all the table's columns."""
        features = values.take(self.owners, axis=1)
        if not (numeric := np.isnan(self.levels)).all():
            features = np.where(numeric, features, features == self.levels)
        return np.asarray((features - self.centres) / self.spreads)


class Design:
    """A filled matrix as features × rows, with indicators for all but each commonest level."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        columns = matrix.values.T
        levels = [
            _commonest(values)[1 : MAX_INDICATORS + 1] if count else [np.nan]
            for values, count in zip(columns, matrix.levels, strict=True)
        ]
        self._owners = np.repeat(np.arange(len(levels)), [len(own) for own in levels])
        self._levels = np.concatenate(levels)
        self._features, numeric = columns[self._owners], np.isnan(self._levels)
        self._centres, self._spreads = np.zeros(len(numeric)), np.ones(len(numeric))
        for start, end in _runs(np.flatnonzero(~numeric)):
            self._features[start:end] = self._features[start:end] == self._levels[start:end, None]
        for start, end in _runs(np.flatnonzero(numeric)):
            scales = _standardise(self._features[start:end])
            self._centres[start:end], self._spreads[start:end] = scales

    def refresh(self, column: int, rows: Array) -> None:
        values = self._matrix.values[:, column][rows]
        first, end = np.searchsorted(self._owners, [column, column + 1])
        if self._matrix.levels[column]:
            self._features[first:end, rows] = values == self._levels[first:end, None]
        else:
            self._features[first, rows] = (values - self._centres[first]) / self._spreads[first]

    def training(self, columns: Array, rows: Array) -> tuple[Array, Encoder]:
        """The columns' features as rows × features, centred, and their encoder for other rows."""
        chosen = np.zeros(len(self._matrix.names), bool)
        chosen[columns] = True
        own = np.flatnonzero(chosen[self._owners])
        features = np.empty((len(own), len(rows)))
        for start, end in _runs(own):
            place = int(np.searchsorted(own, start))
            part = features[place : place + end - start]
            self._features[start:end].take(rows, axis=1, out=part, mode="clip")
        means = features.mean(axis=1)
        features -= means[:, None]
        centres = self._centres[own] + means * self._spreads[own]
        encoder = Encoder(self._owners[own], self._levels[own], centres, self._spreads[own])
        return features.T, encoder


def _runs(numbers: Array) -> list[tuple[int, int]]:
    """Rising whole numbers as ranges."""
    runs: list[tuple[int, int]] = []
    for number in numbers.tolist():
        start = runs.pop()[0] if runs and runs[-1][1] == number else number
        runs.append((start, number + 1))
    return runs


def _standardise(features: Array) -> tuple[Array, Array]:
    """Give each row mean 0 and spread 1 in place, and return what they were."""
    low, high = features.min(axis=1), features.max(axis=1)
    centres = np.where(low < high, features.mean(axis=1), low)
    reach = np.where(low < high, high - low, 1.0)  # squares of extreme units would overflow
    features -= centres[:, None]
    features /= reach[:, None]
    spreads = np.sqrt(np.einsum("fr,fr->f", features, features) / features.shape[1]) + (low == high)
    features /= spreads[:, None]
    return centres, reach * spreads


def _commonest(codes: Array) -> Array:
    counts = np.bincount(codes.astype(np.intp))
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
