"""How much similar rows err in the same direction.

The energy score judges each row alone, so it barely sees a fault that is small in every row, such
as too little spread. In a completed table those faults add up, while chance errors cancel. This
is the kernel calibration error of Widmann, Lindsten and Zachariah (2021), as a U-statistic.
"""

from itertools import pairwise

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, centre_and_spread

_FREQUENCIES = 128
_QUANTILES = np.linspace(0, 1, 21)
_LEVELS = 24
# Shares stand for both the distribution and the mean, so they get twice the energy score's weight.
_LEVEL_WEIGHT = 2**0.25


class Residuals:
    """Draws minus the truth, as vectors whose mean is zero when the draws' distribution is right.

    For numbers: the distribution function in bins, and the mean. For levels: their shares.
    """

    def __init__(self, observed: Array, truth: Array, categorical: bool) -> None:
        self._categorical = categorical
        self._centre, self.unit = (0.0, 1.0) if categorical else centre_and_spread(observed)
        if categorical:
            counts = np.bincount(observed.astype(np.intp))
            self._marks = np.argsort(-counts, kind="stable")[:_LEVELS]
        else:
            inner = np.quantile(self._scaled(observed), _QUANTILES, method="nearest")
            tails = [inner[0] - 1, inner[0] - 0.5, inner[-1] + 0.5, inner[-1] + 1]
            self._marks = np.unique(np.r_[inner, tails].astype(np.float32))
        self._truth = self._mean_features(truth[:, None])
        self.variance = float(self._truth.var(axis=0).sum())

    def of(self, draws: Array) -> Array:
        """Rows × features, from rows × draws or from one row of draws that serves all."""
        return np.asarray(self._mean_features(draws) - self._truth, dtype=np.float32)

    def _mean_features(self, draws: Array) -> Array:
        values = np.ascontiguousarray(self._scaled(draws).T)
        mean = np.full(len(values), 1 / len(values), np.float32)
        if self._categorical:
            shares = [mean @ (values == mark) for mark in self._marks]
            return np.asarray(_LEVEL_WEIGHT * np.array(shares).T)
        bins = [
            mean @ (values.clip(low, high) - low) / (high - low) ** 0.5
            for low, high in pairwise(self._marks.tolist())
        ]
        return np.array([*bins, mean @ values]).T

    def _scaled(self, values: Array) -> Array:
        return ((values - self._centre) / self.unit).clip(-1e9, 1e9).astype(np.float32)


def similarity_features(predictors: Matrix, rows: Array, rng: np.random.Generator) -> Array:
    """Unit vectors whose products approximate exp(−mean squared difference) of two rows.

    These random Fourier features (Rahimi and Recht, 2007) make the cost linear in the rows.
    """
    phases = np.zeros((len(rows), _FREQUENCIES), np.float32)
    for values, levels in zip(predictors.values[rows].T, predictors.levels, strict=True):
        frequencies = rng.standard_normal((max(levels, 1), _FREQUENCIES), np.float32)
        if levels:  # scaled so that two random rows differ as much as in a numeric column
            codes = values.astype(np.intp)
            mismatch = 1 - np.square(np.bincount(codes) / len(codes)).sum()
            phases += (frequencies / float(np.sqrt(max(mismatch, 0.1))))[codes]
        else:
            centre, spread = centre_and_spread(values)
            phases += ((values - centre) / spread).astype(np.float32)[:, None] * frequencies
    phases *= (2 / max(len(predictors.names), 1)) ** 0.5
    return np.asarray(np.hstack([np.cos(phases), np.sin(phases)]) / _FREQUENCIES**0.5)


def shared_error(residuals: Array, similarity: Array) -> Array:
    """For each row i, the mean over the other rows k of similarity(i, k) × ⟨R_i, R_k⟩."""
    with_all = (similarity @ (similarity.T @ residuals) * residuals).sum(axis=1, dtype=float)
    with_itself = np.square(residuals).sum(axis=1, dtype=float)
    return np.asarray((with_all - with_itself) / max(len(residuals) - 1, 1))
