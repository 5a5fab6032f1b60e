"""The columns that take part beside the model's own, and all predictors as features."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.methods.compatible.normal_scores import NormalScores
from imputeval.tables.matrix import Matrix, standardised
from imputeval.tables.onehot import Encoder

# Further columns get one feature for this many rows or events, but this many at least and at most.
_ROWS_PER_FEATURE, _LEAST_FEATURES, _MOST_FEATURES = 10, 3, 50
# A column whose ranks correlate this much with the outcome's is the outcome in another form.
_SAME_AS_OUTCOME = 0.99
# A column with a greater skewness than this also enters as normal scores.
_SKEWED = 1.0


def _skewness(values: Array) -> float:
    return float((standardised(values[:, None]) ** 3).mean())


def auxiliary_columns(
    matrix: Matrix, candidates: list[int], of_model: list[int], y: Array, effective_size: int
) -> list[int]:
    """The candidates that are most related to the model's columns, as many as can be estimated.

    `matrix` has its gaps, and `effective_size` is the number of outcomes, or of the rarer events.
    """
    candidates = [c for c in candidates if not _is_outcome(matrix.values[:, c], y)]
    encoder = Encoder.standardising(matrix)
    widths = np.bincount(encoder.columns, minlength=len(matrix.names))
    room = np.clip(effective_size // _ROWS_PER_FEATURE, _LEAST_FEATURES, _MOST_FEATURES)
    if widths[candidates].sum() <= room:
        return candidates
    features = np.nan_to_num(encoder.encode(matrix.values))
    related = np.square(features.T @ features[:, np.isin(encoder.columns, of_model)])
    strengths = np.bincount(encoder.columns, related.max(axis=1, initial=0), len(widths))
    chosen = []
    for column in sorted(candidates, key=lambda column: -strengths[column]):
        if widths[column] <= room:
            chosen.append(column)
            room -= widths[column]
    return sorted(chosen)


def _is_outcome(values: Array, y: Array) -> bool:
    both = np.isfinite(values + y)
    ranks = np.column_stack([np.sort(v[both]).searchsorted(v[both]) for v in (values, y)])
    return (
        len(ranks) > 10
        and abs(float(standardised(ranks.astype(float)).prod(axis=1).mean())) > _SAME_AS_OUTCOME
    )


class Features:
    """Standardised numbers and indicators of some columns, as features × rows.

    A skewed column also has its normal scores, as other columns are often linear in those.
    """

    def __init__(self, matrix: Matrix, columns: list[int]) -> None:
        self._matrix, self._encoder = matrix, Encoder.standardising(matrix)
        self._scores = {
            column: NormalScores.of(matrix.values[:, column])
            for column in columns
            if not matrix.levels[column] and abs(_skewness(matrix.values[:, column])) > _SKEWED
        }
        blocks = [self.encode(column, matrix.values[:, column]) for column in columns]
        self.values = np.vstack([np.empty((0, len(matrix.values))), *blocks])
        self.columns = np.repeat(columns, [len(block) for block in blocks])

    def encode(self, column: int, values: Array) -> Array:
        features = self._encoder.encode_column(column, values).T
        if column in self._scores:
            return np.vstack([features, self._scores[column].forward(values)])
        return features

    def most_normal(self, column: int) -> Array:
        """A numeric column's normal scores if it has them, and else its standardised values."""
        return np.asarray(self.values[self.columns == column][-1])

    def refresh(self, column: int) -> None:
        self.values[self.columns == column] = self.encode(column, self._matrix.values[:, column])
