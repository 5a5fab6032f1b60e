"""A Gaussian copula, from which a row with several gaps gets its starting values."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix

# Starting values can be rough, so a sample of rows and a grid of quantiles are enough.
_MAX_ROWS, _MAX_KNOTS = 4000, 256
# Up to this many gaps in a row, a Cholesky solve across all rows at once is faster than LAPACK's.
_FEW_GAPS = 6
# Bounds the memory of the rows' precision matrices.
_CELLS_AT_A_TIME = 2**21
# Keeps the correlation matrix invertible when a column is an exact function of others.
_LEAST_RIDGE = 0.002
# Given this many complete rows, in all and per column, only those are used: correlations from
# different rows for each pair would blur an exact sum.
_COMPLETE_ROWS, _COMPLETE_ROWS_PER_COLUMN = 50, 5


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
        """A value for each gap. The result and the standard normal `noise` list gaps row by row.

        1. Turn the observed cells into normal scores.
        2. Draw each row's missing scores from their conditional normal distribution. Rows with
           equally many gaps are solved together.
        3. Replace each drawn score by the observed value whose score is nearest.
        """
        gaps, scores = np.flatnonzero(np.isnan(values)), self.scores(values, gap=0.0)
        gap_rows, gap_columns = np.divmod(gaps, values.shape[1])
        linear, counts = -(scores @ self.precision).take(gaps), np.bincount(gap_rows)
        firsts, drawn = counts.cumsum() - counts, np.empty(len(noise))
        for count in (np.flatnonzero(np.bincount(counts)[1:]) + 1).tolist():
            alike = np.flatnonzero(counts == count)
            for rows in np.array_split(alike, len(alike) * count**2 // _CELLS_AT_A_TIME + 1):
                cells = firsts[rows, None] + np.arange(count)
                columns = gap_columns[cells]
                precision = self.precision[columns[:, :, None], columns[:, None, :]]
                drawn[cells] = _draw_normal(precision, linear[cells], noise[cells])
        for column in np.flatnonzero(np.bincount(gap_columns)):
            (knots, knot_scores), own = self._scales[column], np.flatnonzero(gap_columns == column)
            drawn[own] = knots[np.searchsorted(knot_scores[1:] + knot_scores[:-1], 2 * drawn[own])]
        return drawn


def _draw_normal(precision: Array, linear: Array, noise: Array) -> Array:
    """For each row, a draw with that precision matrix P and the mean P⁻¹ × `linear`."""
    if linear.shape[1] > _FEW_GAPS:
        scaled_noise = np.linalg.cholesky(precision) @ noise[..., None]
        return np.asarray(np.linalg.solve(precision, linear[..., None] + scaled_noise)[..., 0])
    # Factorise P = LLᵀ and solve with L; add the noise; solve with Lᵀ.
    root, x = precision.transpose(1, 2, 0).copy(), linear.T.copy()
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
    """The inverse correlation matrix of standardised columns, with a larger ridge on fewer rows."""
    width, complete = values.shape[1], ~np.isnan(values).any(axis=1)
    if complete.sum() >= max(_COMPLETE_ROWS_PER_COLUMN * width, _COMPLETE_ROWS):
        values = values[complete]
    present, filled = (~np.isnan(values)).astype(float), np.nan_to_num(values)
    pairs = np.maximum(present.T @ present, 1)
    means = filled.T @ present / pairs
    variances = np.maximum(np.square(filled.T) @ present / pairs - means**2, 1e-9)
    correlation = (filled.T @ filled / pairs - means * means.T) / np.sqrt(variances * variances.T)
    correlation *= pairs > 3  # too few common rows count as no correlation
    np.fill_diagonal(correlation, 1.0)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    ridge = _LEAST_RIDGE + min(width / pairs.mean(), 1.0) ** 2 + max(-eigenvalues[0], 0.0)
    return np.asarray((eigenvectors * (1 + ridge) / (eigenvalues.clip(0) + ridge)) @ eigenvectors.T)
