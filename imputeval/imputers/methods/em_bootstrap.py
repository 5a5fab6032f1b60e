"""The imputer `em_bootstrap`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.core.seeds import row_keys
from imputeval.imputers.models import multinormal
from imputeval.imputers.models.coding import Coding
from imputeval.imputers.models.randomness import (
    RandomDraws,
    RowwiseDraws,
    bootstrap_counts,
    random_key,
)
from imputeval.tables.matrix import Matrix


@dataclass(frozen=True)
class EmBootstrap:
    """Fill each row from a multivariate normal, fitted by EM to a bootstrap sample.

    1. Encode the table as standardised numbers, with indicators for unordered levels.
    2. Estimate the mean and covariance of a bootstrap sample of the rows, by EM.
    3. Draw each row's gaps from their normal distribution given its observed cells.
    4. Round ordered levels. Draw unordered ones, with their indicators' expected values as
       probabilities.

    Reference: Honaker and King (2010), American Journal of Political Science 54(2); R's Amelia.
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

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> "FittedNormal":
        matrix = Matrix.of(table)
        coding = Coding(matrix)
        return FittedNormal(coding, _bootstrapped(coding.encoder.encode(matrix.values), rng))


@dataclass(frozen=True)
class FittedNormal:
    coding: Coding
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
            self.coding.encoder.encode(values), random.normal(self.coding.encoder.width)
        )
        for column, gaps in enumerate(np.isnan(values).T):
            block, uniform = self.coding.blocks[column], random.uniform(2)[gaps]
            if self.coding.unordered[column]:
                # Drawn indicators are often negative, and clipping them would favour rare levels.
                expected = self.normal.expected(features[gaps], block)
                drawn = self.coding.decode(column, expected, uniform)
                features[gaps, block] = self.coding.encoder.encode_column(column, drawn)
            else:
                drawn = self.coding.decode(column, features[gaps, block], uniform)
            matrix.values[rows[gaps], column] = drawn
        return matrix.frame()


def _bootstrapped(features: Array, rng: np.random.Generator) -> multinormal.Normal:
    return multinormal.estimate(features, bootstrap_counts(len(features), rng))


def _draws(matrix: Matrix, column: int, n: int, rng: np.random.Generator) -> Array:
    """Gaps × n draws of the only incomplete column.

    Its regression on the others is then that of the complete rows, and EM has nothing to add.
    """
    coding, gaps = Coding(matrix), np.isnan(matrix.values[:, column])
    block, features = coding.blocks[column], coding.encoder.encode(matrix.values)
    known, unknown = features[~gaps], np.nan_to_num(features[gaps])
    draws = np.empty((len(unknown), n))
    for draw in draws.T:
        normal = _bootstrapped(known, rng)
        drawn = normal.expected(unknown, block)
        if not coding.unordered[column]:
            drawn += rng.standard_normal(drawn.shape) / np.sqrt(normal.precision.diagonal()[block])
        draw[:] = coding.decode(column, drawn, rng.random((len(draw), 2)))
    return draws
