"""Nearest-neighbour imputation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.chained import Chain, mean_or_mode
from imputeval.tables.matrix import standardised

# Rows at distance zero outweigh all others without dividing by zero.
_NEAREST = 1e-6


@dataclass(frozen=True)
class Knn:
    """Fill each gap with the distance-weighted mean or vote of its `k` nearest rows.

    Distances are on standardised columns that both rows have. Time is quadratic in the rows.
    """

    k: Count = 10
    deterministic = True

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        return self._filled(table).matrix.frame()

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        chain = self._filled(table)
        position = chain.matrix.names.index(column)
        return np.repeat(chain.matrix.decode(position, chain.filling(position))[:, None], n, axis=1)

    def _filled(self, table: pd.DataFrame) -> Chain:
        from imputeval.trees.neighbours import nearest

        chain = Chain(table)
        categorical = chain.matrix.levels > 0
        # Ties go to the earlier row: a fixed shuffle keeps a sorted file from biasing them.
        order = np.random.default_rng(0).permutation(len(table))
        values = chain.matrix.values[order]
        points = np.where(categorical, values, standardised(values))
        neighbours, squares = nearest(points, categorical, min(self.k, len(table)))
        gap_rows, gap_columns = np.nonzero(np.isnan(values))
        for column in chain.incomplete:
            own = gap_columns == column
            weights = 1 / np.maximum(np.sqrt(squares[own], dtype=float), _NEAREST)
            donors = np.where(weights > 0, values[neighbours[own], column], 0.0)
            filled = mean_or_mode(chain, column, 1)[:, 0]  # for rows near no other
            near = weights[:, 0] > 0
            combine = _weighted_vote if categorical[column] else _weighted_mean
            filled[near] = combine(donors[near], weights[near])
            chain.matrix.values[order[gap_rows[own]], column] = filled
        return chain


def _weighted_mean(values: Array, weights: Array) -> Array:
    return np.asarray((values * weights).sum(axis=1) / weights.sum(axis=1))


def _weighted_vote(codes: Array, weights: Array) -> Array:
    support = [((codes == own[:, None]) * weights).sum(axis=1) for own in codes.T]
    return np.asarray(codes[np.arange(len(codes)), np.argmax(support, axis=0)])
