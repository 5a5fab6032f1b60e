"""The multivariate normal distribution on rows with gaps: EM, and conditional draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from imputeval.core.protocols import Array

# EM stops when no moment moves by more than this share of its standard error, or at the limit.
_TOLERANCE, _MAX_STEPS = 0.02, 200
# Bounds memory: a batch needs a square matrix for each row, and has at most this many numbers.
_BATCH = 1 << 21


class _Batch(NamedTuple):
    """Rows that lack equally many features, so that numpy can treat them as one array."""

    rows: Array
    patterns: Array  # the distinct sets of missing features
    pattern_of: Array  # each row's place among them


@dataclass(frozen=True)
class Normal:
    mean: Array
    covariance: Array

    @cached_property
    def precision(self) -> Array:
        return np.linalg.inv(self.covariance)

    def sample(self, x: Array, noise: Array) -> Array:
        """Fill each row of `x` from its conditional distribution, by standard normal `noise`."""
        gaps = np.isnan(x)
        deviations = np.where(gaps, 0.0, x - self.mean)
        for batch, covariances in self._e_step(deviations, _batches(gaps)):
            cells = batch.rows[:, None], batch.patterns[batch.pattern_of]
            roots = np.linalg.cholesky(covariances)[batch.pattern_of]
            deviations[cells] += np.einsum("rij,rj->ri", roots, noise[cells])
        return np.asarray(self.mean + deviations)

    def expected(self, x: Array, block: slice) -> Array:
        """The mean of a block of features, given all the others."""
        weighted = (x - self.mean) @ self.precision[:, block]
        return np.asarray(x[:, block] - weighted @ np.linalg.inv(self.precision[block, block]))

    def em_step(self, x: Array, gaps: Array, batches: list[_Batch], weights: Array) -> "Normal":
        deviations, width = np.where(gaps, 0.0, x - self.mean), len(self.mean)
        conditional_covariance = np.zeros(width * width)
        for batch, covariances in self._e_step(deviations, batches):
            covariances *= np.bincount(batch.pattern_of, weights[batch.rows])[:, None, None]
            places = batch.patterns[:, :, None] * width + batch.patterns[:, None, :]
            conditional_covariance += np.bincount(
                places.ravel(), covariances.ravel(), len(conditional_covariance)
            )
        return _m_step(deviations, weights, self.mean, conditional_covariance.reshape(width, width))

    def _e_step(self, deviations: Array, batches: list[_Batch]) -> Iterator[tuple[_Batch, Array]]:
        """Put conditional means in the gaps, which hold 0, and yield each pattern's covariance.

        Through the precision, only matrices as small as a row's gaps need inverting.
        """
        weighted = deviations @ self.precision
        for batch in batches:
            patterns = batch.patterns
            covariances = np.linalg.inv(self.precision[patterns[:, :, None], patterns[:, None, :]])
            cells = batch.rows[:, None], patterns[batch.pattern_of]
            deviations[cells] = -np.einsum(
                "rij,rj->ri", covariances[batch.pattern_of], weighted[cells]
            )
            yield batch, covariances


def estimate(x: Array, weights: Array) -> Normal:
    """The likeliest normal distribution of weighted rows of standardised features, by EM."""
    x, weights = x[weights > 0], weights[weights > 0]
    gaps, width = np.isnan(x), x.shape[1]
    if not gaps.any():
        return _m_step(x, weights, 0.0, 0.0)
    batches, normal = _batches(gaps), Normal(np.zeros(width), np.eye(width))
    for _ in range(_MAX_STEPS):
        before, normal = normal, normal.em_step(x, gaps, batches, weights)
        moves = np.vstack([normal.mean - before.mean, normal.covariance - before.covariance])
        if np.abs(moves).max() < _TOLERANCE / np.sqrt(weights.sum()):
            break
    return normal


def _m_step(
    deviations: Array, weights: Array, origin: Array | float, conditional_covariance: Array | float
) -> Normal:
    """The weighted mean and covariance of `origin + deviations`.

    A prior of independent features keeps the covariance invertible. It counts as features² / rows
    rows, so it matters only on wide tables.
    """
    total, width = weights.sum(), deviations.shape[1]
    shift, prior = weights @ deviations / total, width**2 / total
    squares = (
        (deviations.T * weights) @ deviations
        - total * np.outer(shift, shift)
        + conditional_covariance
    )
    return Normal(origin + shift, (squares + prior * np.eye(width)) / (total + prior))


def _batches(gaps: Array) -> list[_Batch]:
    counts, batches = gaps.sum(axis=1), []
    for count in np.unique(counts[counts > 0]):
        alike, size = np.flatnonzero(counts == count), max(_BATCH // count**2, 1)
        for rows in np.split(alike, range(size, len(alike), size)):
            first, pattern_of = distinct_patterns(gaps[rows])
            patterns = np.nonzero(gaps[rows[first]])[1].reshape(-1, count)
            batches.append(_Batch(rows, patterns, pattern_of))
    return batches


def distinct_patterns(gaps: Array) -> tuple[Array, Array]:
    """The first row with each pattern of gaps, and the number of each row's pattern."""
    # As one string of bytes a row, which sorts much faster than `np.unique(axis=0)`.
    packed = np.ascontiguousarray(np.packbits(gaps, axis=1))
    keys = packed.view(f"V{packed.shape[1]}")[:, 0]
    _, first, pattern_of = np.unique(keys, return_index=True, return_inverse=True)
    return first, pattern_of
