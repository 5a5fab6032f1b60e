"""The imputer `low_rank`."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from imputeval.core.options import Bounds
from imputeval.core.protocols import Array
from imputeval.core.seeds import row_keys
from imputeval.imputers.chain.copula import sample_of_rows
from imputeval.imputers.models.base import draws_per_fit
from imputeval.imputers.models.coding import Coding
from imputeval.imputers.models.factors import Factors, choose_rank, draw_factors
from imputeval.imputers.models.randomness import RandomDraws, RowwiseDraws, random_key
from imputeval.tables.matrix import Matrix, standardised

# A column is skewed if its skewness exceeds this, and so many standard errors of a normal column's.
_SKEWED, _STANDARD_ERRORS = 0.5, 3.0
# Many draws share this many fits, as a fit for each would be slow.
_FITS = 3


@dataclass(frozen=True)
class LowRank:
    """Fill each row from a probabilistic PCA: a few components, plus noise. It suits wide tables.

    1. Replace skewed columns by their normal scores. Standardise, with indicators for unordered
       levels.
    2. Unless `rank` is given, hide a tenth of the observed cells, and take the number of
       components that predicts them best.
    3. Draw the loadings and each column's noise variance from their posterior, by Gibbs sampling.
    4. Draw each row's component scores given its observed cells, and then its gaps given those.
    5. Undo step 1. Round ordered levels. Draw unordered ones, with their indicators' expected
       values as probabilities.

    References: Tipping and Bishop (1999), Journal of the Royal Statistical Society B 61(3);
    Audigier, Husson and Josse (2016), Journal of Statistical Computation and Simulation 86(11).
    """

    rank: Annotated[int, Bounds(ge=1, le=100)] | None = None
    poolable = True

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        return self.fit(table, rng).impute(table, rng)

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        matrix = Matrix.of(table)
        position = matrix.names.index(column)
        values, draws = matrix.values[matrix.gaps()[:, position]], []
        for size in draws_per_fit(n, _FITS):
            fitted, random = self.fit(table, rng), RandomDraws(rng, len(values))
            draws += [fitted.filled(values.copy(), random)[:, position] for _ in range(size)]
        return matrix.decode(position, np.column_stack(draws))

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> "FittedLowRank":
        matrix = Matrix.of(table)
        scales = _NormalScores(matrix)
        scored = matrix.with_values(scales.scores(matrix.values))
        coding = Coding(scored)
        x = coding.encoder.encode(scored.values)
        if not coding.encoder.width:  # every column is constant
            return FittedLowRank(
                scales, coding, Factors(np.empty(0), np.empty((0, 1)), np.empty(0))
            )
        rank = self.rank or choose_rank(sample_of_rows(x), coding.encoder.columns, rng)
        return FittedLowRank(scales, coding, draw_factors(x, min(rank, *x.shape), rng))


class _NormalScores:
    """Leads from the values of skewed numeric columns to normal scores, and back."""

    def __init__(self, matrix: Matrix) -> None:
        from scipy.special import ndtri

        counts = np.count_nonzero(~matrix.gaps(), axis=0).clip(1)
        skewness = np.nansum(standardised(matrix.values) ** 3, axis=0) / counts
        limits = np.maximum(_SKEWED, _STANDARD_ERRORS * np.sqrt(6 / counts))
        # For each skewed column: its sorted values, and the normal quantiles at their places.
        self._quantiles = {
            int(column): (
                np.sort(matrix.values[:, column])[: counts[column]],
                ndtri((np.arange(counts[column]) + 0.5) / counts[column]),
            )
            for column in np.flatnonzero((np.abs(skewness) > limits) & (matrix.levels == 0))
        }

    def scores(self, values: Array) -> Array:
        """Equal values get the mean of their quantiles."""
        scores = values.copy()
        for column, (ordered, quantiles) in self._quantiles.items():
            distinct, firsts, counts = np.unique(ordered, return_index=True, return_counts=True)
            means = np.add.reduceat(quantiles, firsts) / counts
            scores[:, column] = np.interp(values[:, column], distinct, means)
        return scores

    def values(self, column: int, scores: Array) -> Array:
        if column not in self._quantiles:
            return scores
        ordered, quantiles = self._quantiles[column]
        return np.asarray(np.interp(scores, quantiles, ordered))


@dataclass(frozen=True)
class FittedLowRank:
    scales: _NormalScores
    coding: Coding
    factors: Factors

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix = Matrix.of(table)
        rows = np.flatnonzero(matrix.gaps().any(axis=1))
        random = RowwiseDraws(random_key(rng), row_keys(matrix.values)[rows])
        matrix.values[rows] = self.filled(matrix.values[rows], random)
        return matrix.frame()

    def filled(self, values: Array, random: RandomDraws) -> Array:
        coding, factors, gaps = self.coding, self.factors, np.isnan(values)
        x = coding.encoder.encode(self.scales.scores(values))
        features = factors.expected(
            factors.draw_scores(x, random.normal(factors.loadings.shape[1]))
        )
        # Indicators get no noise, as a level is drawn from their expected values.
        deviations = np.where(coding.encoder.is_indicator, 0.0, np.sqrt(factors.variances))
        features += random.normal(coding.encoder.width) * deviations
        uniform = random.uniform(2 * values.shape[1]).reshape(*values.shape, 2)
        for column in np.flatnonzero(gaps.any(axis=0)).tolist():
            own, block = gaps[:, column], coding.blocks[column]
            drawn = coding.decode(column, features[own, block], uniform[own, column])
            values[own, column] = self.scales.values(column, drawn)
        return values
