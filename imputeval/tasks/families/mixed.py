"""The linear mixed model with one grouping column, by restricted maximum likelihood (REML).

y = Xβ + Zb + ε, where each group's b has the covariance σ²LL' and ε has σ². As in lme4 (Bates,
Mächler, Bolker and Walker, 2015), β and σ² are profiled out, and the search is over L alone.

statsmodels' MixedLM is not used: with random slopes it often stops short of the maximum, at times
while reporting convergence. docs/how-to/models.md has the comparison.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, plural
from imputeval.core.fits import Fit
from imputeval.core.protocols import Array, Estimate
from imputeval.tasks.families.shared import ModelData, sums_by_group

_SINGULAR_BELOW = 1e-3  # a random effect's standard deviation, in those of the residual
_STARTS = (1.0, 0.1, 30.0)  # the diagonal of L
_NOT_CONVERGED = "The mixed model did not converge. Give it fewer random effects."


class _Profile(NamedTuple):
    """The best fit for one L. `deviance` is -2 log likelihood, up to a constant."""

    deviance: float
    gradient: Array
    coefficients: Array
    covariance: Array
    residual_variance: float


class _Likelihood:
    """Needs only each group's cross-products, so its cost does not grow with the rows."""

    def __init__(self, y: Array, x: Array, z: Array, groups: Array) -> None:
        both = np.c_[x, y]
        self.df, self.size = len(y) - x.shape[1], z.shape[1]
        self._both_both = both.T @ both
        self._z_z = sums_by_group(z[:, :, None] * z[:, None, :], groups)
        self._z_both = np.stack([sums_by_group(both * c[:, None], groups) for c in z.T], axis=1)

    def factor(self, theta: Array) -> Array:
        factor = np.zeros((self.size, self.size))
        factor[np.tril_indices(self.size)] = theta
        return factor

    def __call__(self, theta: Array) -> _Profile:
        factor = self.factor(theta)
        # With M = I + L'Z'ZL, a group's inverse covariance is (I - Z K Z') / σ², K = L M⁻¹ L'.
        m = np.eye(self.size) + factor.T @ self._z_z @ factor
        k = factor @ np.linalg.inv(m) @ factor.T
        shrunk = k @ self._z_both
        products = self._both_both - np.tensordot(self._z_both, shrunk, ([0, 1], [0, 1]))
        inverse = np.linalg.inv(products[:-1, :-1])
        coefficients = inverse @ products[:-1, -1]
        variance = (products[-1, -1] - coefficients @ products[:-1, -1]) / self.df
        deviance = np.linalg.slogdet(m)[1].sum() - np.linalg.slogdet(inverse)[1]

        z_both = self._z_both - self._z_z @ shrunk
        z_x, z_residual = z_both[:, :, :-1], z_both @ np.r_[-coefficients, 1]
        by_covariance = (
            (self._z_z - self._z_z @ k @ self._z_z).sum(axis=0)
            - np.tensordot(z_x @ inverse, z_x, ([0, 2], [0, 2]))
            - z_residual.T @ z_residual / variance
        )
        gradient = (2 * by_covariance @ factor)[np.tril_indices(self.size)]
        deviance += self.df * np.log(variance)
        return _Profile(deviance, gradient, coefficients, inverse * variance, variance)


