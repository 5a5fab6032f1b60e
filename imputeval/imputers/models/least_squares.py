"""Least squares, with draws from its posterior."""

import numpy as np

from imputeval.core.protocols import Array

# Directions with less variance than this share of the greatest are collinearity, not signal.
_COLLINEAR = 1e-10
# With fewer rows per coefficient than this, plain least squares is unstable, so a ridge is tried.
_ROWS_PER_COEFFICIENT = 2
# The ridges that are tried, per row.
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
        if len(variances) and rows < _ROWS_PER_COEFFICIENT * (len(variances) + 1):
            penalised = variances + _likeliest_ridge(variances, moments, y - self.intercept)
        # The symmetric root does not depend on the signs that eigh gives the axes.
        self._root = (axes / np.sqrt(penalised)) @ axes.T
        self._rows = rows
        self.slopes = axes @ (moments / penalised)
        residuals = y - self.intercept - x @ self.slopes
        largest = float(np.abs(residuals).max()) or 1.0  # squares of extreme units would overflow
        self._residual_norm = largest * float(np.linalg.norm(residuals / largest))
        self._degrees_of_freedom = max(rows - 1 - float((variances / penalised).sum()), 1.0)
        self.sigma = self._residual_norm / np.sqrt(self._degrees_of_freedom)

    def predict(self, x: Array) -> Array:
        return np.asarray(self.intercept + _product(x, self.slopes[:, None])[:, 0])

    def posterior(self, x: Array, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Means (rows × n) and residual standard deviations (n) under n draws of the parameters.

        σ² is drawn as RSS / χ², then the coefficients from N(β̂, σ²(XᵀX)⁻¹) (Rubin, 1987, p. 167).
        """
        sigmas = self._residual_norm / np.sqrt(rng.chisquare(self._degrees_of_freedom, n))
        noise = rng.standard_normal((len(self.slopes) + 1, n)) * sigmas
        slopes = self.slopes[:, None] + self._root @ noise[1:]
        return self.intercept + noise[0] / np.sqrt(self._rows) + _product(x, slopes), sigmas


def _likeliest_ridge(variances: Array, moments: Array, centred: Array) -> float:
    """The ridge with the greatest marginal likelihood: tiny if the predictors explain nearly all.

    With about as many predictors as rows, any response can be fitted exactly, so the smallest
    ridges are then excluded.
    """
    size = np.abs(centred).max() or 1.0
    least = 0.01 if len(centred) < len(variances) + 4 else 0.0
    ridges = len(centred) * _RIDGES.clip(least)
    penalised = variances + ridges[:, None]
    residual_squares = np.square(centred / size).sum() - (
        np.square(moments / size) / penalised
    ).sum(axis=1)
    complexity = np.log(penalised / ridges[:, None]).sum(axis=1)
    return float(
        ridges[np.argmin((len(centred) - 1) * np.log(residual_squares + 1e-300) + complexity)]
    )


def _product(x: Array, slopes: Array) -> Array:
    """`x @ slopes`. One draw is summed row by row, as BLAS's rounding depends on a row's place."""
    if slopes.shape[1] > 1:
        return np.asarray(x @ slopes)
    return np.asarray((x * slopes[:, 0]).sum(axis=1, keepdims=True))


def ridged_gram(terms: Array, ridge: float) -> Array:
    """XᵀX for terms × rows, with `ridge` added for every term but the first, the intercept."""
    gram: Array = terms @ terms.T
    gram.flat[len(gram) + 1 :: len(gram) + 1] += ridge
    return gram
