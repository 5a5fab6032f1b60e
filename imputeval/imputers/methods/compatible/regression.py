"""Posterior draws of a regression's coefficients."""

from collections.abc import Callable

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.models.least_squares import LeastSquares

_MAX_STEPS = 40
# Newton's method stops once a step would raise the log posterior by less than about this.
_TOLERANCE = 1e-2

# The log likelihood at some coefficients, its gradient, and the information matrix.
Derivatives = Callable[[Array], tuple[float, Array, Array]]


def draw_linear(x: Array, y: Array, rng: np.random.Generator) -> tuple[Array, float, Array]:
    """Coefficients and the residual standard deviation, and the least-squares residuals.

    The first column of `x` is the intercept.
    """
    centres = x[:, 1:].mean(axis=0)
    centred = x[:, 1:] - centres
    fit = LeastSquares(centred, y)
    # The means at the origin, and one unit along each feature, give the coefficients.
    means, sigmas = fit.posterior(np.eye(x.shape[1])[:, 1:] - centres, 1, rng)
    coefficients = np.concatenate([means[0], means[1:, 0] - means[0]])
    return coefficients, max(float(sigmas[0]), 1e-8), y - fit.intercept - centred @ fit.slopes


def posterior_mode(derivatives: Derivatives, start: Array, prior: Array) -> tuple[Array, Array]:
    """The mode and the precision there, by Newton's method with step halving.

    `prior` has the precision of each coefficient's normal prior, whose mean is 0.
    """
    point, step, best = start, np.zeros(len(start)), -np.inf
    precision = np.diag(prior)
    for _ in range(_MAX_STEPS):
        trial = point + step
        value, gradient, information = derivatives(trial)
        value -= prior @ np.square(trial) / 2
        if not (value >= best and np.isfinite(information).all()):
            step = step / 2
            continue
        point, best, precision = trial, value, information + np.diag(prior)
        gradient = gradient - prior * point
        step = np.linalg.solve(precision, gradient)
        if step @ gradient < _TOLERANCE:
            return point + step, precision
    return point, precision


def draw_normal(mean: Array, precision: Array, rng: np.random.Generator) -> Array:
    values, axes = np.linalg.eigh(precision)
    root = (axes / np.sqrt(np.maximum(values, 1e-8))) @ axes.T
    return np.asarray(mean + root @ rng.standard_normal(len(mean)))
