"""The imputer `areg`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from imputeval.core.options import Count, NonNegative
from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal, Model
from imputeval.imputers.models.least_squares import ridged_gram
from imputeval.imputers.models.matching import TricubeMatcher
from imputeval.imputers.models.randomness import RandomDraws, bootstrap_counts
from imputeval.tables.matrix import centre_and_spread
from imputeval.tables.onehot import Encoder

# The quantiles that Harrell recommends for three knots.
_KNOTS = np.array([0.1, 0.5, 0.9])
# A tiny ridge keeps the fit defined when terms are collinear, or constant in a bootstrap sample.
_RIDGE = 0.01
# Rarer levels share one score, which bounds the size of the eigenproblem.
_MAX_SCORED = 50


@dataclass(frozen=True)
class Areg(ChainedImputer):
    """Fill each gap with an observed value whose additive spline prediction is near the gap's.

    In each of `sweeps` sweeps, for each incomplete column:

    1. Expand each numeric predictor into a restricted cubic spline with three knots. If the column
       has unordered levels, replace them by Fisher's optimal scores.
    2. Predict the observed rows by least squares, and the gaps by a fit to a bootstrap sample.
    3. Pick each gap's donor with tricube weights, which reach zero at `bandwidth` times the donors'
       mean distance from the gap. If no donor is so near, take the nearest.

    Reference: `aregImpute` in R's Hmisc; Harrell (2015), Regression Modeling Strategies, chapter 3.
    """

    sweeps: Count = 4
    bandwidth: NonNegative = 0.2
    poolable = True

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        if np.ptp(chain.observed_values(column)) == 0:
            return Marginal(chain.observed_values(column)[:1])
        fit = _SplineFit(chain, column, predictors, self.bandwidth)
        return _SplineModel(fit.splines, next(fit.bootstrapped(rng)), fit.donors)

    def draw_column(
        self,
        chain: Chain,
        column: int,
        predictors: Array,
        rows: Array,
        n: int,
        rng: np.random.Generator,
    ) -> Array:
        if np.ptp(chain.observed_values(column)) == 0:
            return super().draw_column(chain, column, predictors, rows, n, rng)
        fit = _SplineFit(chain, column, predictors, self.bandwidth)
        slopes = np.array(list(islice(fit.bootstrapped(rng), n)))
        predicted = (slopes @ fit.splines(chain.matrix.values[rows])).T
        return fit.donors.draw(predicted, RandomDraws(rng, len(rows)))


@dataclass(frozen=True)
class _Splines:
    """Rows to terms: an intercept, the features, and a curve for each of those in `curved`."""

    encoder: Encoder
    curved: Array
    knots: Array  # 3 × curves × 1

    def __call__(self, values: Array) -> Array:
        return self.of_features(self.encoder.encode(values).T)

    def of_features(self, x: Array) -> Array:
        """Terms × rows. A curve is cubic between its outer knots and straight beyond them."""
        terms = np.empty((1 + len(x) + len(self.curved), x.shape[1]))
        terms[0], terms[1 : 1 + len(x)] = 1.0, x
        first, middle, last = self.knots
        weights = 1.0, (first - last) / (last - middle), (middle - first) / (last - middle)
        curves, source = terms[1 + len(x) :], x[self.curved]
        curves[:] = 0.0
        for knot, weight in zip(self.knots, weights, strict=True):
            past = np.maximum(source - knot, 0)
            curves += past * past * past * (weight / (last - first) ** 2)
        return terms


@dataclass(frozen=True)
class _SplineModel:
    splines: _Splines
    slopes: Array
    donors: TricubeMatcher

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        predicted = self.slopes @ self.splines(values)
        return self.donors.draw(predicted[:, None].repeat(n, axis=1), random)


class _SplineFit:
    """The spline regression of one column on its observed rows, and their donors."""

    def __init__(self, chain: Chain, column: int, predictors: Array, bandwidth: float) -> None:
        x, encoder = chain.design.training(predictors, chain.observed_rows[column])
        numeric = np.flatnonzero(~encoder.is_indicator)
        knots = np.array([_knots(chain, c) for c in encoder.columns[numeric]]).reshape(-1, 3).T
        curved = (knots[0] < knots[1]) & (knots[1] < knots[2])
        curved &= len(x) >= 3 * (x.shape[1] + curved.sum())  # curves need three rows per term
        knots = ((knots - encoder.centres[numeric]) / encoder.spreads[numeric])[:, curved, None]
        self.splines = _Splines(encoder, numeric[curved], knots)
        self._terms, observed = self.splines.of_features(x.T), chain.observed_values(column)
        self._y = observed
        if chain.matrix.levels[column] > 2 and not chain.matrix.ordered[column]:
            self._y = _optimal_scores(self._terms, observed.astype(np.intp))
        centre, spread = centre_and_spread(self._y)
        self._y = (self._y - centre) / spread
        fitted = _least_squares(self._terms, self._y) @ self._terms
        self.donors = TricubeMatcher(fitted, observed, bandwidth)

    def bootstrapped(self, rng: np.random.Generator) -> Iterator[Array]:
        """Slopes, each time from a new bootstrap sample."""
        while True:
            counts = bootstrap_counts(len(self._y), rng)
            drawn = np.flatnonzero(counts)
            roots = np.sqrt(counts[drawn])
            yield _least_squares(self._terms.take(drawn, axis=1) * roots, self._y[drawn] * roots)


def _knots(chain: Chain, column: int) -> Array:
    """Quantiles of the observed values, or of the distinct ones where those tie."""
    if column not in chain.cache:
        observed = np.sort(chain.observed_values(column))
        knots = observed[(_KNOTS * len(observed)).astype(int)]
        if not knots[0] < knots[1] < knots[2]:
            distinct = np.unique(observed)
            knots = distinct[(_KNOTS * len(distinct)).astype(int)]
        chain.cache[column] = knots
    return np.asarray(chain.cache[column])


def _least_squares(terms: Array, y: Array) -> Array:
    """With fewer than two rows per term, plain least squares is unstable, so the ridge is 1."""
    few_rows = terms.shape[1] < 2 * len(terms)
    return np.linalg.solve(ridged_gram(terms, 1.0 if few_rows else _RIDGE), terms @ y)


def _optimal_scores(terms: Array, codes: Array) -> Array:
    """Each row's level as a number, scored so that the terms explain the most of its variance."""
    ranks = np.argsort(-np.bincount(codes), kind="stable").argsort()
    labels = np.minimum(ranks[codes], _MAX_SCORED)
    counts = np.bincount(labels)
    members = ((labels[:, None] == np.arange(len(counts))) - counts / len(codes)) / np.sqrt(counts)
    explained = (terms @ members).T @ _least_squares(terms, members)
    values, axes = np.linalg.eigh(explained)
    # If several eigenvectors are about equally good, a fixed mixture of them separates more levels
    # than any single one.
    leading = axes[:, values > values[-1] - 0.01]
    scores = leading @ (leading.T @ np.arange(1.0, len(counts) + 1))
    return np.asarray((scores / np.sqrt(counts))[labels])
