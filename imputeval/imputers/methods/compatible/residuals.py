"""The distribution of a regression's residuals: normal, or else a mixture of three normals."""

import numpy as np

from imputeval.core.protocols import Array

# Residuals count as normal below this Jarque-Bera statistic, which chance passes once in 400 times.
_JARQUE_BERA = 12.0
_FIRST_ITERATIONS, _LATER_ITERATIONS = 20, 3
_MAX_ROWS = 5000
# Each component has this many further rows with this variance, so that none shrinks to a point.
_PRIOR_ROWS, _PRIOR_VARIANCE = 2.0, 0.3


class ResidualDensity:
    """A density with mean 0 and variance near 1. Each `update` starts from the one before."""

    def __init__(self) -> None:
        self._mixture: tuple[Array, Array, Array] | None = None

    def update(self, residuals: Array, rng: np.random.Generator) -> None:
        """Refit by EM, on a Bayesian bootstrap of the residuals."""
        if len(residuals) > _MAX_ROWS:
            residuals = rng.choice(residuals, _MAX_ROWS, replace=False)
        values = residuals - residuals.mean()
        values /= np.sqrt(values @ values / len(values)) or 1.0
        squares = values * values
        skewness, kurtosis = squares @ values / len(values), squares @ squares / len(values)
        if len(values) / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4) < _JARQUE_BERA:
            self._mixture = None
            return
        iterations = _LATER_ITERATIONS if self._mixture else _FIRST_ITERATIONS
        if self._mixture is None:
            means = np.quantile(values, [0.2, 0.6, 0.9])
            self._mixture = np.array([0.4, 0.4, 0.2]), means, np.array([0.3, 0.5, 1.5])
        powers = np.array([np.ones(len(values)), values, squares])
        powers *= rng.standard_exponential(len(values))
        for _ in range(iterations):
            memberships = self._components(values)
            memberships /= memberships.sum(axis=0)
            counts, sums, sums_of_squares = powers @ memberships.T
            means = sums / (counts + 1e-3)
            scatter = sums_of_squares - means * sums + _PRIOR_ROWS * _PRIOR_VARIANCE
            shares = (counts + 1) / (counts + 1).sum()
            self._mixture = shares, means - shares @ means, scatter / (counts + _PRIOR_ROWS)

    def log_density(self, residuals: Array) -> Array:
        normal: Array = -0.5 * np.square(residuals) - 0.5 * np.log(2 * np.pi)
        if self._mixture is None:
            return normal
        densities = self._components(residuals.ravel()).sum(axis=0).reshape(residuals.shape)
        # Far out every component is at its floor, and the last term still prefers nearer values.
        return np.asarray(np.log(densities) + 1e-6 * normal)

    def _components(self, values: Array) -> Array:
        """Components × values: each one's share times its density."""
        assert self._mixture is not None
        shares, means, variances = (part[:, None] for part in self._mixture)
        exponents = np.maximum(np.square(values - means) * (-0.5 / variances), -600.0)
        return np.asarray(np.exp(exponents) * (shares / np.sqrt(2 * np.pi * variances)))
