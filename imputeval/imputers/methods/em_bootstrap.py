"""Joint normal imputation by EM on a bootstrap sample."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.imputers.encoding import Encoding
from imputeval.imputers.models import multinormal
from imputeval.imputers.models.randomness import RandomDraws, RowwiseDraws, random_key, row_keys
from imputeval.tables.matrix import Matrix


@dataclass(frozen=True)
class EmBootstrap:
    """Fill each row from a multivariate normal, fitted by EM to a bootstrap sample.

    This is the method of R's Amelia (Honaker and King, 2010). An ordered level is a rounded
    number. Other levels are drawn with the expected values of their indicators as chances.
    """

    poolable = True

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix = Matrix.of(table)
        gaps = matrix.gaps()
        incomplete = np.flatnonzero(gaps.any(axis=0)).tolist()
        if len(incomplete) != 1:
            rows = np.flatnonzero(gaps.any(axis=1))
            return self.fit(table, rng).filled(matrix, rows, RandomDraws(rng, len(rows)))
        matrix.values[gaps] = _draws(matrix, incomplete[0], 1, rng)[:, 0]
        return matrix.frame()

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        matrix = Matrix.of(table)
        position = matrix.names.index(column)
        return matrix.decode(position, _draws(matrix, position, n, rng))

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> "_Joint":
        matrix = Matrix.of(table)
        columns = _Columns(matrix)
        return _Joint(columns, _bootstrapped(columns.encode(matrix.values), rng))


class _Columns(Encoding):
    """An encoding that also leads back from features to values."""

    def __init__(self, matrix: Matrix) -> None:
        super().__init__(matrix)
        # For each column that is no free number, the values that no indicator stands for.
        self._others: dict[int, tuple[Array, Array]] = {}
        for column, (values, block) in enumerate(zip(matrix.values.T, self.blocks, strict=True)):
            if matrix.levels[column] or block.start == block.stop:
                rest = ~np.isnan(values) & ~np.isin(values, self.indicated.get(column, ()))
                levels, counts = np.unique(values[rest], return_counts=True)
                self._others[column] = levels, counts.cumsum() / counts.sum()

    def decode(self, column: int, features: Array, chances: Array) -> Array:
        """Values from a column's features. `chances` (rows × 2) is uniform noise."""
        raw = self.unscaled(column, features)
        if column not in self._others:
            return raw[:, 0]
        levels, cumulative = self._others[column]
        if column not in self.indicated and raw.shape[1]:
            return np.asarray(levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, raw[:, 0])])
        shares = np.column_stack([raw, 1 - raw.sum(axis=1)]).clip(min=0).cumsum(axis=1)
        chosen = (chances[:, :1] * shares[:, -1:] > shares[:, :-1]).sum(axis=1)
        own = np.append(self.indicated.get(column, ()), np.nan)[chosen]
        return np.where(np.isnan(own), levels[np.searchsorted(cumulative, chances[:, 1])], own)


@dataclass(frozen=True)
class _Joint:
    columns: _Columns
    normal: multinormal.Normal

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix = Matrix.of(table)
        rows = np.flatnonzero(matrix.gaps().any(axis=1))
        return self.filled(
            matrix, rows, RowwiseDraws(random_key(rng), row_keys(matrix.values)[rows])
        )

    def filled(self, matrix: Matrix, rows: Array, random: RandomDraws) -> pd.DataFrame:
        values = matrix.values[rows]
        features = self.normal.sample(
            self.columns.encode(values), random.normal(self.columns.width)
        )
        for column, gaps in enumerate(np.isnan(values).T):
            block, chances = self.columns.blocks[column], random.uniform(2)[gaps]
            if column in self.columns.indicated:
                # Chances from the noisy indicators would be clipped, which lifts rare levels.
                expected = self.normal.expected(features[gaps], block)
                drawn = self.columns.decode(column, expected, chances)
                features[gaps, block] = self.columns.encode_column(column, drawn)
            else:
                drawn = self.columns.decode(column, features[gaps, block], chances)
            matrix.values[rows[gaps], column] = drawn
        return matrix.frame()


def _bootstrapped(features: Array, rng: np.random.Generator) -> multinormal.Normal:
    rows = len(features)
    return multinormal.estimate(features, np.bincount(rng.integers(rows, size=rows), None, rows))


def _draws(matrix: Matrix, column: int, n: int, rng: np.random.Generator) -> Array:
    """Gaps × n draws of the only incomplete column.

    Its regression on the others is then that of the complete rows, and EM has nothing to add.
    """
    columns, gaps = _Columns(matrix), np.isnan(matrix.values[:, column])
    block, features = columns.blocks[column], columns.encode(matrix.values)
    known, unknown = features[~gaps], np.nan_to_num(features[gaps])
    draws = np.empty((len(unknown), n))
    for draw in draws.T:
        normal = _bootstrapped(known, rng)
        drawn = normal.expected(unknown, block)
        if column not in columns.indicated:
            drawn += rng.standard_normal(drawn.shape) / np.sqrt(normal.precision.diagonal()[block])
        draw[:] = columns.decode(column, drawn, rng.random((len(draw), 2)))
    return draws
