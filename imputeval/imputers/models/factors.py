"""Probabilistic principal components of standardised features with gaps.

The model is x = mean + loadings × scores + noise. A row's scores are standard normal, and the noise
is normal, with a variance for each feature. Time and memory are linear in rows and in features.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array

# The ranks that are tried. The error changes slowly near its minimum, so the steps can grow.
_RANKS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36)
_HELD_OUT_SHARE = 0.1
# The search for a rank ends after so many steps without a gain.
_PATIENCE = 2
# Iterations of the regularised PCA for each rank, which starts from the fit of the rank before.
_ITERATIONS = 5
# The Gibbs sampler starts at that fit, so it needs only to reach the posterior's spread.
_SWEEPS = 8
# A feature's noise variance has a prior, worth so many rows, around the mean of all features'.
_PRIOR_ROWS = 3.0
# Keeps the regressions defined where a feature is an exact function of others.
_LEAST_VARIANCE = 1e-4
# Bounds memory: each regression needs a square matrix, and a batch has at most this many numbers.
_BATCH = 2**21


@dataclass(frozen=True)
class Factors:
    """One draw of the parameters. `loadings` is features × rank."""

    means: Array
    loadings: Array
    variances: Array

    def draw_scores(self, x: Array, noise: Array) -> Array:
        """Each row's scores given its observed features, by standard normal `noise`."""
        present = ~np.isnan(x)
        deviations = np.where(present, x - self.means, 0.0)
        prior = np.ones(self.loadings.shape[1])
        return draw_slopes(self.loadings, deviations, present / self.variances, prior, noise)

    def expected(self, scores: Array) -> Array:
        return np.asarray(self.means + scores @ self.loadings.T)


def choose_rank(x: Array, columns: Array, rng: np.random.Generator) -> int:
    """The rank that predicts held-out cells best. `columns` gives each feature's column."""
    hidden = (rng.random((len(x), columns.max() + 1)) < _HELD_OUT_SHARE)[:, columns] & ~np.isnan(x)
    errors: list[float] = []
    ranks = [rank for rank in _RANKS if rank == 1 or rank < min(x.shape)]
    for _, fitted in _regularised_pca(np.where(hidden, np.nan, x), ranks, rng):
        errors.append(float(np.square(fitted[hidden] - x[hidden]).sum()))
        if len(errors) - 1 - np.argmin(errors) >= _PATIENCE:
            break
    return ranks[int(np.argmin(errors))]


def draw_factors(x: Array, rank: int, rng: np.random.Generator) -> Factors:
    """A draw from the posterior, by Gibbs sampling on the observed cells alone."""
    present, known = ~np.isnan(x), np.nan_to_num(x)
    (rows, width), counts = x.shape, present.sum(axis=0)
    *_, (scores, fitted) = _regularised_pca(x, [*(r for r in _RANKS if r < rank), rank], rng)
    squares = np.where(present, np.square(known - fitted), 0.0).sum(axis=0)
    # The prior variance of each component's loadings. The first coefficient is the feature's mean.
    sizes = np.r_[1.0, np.square(scores.T @ fitted / rows).mean(axis=1) + _LEAST_VARIANCE]
    for _ in range(_SWEEPS):
        prior_squares = _PRIOR_ROWS * max(squares.sum() / counts.sum(), _LEAST_VARIANCE)
        variances = (squares + prior_squares) / rng.chisquare(counts + _PRIOR_ROWS)
        variances = variances.clip(_LEAST_VARIANCE)
        design, noise = np.c_[np.ones(rows), scores], rng.standard_normal((width, rank + 1))
        slopes = draw_slopes(design, known.T, (present / variances).T, 1 / sizes, noise)
        sizes[1:] = (np.square(slopes[:, 1:]).sum(axis=0) + 1 / rank) / rng.chisquare(
            width + 1, rank
        )
        factors = Factors(slopes[:, 0], slopes[:, 1:], variances)
        scores = factors.draw_scores(x, rng.standard_normal((rows, rank)))
        squares = np.where(present, np.square(known - factors.expected(scores)), 0.0).sum(axis=0)
    return factors


def draw_slopes(design: Array, y: Array, weights: Array, prior: Array, noise: Array) -> Array:
    """For each row of `y`, a posterior draw of its slopes on the columns of `design`.

    `weights` holds each cell's precision, and 0 at a gap. `prior` holds each slope's precision.
    """
    count = design.shape[1]
    slopes, upper = (y * weights) @ design, np.triu_indices(count)
    products = design[:, upper[0]] * design[:, upper[1]]
    for start in range(0, len(y), size := _BATCH // count**2 + 1):
        some = slice(start, start + size)
        precision = np.empty((len(slopes[some]), count, count))
        precision[:, upper[0], upper[1]] = precision[:, upper[1], upper[0]] = (
            weights[some] @ products
        )
        precision += np.diag(prior)
        shifted = slopes[some, :, None] + np.linalg.cholesky(precision) @ noise[some, :, None]
        slopes[some] = np.linalg.solve(precision, shifted)[..., 0]
    return np.asarray(slopes)


def _regularised_pca(
    x: Array, ranks: list[int], rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """For each of the increasing `ranks`: scores with variance 1, and the fitted table.

    Gaps are filled with the fit, and each component is shrunk by the share of it that is noise
    (Josse and Husson, 2012). One step of subspace iteration replaces each full decomposition.
    """
    (rows, width), gaps = x.shape, np.isnan(x)
    filled, left = np.nan_to_num(x), np.empty((rows, 0))
    for rank in ranks:
        left = np.c_[left, rng.standard_normal((rows, rank - left.shape[1]))]
        for _ in range(_ITERATIONS):
            left = np.linalg.qr(filled @ (filled.T @ left))[0]
            right = left.T @ filled
            squares, axes = np.linalg.eigh(right @ right.T)
            left, right = left @ axes, axes.T @ right
            residual = np.vdot(filled, filled) - squares.sum()
            noise = residual * max(rows, width) / max((rows - rank) * (width - rank), 1)
            fitted = left * (1 - noise / squares.clip(1e-12)).clip(0, 1) @ right
            np.copyto(filled, fitted, where=gaps)
        yield left * np.sqrt(rows), fitted