def fit(data: ModelData) -> Fit:
    assert data.formula.random is not None
    assert data.random is not None
    group, design, random = data.formula.random.group, data.design, data.random
    groups, y = pd.factorize(data.table[group])[0], data.y - data.offset
    count, size = groups.max() + 1, len(random.names)
    if count < 2 or count * size >= len(y):
        raise InputError(
            f"{plural(len(y), 'row')} in {plural(count, 'group')} of {group!r} are too few for "
            f"{plural(size, 'random effect')} a group. Leave out a random effect."
        )
    # Fitting the scaled residuals of least squares keeps the cross-products precise.
    start = np.linalg.lstsq(design.x, y)[0]
    unit = float(np.std(y - design.x @ start))
    if unit <= 1e-12 * np.abs(y).max():
        raise InputError("The fixed effects give the outcome exactly, so no variance is left.")
    likelihood = _Likelihood((y - design.x @ start) / unit, design.x, random.x, groups)
    theta, theta_covariance = _maximum(likelihood)

    best = likelihood(theta)
    found = design.as_fit(
        start + unit * best.coefficients, unit**2 * best.covariance, None, data.terms
    )
    rows = design.to_original_units / np.abs(design.to_original_units).max(axis=1)[:, None]

    def squared_errors(theta: Array) -> Array:
        """Those of the coefficients, each in some unit, and last the residual variance."""
        at = likelihood(theta)
        return np.append(((rows @ at.covariance) * rows).sum(axis=1), at.residual_variance)

    # Satterthwaite's degrees of freedom: a variance v on df of them has the variance 2 v² / df.
    spreads = variance_errors(squared_errors, theta, theta_covariance, likelihood.df)
    matched = np.nan_to_num(2 * (squared_errors(theta) / spreads) ** 2, nan=count - 1)
    *dfs, residual_df = np.clip(matched, 1, likelihood.df).tolist()
    for name, df in zip(design.names, dfs, strict=True):
        found[name] = replace(found[name], df=df)

    def variances(theta: Array) -> Array:
        factor = random.to_original_units @ likelihood.factor(theta)
        relative = np.r_[(factor @ factor.T)[np.tril_indices(size)], 1]
        return np.asarray(relative * likelihood(theta).residual_variance * unit**2)

    values = variances(theta)
    errors = variance_errors(variances, theta, theta_covariance, likelihood.df)
    factor = likelihood.factor(theta)
    is_zero = np.abs(factor).max() < _SINGULAR_BELOW
    for row, column, value, se in zip(*np.tril_indices(size), values, errors, strict=False):
        value, se = (0.0, math.nan) if is_zero else (value, se)
        if row == column:
            name = f"var({random.names[row]} | {group})"
            found[name] = Estimate(value, se, count - 1.0, kind="variance")
        else:
            name = f"cov({random.names[column]}, {random.names[row]} | {group})"
            found[name] = Estimate(value, se, count - 1.0, kind="covariance")
    found["var(residual)"] = Estimate(values[-1], errors[-1], residual_df, kind="variance")
    if np.abs(np.diag(factor)).min() < _SINGULAR_BELOW:
        found.notes.append(
            "A fit of the mixed model is singular: a variance is 0, or a correlation is ±1. The "
            "coefficients hold, but the variances' intervals do not. Fewer random effects may do."
        )
    return found


def variance_errors(
    variances: Callable[[Array], Array], theta: Array, covariance: Array, df: int
) -> Array:
    """Standard errors of variances that are σ²(θ) times a function of θ, by the delta method.

    `covariance` is that of θ in the profile likelihood. Given θ, log σ² has the variance 2 / df.
    """
    jacobian = _derivatives(variances, theta)
    squares = ((jacobian @ covariance) * jacobian).sum(axis=1) + 2 / df * variances(theta) ** 2
    return np.sqrt(np.where(squares > 0, squares, np.nan))


def _maximum(likelihood: _Likelihood) -> tuple[Array, Array]:
    """The best θ from several starts, and its covariance."""
    from scipy.optimize import minimize

    identity = np.eye(likelihood.size)[np.tril_indices(likelihood.size)]
    with np.errstate(all="ignore"):
        try:
            runs = [
                minimize(lambda theta: likelihood(theta)[:2], start * identity, jac=True)
                for start in _STARTS
            ]
            best = min(runs, key=lambda run: np.nan_to_num(run.fun, nan=np.inf))
            hessian = _derivatives(lambda theta: likelihood(theta).gradient, best.x)
            covariance = 2 * np.linalg.pinv((hessian + hessian.T) / 2, hermitian=True)
        except np.linalg.LinAlgError:
            raise InputError(_NOT_CONVERGED) from None
    if not abs(best.jac @ covariance @ best.jac) < 1e-3:
        raise InputError(_NOT_CONVERGED)
    return best.x, covariance


def _derivatives(function: Callable[[Array], Array], point: Array) -> Array:
    """By central differences, with a column for each coordinate."""
    steps = np.diag(1e-4 * np.maximum(np.abs(point), 1e-2))
    return np.column_stack(
        [(function(point + step) - function(point - step)) / (2 * step.sum()) for step in steps]
    )
