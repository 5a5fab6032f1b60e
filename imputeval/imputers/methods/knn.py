"""The imputer `knn`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.tables.matrix import Matrix, centre_and_spread

# Smaller distances count as this, so that an equal row gets a large weight and not an infinite one.
_LEAST_DISTANCE = 1e-6


@dataclass(frozen=True)
class Knn:
    """Fill each gap with the distance-weighted mean or vote of its `k` nearest rows.

    1. Standardise the numbers, unless `scale` is false.
    2. Measure the root mean square difference between two rows over the columns that both have.
       Two different levels are √2 apart.
    3. For each gap, take the `k` nearest rows that have its column, weighted by 1 / distance.

    Time is quadratic in the rows.

    Reference: Troyanskaya et al. (2001), Bioinformatics 17(6), who do not scale.
    """

    k: Count = 10
    scale: bool = True
    deterministic = True

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        return self.fit(table, rng).impute(table, rng)

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        matrix = Matrix.of(table)
        position = matrix.names.index(column)
        filled = self.fit(table, rng).filled(matrix.values)[matrix.gaps()[:, position], position]
        return np.repeat(matrix.decode(position, filled)[:, None], n, axis=1)

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> "FittedKnn":
        return FittedKnn(self, Chain(table))


class FittedKnn:
    """The training rows, which are the only neighbours that any row gets."""

    def __init__(self, options: Knn, chain: Chain) -> None:
        self._options, self._categorical = options, chain.matrix.levels > 0
        # Ties go to the earlier row: a fixed shuffle keeps a sorted file from biasing them.
        self._values = chain.matrix.values[np.random.default_rng(0).permutation(len(chain.gaps))]
        self._typical = [chain.mean_or_mode(column) for column in chain.observed_rows]
        scales = [
            (0.0, 1.0) if categorical else centre_and_spread(chain.observed_values(column))
            for column, categorical in enumerate(self._categorical)
        ]
        self._centres, self._spreads = np.array(scales).T
        self._floor, numeric = _LEAST_DISTANCE, ~self._categorical
        if not options.scale and numeric.any():
            # Raw units could overflow single precision, so all numbers are divided by one spread.
            self._floor *= max(self._spreads[numeric].min() / self._spreads[numeric].max(), 1e-30)
            self._spreads[numeric] = self._spreads[numeric].max()

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix = Matrix.of(table)
        return matrix.with_values(self.filled(matrix.values)).frame()

    def filled(self, values: Array) -> Array:
        from imputeval.trees.neighbours import nearest

        gaps = np.isnan(values)
        known = self._values[~np.isnan(self._values[:, gaps.any(axis=0)]).all(axis=1)]
        points, queries = ((rows - self._centres) / self._spreads for rows in (known, values))
        k = min(self._options.k, len(self._values))
        neighbours, squares = nearest(points, queries, self._categorical, k)
        gap_rows, gap_columns = np.nonzero(gaps)
        result = values.copy()
        for column in np.unique(gap_columns):
            own = gap_columns == column
            weights = 1 / np.maximum(np.sqrt(squares[own], dtype=float), self._floor)
            donors = np.where(weights > 0, known[neighbours[own], column], 0.0)
            filled = np.full(len(weights), self._typical[column])  # for rows near no other
            near = weights[:, 0] > 0
            combine = _weighted_vote if self._categorical[column] else _weighted_mean
            filled[near] = combine(donors[near], weights[near])
            result[gap_rows[own], column] = filled
        return result


def _weighted_mean(values: Array, weights: Array) -> Array:
    return np.asarray((values * weights).sum(axis=1) / weights.sum(axis=1))


def _weighted_vote(codes: Array, weights: Array) -> Array:
    support = [((codes == own[:, None]) * weights).sum(axis=1) for own in codes.T]
    return np.asarray(codes[np.arange(len(codes)), np.argmax(support, axis=0)])
