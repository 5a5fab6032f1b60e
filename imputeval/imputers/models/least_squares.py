"""Least squares, with draws from its posterior.

It is written here because the draws need the curvature at the optimum, which scikit-learn does
not expose, and because importing it would take longer than a typical ranking.
"""

import numpy as np

from imputeval.core.protocols import Array

# Directions with less variance than this share of the greatest are collinearity, not signal.
_COLLINEAR = 1e-10
# With fewer rows a coefficient than this, plain least squares may be noise, and a ridge is tried.
_ROWS_A_COEFFICIENT = 2
_RIDGES = 10.0 ** np.arange(-5, 2.1, 0.25)


class LeastSquares:
    """The regression of `y` on centred predictors `x` (rows × features)."""

    def __init__(self, x: Array, y: Array) -> None:
        rows = len(y)
        variances, axes = np.linalg.eigh(x.T @ x)
        keep = variances > _COLLINEAR * max(variances.max(initial=0.0), 1.0)
        variances, axes = variances[keep], axes[:, keep]
        self.intercept = float(y.mean())
        moments = axes.T @ (x.T @ (y - self.intercept))
        penalised = variances
        if len(variances) and rows < _ROWS_A_COEFFICIENT * (len(variances) + 1):
            penalised = variances + _likeliest_ridge(variances, moments, y - self.intercept)
        # The symmetric root does not depend on the signs that eigh gives the axes.
        self._root = (axes / np.sqrt(penalised)) @ axes.T
        self._rows = rows
        self.slopes = axes @ (moments / penalised)
        residuals = y - self.intercept - x @ self.slopes
        reach = float(np.abs(residuals).max()) or 1.0  # squares of extreme units would overflow
        self._error = reach * float(np.linalg.norm(residuals / reach))
        self._freedom = max(rows - 1 - float((variances / penalised).sum()), 1.0)
        self.sigma = self._error / np.sqrt(self._freedom)

    def predict(self, x: Array) -> Array:
        return np.asarray(self.intercept + _product(x, self.slopes[:, None])[:, 0])

    def posterior(self, x: Array, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Means (rows × n) and residual deviations (n) under n draws of the parameters."""
        sigmas = self._error / np.sqrt(rng.chisquare(self._freedom, n))
        noise = rng.standard_normal((len(self.slopes) + 1, n)) * sigmas
        slopes = self.slopes[:, None] + self._root @ noise[1:]
        return self.intercept + noise[0] / np.sqrt(self._rows) + _product(x, slopes), sigmas


def _likeliest_ridge(variances: Array, moments: Array, centred: Array) -> float:
    """The ridge with the greatest marginal likelihood: tiny if the predictors explain nearly all.

    With no row to spare, a fit without error is no evidence, so small ridges are not offered.
    """
    size = np.abs(centred).max() or 1.0
    least = 0.01 if len(centred) < len(variances) + 4 else 0.0
    ridges = len(centred) * _RIDGES.clip(least)
    penalised = variances + ridges[:, None]
    left = np.square(centred / size).sum() - (np.square(moments / size) / penalised).sum(axis=1)
    complexity = np.log(penalised / ridges[:, None]).sum(axis=1)
    return float(ridges[np.argmin((len(centred) - 1) * np.log(left + 1e-300) + complexity)])


def _product(x: Array, slopes: Array) -> Array:
    """For one draw, summed row by row: BLAS rounds a row differently according to its place."""
    if slopes.shape[1] > 1:
        return np.asarray(x @ slopes)
    return np.asarray((x * slopes[:, 0]).sum(axis=1, keepdims=True))
