"""A Gaussian copula, from which a row with several gaps gets its starting values."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix

_MAX_ROWS = 4000
_MAX_KNOTS = 256
_FEW_GAPS = 6
_CELLS_AT_A_TIME = 2**21


class Copula:
    """A normal distribution for the columns' normal scores, which can fill any pattern of gaps."""

    def __init__(self, matrix: Matrix) -> None:
        self._scales = [_normal_scores(values) for values in matrix.values.T]
        self.precision = shrunk_precision(self.scores(sample_of_rows(matrix.values)))

    def scores(self, values: Array, gap: float = np.nan) -> Array:
        scores = np.array(values, order="F")
        for column, scale in zip(scores.T, self._scales, strict=True):
            column[:] = np.where(np.isnan(column), gap, np.interp(column, *scale))
        return scores

    def draw(self, values: Array, noise: Array) -> Array:
        """Each gap's value given the rest of its row, from standard normal `noise`.

        Both list the gaps row by row.
        """
        gaps, scores = np.flatnonzero(np.isnan(values)), self.scores(values, gap=0.0)
        holders, owners = np.divmod(gaps, values.shape[1])
        pull, counts = -(scores @ self.precision).take(gaps), np.bincount(holders)
        firsts, drawn = counts.cumsum() - counts, np.empty(len(noise))
        for count in (np.flatnonzero(np.bincount(counts)[1:]) + 1).tolist():
            alike = np.flatnonzero(counts == count)
            for rows in np.array_split(alike, len(alike) * count**2 // _CELLS_AT_A_TIME + 1):
                cells = firsts[rows, None] + np.arange(count)
                columns = owners[cells]
                precision = self.precision[columns[:, :, None], columns[:, None, :]]
                drawn[cells] = _normal(precision, pull[cells], noise[cells])
        for column in np.flatnonzero(np.bincount(owners)):
            (knots, at), own = self._scales[column], np.flatnonzero(owners == column)
            drawn[own] = knots[np.searchsorted(at[1:] + at[:-1], 2 * drawn[own])]
        return drawn


def _normal(precision: Array, pull: Array, noise: Array) -> Array:
    """For each row, a draw with that precision matrix P and the mean P⁻¹ × pull."""
    if pull.shape[1] > _FEW_GAPS:
        push = np.linalg.cholesky(precision) @ noise[..., None]
        return np.asarray(np.linalg.solve(precision, pull[..., None] + push)[..., 0])
    # For many small matrices, the same Cholesky solve is faster with the rows innermost.
    root, x = precision.transpose(1, 2, 0).copy(), pull.T.copy()
    for i in range(len(x)):
        root[i:, i] /= np.sqrt(root[i, i])
        root[i + 1 :, i + 1 :] -= root[i + 1 :, i, None] * root[None, i + 1 :, i]
        x[i] /= root[i, i]
        x[i + 1 :] -= root[i + 1 :, i] * x[i]
    x += noise.T
    for i in reversed(range(len(x))):
        x[i] /= root[i, i]
        x[:i] -= root[i, :i] * x[i]
    return x.T


def sample_of_rows(values: Array) -> Array:
    if len(values) <= _MAX_ROWS:
        return values
    return values[np.random.default_rng(0).choice(len(values), _MAX_ROWS, replace=False)]


def _normal_scores(values: Array) -> tuple[Array, Array]:
    """Distinct observed values, and their standardised normal scores."""
    ordered = np.sort(values[~np.isnan(values)])
    knots, counts = np.unique(ordered[:: len(ordered) // _MAX_KNOTS + 1], return_counts=True)
    shares = counts / counts.sum()
    middle = shares.cumsum() - shares / 2
    scores = middle**0.14 - (1 - middle) ** 0.14  # Tukey's lambda: normal quantiles without scipy
    scores -= shares @ scores
    return knots, scores / (np.sqrt(shares @ scores**2) or 1.0)


def shrunk_precision(values: Array) -> Array:
    """The inverse correlation matrix of standardised columns with gaps, shrunk by its noise."""
    width, complete = values.shape[1], ~np.isnan(values).any(axis=1)
    if complete.sum() >= max(5 * width, 50):  # only the same rows show a sum exactly
        values = values[complete]
    present, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values)
    pairs = np.maximum(present.T @ present, 1)
    means = filled.T @ present / pairs
    variances = np.maximum(np.square(filled.T) @ present / pairs - means**2, 1e-9)
    correlation = (filled.T @ filled / pairs - means * means.T) / np.sqrt(variances * variances.T)
    correlation *= pairs > 3
    np.fill_diagonal(correlation, 1.0)
    spectrum, axes = np.linalg.eigh(correlation)
    ridge = 0.002 + min(width / pairs.mean(), 1.0) ** 2 + max(-spectrum[0], 0.0)
    return np.asarray((axes * (1 + ridge) / (spectrum.clip(0) + ridge)) @ axes.T)
