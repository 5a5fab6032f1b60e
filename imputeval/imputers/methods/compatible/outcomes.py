"""Outcome models: a draw of the parameters, the likelihood of a row, and new outcomes.

Each is made from the outcomes of all rows, NaN where there is none.
"""

from typing import Protocol

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.methods.compatible.regression import (
    draw_linear,
    draw_normal,
    posterior_mode,
)
from imputeval.imputers.methods.compatible.residuals import ResidualDensity
from imputeval.imputers.models.logistic import expit, fit_logistic
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.matrix import centre_and_spread
from imputeval.tables.onehot import Encoder

# A linear predictor is cut off here before it is exponentiated.
MAX_LOG_RATE = 40.0


class OutcomeModel(Protocol):
    def draw_parameters(
        self, x: Array, offset: Array, rows: Array, rng: np.random.Generator
    ) -> Array:
        """Fit to these rows, and give the coefficients as features × linear predictors."""

    def log_likelihood(self, predicted: Array, rows: Array) -> Array:
        """Rows × candidates, up to a constant a row, from rows × candidates × linear predictors."""

    def draw(self, predicted: Array, rows: Array, rng: np.random.Generator) -> Array:
        """An outcome for each of rows × linear predictors."""


class Linear:
    """With `groups`, each group has a random intercept. Its errors need not be normal."""

    def __init__(self, y: Array, groups: Array | None) -> None:
        self._centre, self._spread = centre_and_spread(y[np.isfinite(y)])
        self._y, self._groups = y, groups
        self._intercepts = np.zeros(len(y))
        self._density = ResidualDensity()

    def draw_parameters(
        self, x: Array, offset: Array, rows: Array, rng: np.random.Generator
    ) -> Array:
        y = (self._y[rows] - offset - self._centre) / self._spread
        intercepts = self._intercepts[rows] / self._spread
        coefficients, sigma, residuals = draw_linear(x, y - intercepts, rng)
        if self._groups is not None:
            totals = y - x @ coefficients
            by_group = _random_intercepts(totals, self._groups[rows], self._groups.max() + 1, rng)
            self._intercepts = by_group[self._groups] * self._spread
            residuals = totals - by_group[self._groups[rows]]
            sigma = max(float(residuals.std()), 1e-8)
        self._sigma, self._residuals = sigma * self._spread, residuals
        self._density.update(residuals, rng)
        coefficients *= self._spread
        coefficients[0] += self._centre
        return coefficients[:, None]

    def log_likelihood(self, predicted: Array, rows: Array) -> Array:
        y = self._y[rows] - self._intercepts[rows]
        return self._density.log_density((y[:, None] - predicted[..., 0]) / self._sigma)

    def draw(self, predicted: Array, rows: Array, rng: np.random.Generator) -> Array:
        centre, spread = centre_and_spread(self._residuals)
        errors = (rng.choice(self._residuals, len(rows)) - centre) / spread
        return np.asarray(predicted[:, 0] + self._intercepts[rows] + self._sigma * errors)


def _random_intercepts(
    residuals: Array, groups: Array, count: int, rng: np.random.Generator
) -> Array:
    """A posterior draw for each group, with the variances from a one-way analysis of variance."""
    sizes, totals = np.bincount(groups, minlength=count), np.bincount(groups, residuals, count)
    means, seen = totals / np.maximum(sizes, 1), sizes > 0
    if (within_df := len(groups) - seen.sum()) < 1:
        return np.zeros(count)
    within = max(np.square(residuals - means[groups]).sum() / within_df, 1e-12)
    between = max(np.mean(np.square(means[seen]) - within / sizes[seen]), 1e-3 * within)
    shrunk_sizes = sizes + within / between
    return np.asarray(rng.normal(totals / shrunk_sizes, np.sqrt(within / shrunk_sizes)))


