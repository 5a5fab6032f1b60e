"""Levels as numbers: the one-hot encoder."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, centre_and_spread

# As a predictor, a column gets at most this many indicators, which bounds a model's width.
# Its rarer levels count as the reference level.
MAX_INDICATORS = 100


def levels_by_frequency(codes: Array) -> Array:
    """The level codes that occur, the commonest first. Equally common ones keep their order."""
    counts = np.bincount(codes.astype(np.intp))
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]


@dataclass(frozen=True)
class Encoder:
    """Turns rows of a `Matrix` into features. Each field has one entry for each feature.

    A feature is a column's value or the 0/1 indicator of a level, less its centre, divided by its
    spread. A gap is NaN in every feature of its column.
    """

    columns: Array  # the column that the feature comes from
    levels: Array  # the level that it indicates, or NaN if it is the column's value
    centres: Array
    spreads: Array

    @classmethod
    def of(cls, indicated: Sequence[Array | None]) -> Self:
        """An encoder that does not scale.

        For each column, give the level codes that get an indicator, or None to take its value.
        """
        levels = [[np.nan] if codes is None else codes for codes in indicated]
        columns = np.repeat(np.arange(len(levels)), [len(codes) for codes in levels])
        zeros = np.zeros(len(columns))
        return cls(columns, np.concatenate([np.empty(0), *levels]), zeros, zeros + 1)

    @classmethod
    def standardising(cls, matrix: Matrix, *, every_level: bool = False) -> Self:
        """An encoder whose features have mean 0 and variance 1 over the observed cells.

        A number or an ordered level is one feature. Unordered levels get indicators, all but the
        commonest unless `every_level`. A constant column has no feature.
        """
        indicated: list[Array | None] = []
        scales: list[tuple[float, float]] = []
        for column, values in enumerate(matrix.values.T):
            observed = values[~np.isnan(values)]
            if len(observed) == 0 or observed.min() == observed.max():
                indicated.append(np.empty(0))
            elif matrix.levels[column] and not matrix.ordered[column]:
                levels = levels_by_frequency(observed)[0 if every_level else 1 : MAX_INDICATORS + 1]
                shares = np.bincount(observed.astype(np.intp))[levels] / len(observed)
                indicated.append(levels)
                scales += zip(shares, np.sqrt(shares * (1 - shares)), strict=True)
            else:
                indicated.append(None)
                scales.append(centre_and_spread(observed))
        return cls.of(indicated).scaled(*np.reshape(scales, (-1, 2)).T)

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def is_indicator(self) -> Array:
        return ~np.isnan(self.levels)

    def scaled(self, centres: Array, spreads: Array) -> Self:
        return replace(self, centres=centres, spreads=spreads)

    def select(self, features: Array) -> "Encoder":
        fields = self.columns, self.levels, self.centres, self.spreads
        return Encoder(*(field[features] for field in fields))

    def block(self, column: int) -> slice:
        """Where a column's features stand."""
        return slice(*self.columns.searchsorted([column, column + 1]).tolist())

    def encode(self, values: Array) -> Array:
        """Rows × features, from rows × all the table's columns."""
        cells = values.take(self.columns, axis=1)
        return _features(cells, self.levels, self.centres, self.spreads)

    def encode_column(self, column: int, values: Array) -> Array:
        """Rows × one column's features, from that column's values."""
        # Computed as features × rows, as numpy is slow along a short last axis.
        fields = self.levels, self.centres, self.spreads
        block = self.block(column)
        return _features(values, *(field[block, None] for field in fields)).T


def _features(cells: Array, levels: Array, centres: Array, spreads: Array) -> Array:
    if not (is_value := np.isnan(levels)).all():
        gaps = np.isnan(cells)
        cells = np.where(is_value | gaps if gaps.any() else is_value, cells, cells == levels)
    features: Array = cells - centres
    features /= spreads
    return features


class NumericForm:
    """A matrix with indicators in place of its categories, for an imputer that takes only numbers.

    Each level that occurs gets an indicator, and with `absent_levels` so do the others. Of two
    levels, only the second does.
    """

    def __init__(self, matrix: Matrix, *, absent_levels: bool = False) -> None:
        self._source = matrix
        self._levels: list[Array | None] = [None] * len(matrix.names)
        for column in np.flatnonzero(matrix.levels).tolist():
            codes, values = np.arange(float(matrix.levels[column])), matrix.values[:, column]
            self._levels[column] = codes if absent_levels else codes[np.isin(codes, values)]
        encoder = Encoder.of(
            [seen[1:] if seen is not None and len(seen) == 2 else seen for seen in self._levels]
        )
        self.block = encoder.block
        names: list[str] = []
        for column, name in enumerate(matrix.names):
            width = np.count_nonzero(encoder.columns == column)
            names += [name] if width == 1 else [f"{name}={i}" for i in range(width)]
        if len(set(names)) < len(names):
            names = [f"{name}#{position}" for position, name in enumerate(names)]
        self.matrix = Matrix(encoder.encode(matrix.values), names, [np.dtype(float)] * len(names))

    def decode_column(self, column: int, encoded: Array) -> Array:
        """The values of one source column, from its block along the last axis."""
        if (seen := self._levels[column]) is None:
            return encoded[..., 0]
        choice = encoded[..., 0] > 0.5 if len(seen) == 2 else encoded.argmax(axis=-1)
        return np.asarray(seen[choice.astype(np.intp)])

    def decode(self, encoded: Array) -> Matrix:
        columns = range(len(self._levels))
        decoded = [self.decode_column(c, encoded[:, self.block(c)]) for c in columns]
        return self._source.with_values(np.array(decoded).T)