class Binary:
    """Logistic regression. `prior` has the coefficients' precisions."""

    def __init__(self, y: Array, prior: Array) -> None:
        self._y, self._prior, self._mode = y, prior, np.zeros(len(prior))

    def draw_parameters(
        self, x: Array, offset: Array, rows: Array, rng: np.random.Generator
    ) -> Array:
        y = self._y[rows]

        def derivatives(coefficients: Array) -> tuple[float, Array, Array]:
            logits = x @ coefficients + offset
            chances = expit(logits)
            value = y @ logits - np.logaddexp(0, logits).sum()
            return value, (y - chances) @ x, (x.T * (chances * (1 - chances))) @ x

        self._mode, precision = posterior_mode(derivatives, self._mode, self._prior)
        return draw_normal(self._mode, precision, rng)[:, None]

    def log_likelihood(self, predicted: Array, rows: Array) -> Array:
        return np.asarray(-np.logaddexp(0, (1 - 2 * self._y[rows, None]) * predicted[..., 0]))

    def draw(self, predicted: Array, rows: Array, rng: np.random.Generator) -> Array:
        return (rng.random(len(rows)) < expit(predicted[:, 0])).astype(float)


class Counts:
    """Poisson regression. Counts that vary more than that get a negative binomial likelihood."""

    def __init__(self, y: Array, prior: Array) -> None:
        self._y, self._prior = y, prior
        self._mode: Array | None = None

    def draw_parameters(
        self, x: Array, offset: Array, rows: Array, rng: np.random.Generator
    ) -> Array:
        y = self._y[rows]

        def derivatives(coefficients: Array) -> tuple[float, Array, Array]:
            logs = x @ coefficients + offset
            means = _means(logs)
            return y @ logs - means.sum(), (y - means) @ x, (x.T * means) @ x

        if self._mode is None:
            self._mode = np.zeros(len(self._prior))
            self._mode[0] = np.log((y.sum() + 0.5) / _means(offset).sum())
        self._mode, precision = posterior_mode(derivatives, self._mode, self._prior)
        means = _means(x @ self._mode + offset)
        # The variance is mean + mean² / shape. These weights keep large means from deciding it.
        weights = 1 / np.square(1 + means)
        excess = weights @ (np.square(y - means) - y) / (weights @ np.square(means))
        self._shape = 1 / max(excess, 1e-8)
        dispersion = 1 + np.square(means).sum() / means.sum() / self._shape
        return draw_normal(self._mode, precision / dispersion, rng)[:, None]

    def log_likelihood(self, predicted: Array, rows: Array) -> Array:
        y, logs = self._y[rows, None], np.minimum(predicted[..., 0], MAX_LOG_RATE)
        return np.asarray(y * logs - (y + self._shape) * np.log1p(np.exp(logs) / self._shape))

    def draw(self, predicted: Array, rows: Array, rng: np.random.Generator) -> Array:
        rates = _means(predicted[:, 0]) * rng.gamma(self._shape, 1 / self._shape, len(rows))
        return np.asarray(rng.poisson(np.minimum(rates, 1e15)), dtype=float)


def _means(logs: Array) -> Array:
    return np.asarray(np.exp(np.clip(logs, -MAX_LOG_RATE, MAX_LOG_RATE)))


class Levels:
    """Multinomial logits or, if `ordered`, adjacent-category ones, on a Bayesian bootstrap."""

    def __init__(self, codes: Array, *, ordered: bool) -> None:
        self._codes, self._ordered = codes, ordered

    def draw_parameters(
        self, x: Array, offset: Array, rows: Array, rng: np.random.Generator
    ) -> Array:
        centres, weights = x[:, 1:].mean(axis=0), rng.standard_exponential(len(rows))
        encoder, codes = Encoder.of([None] * len(centres)), self._codes[rows]
        fit = fit_logistic(
            x[:, 1:] - centres, codes, encoder, ordered=self._ordered, weights=weights
        )
        self._classes, self._greatest = fit.classes, codes.max()
        return np.vstack([fit.intercepts - fit.slopes @ centres, fit.slopes.T])

    def log_likelihood(self, predicted: Array, rows: Array) -> Array:
        labels = self._classes.labels(np.minimum(self._codes[rows], self._greatest))
        own = np.take_along_axis(predicted, labels[:, None, None], axis=2)[..., 0]
        return np.asarray(own - np.logaddexp.reduce(predicted, axis=2))

    def draw(self, predicted: Array, rows: Array, rng: np.random.Generator) -> Array:
        chances = np.exp(predicted.T - np.logaddexp.reduce(predicted, axis=1))
        return self._classes.sample(chances, 1, RandomDraws(rng, len(rows)))[:, 0]
