"""What the families have in common: their input, sandwich errors, and checks of convergence."""

import warnings
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, quoted
from imputeval.core.protocols import Array
from imputeval.formulas.terms import Formula
from imputeval.tasks.standardised import StandardisedDesign

# A larger standard error, on a log scale and per standard deviation of the covariate, shows
# separation: the maximum likelihood estimate is infinite.
_SEPARATION_SE = 100.0
# At a maximum, one more Newton step moves the estimates by less than this many standard errors.
_CONVERGED_WITHIN = 0.01
NOT_CONVERGED = "The fit did not converge: a term may predict the outcome perfectly."


@dataclass(frozen=True, kw_only=True)
class ModelData:
    """The rows that are fitted.

    `y` is the outcome as numbers or, if it has `levels`, as positions among those. `terms` gives
    the names of each term's coefficients, and `clusters` a code from 0 for each row.
    `random` is the design of the random effects.
    """

    formula: Formula
    table: pd.DataFrame
    y: Array
    levels: list[str]
    design: StandardisedDesign
    terms: dict[str, list[str]]
    offset: Array
    weights: Array
    clusters: Array | None
    robust: bool
    random: StandardisedDesign | None

    @property
    def needs_sandwich(self) -> bool:
        return self.robust or self.clusters is not None

    def df(self, unclustered: int) -> float:
        """The complete-data degrees of freedom."""
        df = unclustered if self.clusters is None else int(self.clusters.max())
        if min(df, unclustered) < 1:
            raise InputError("There are too few rows or events for so many coefficients.")
        return float(df)

    def sandwich(self, covariance: Array, scores: Array, *, corrected: bool = True) -> Array:
        """The robust covariance, from the inverse information and each row's score.

        The correction is n / (n - k) (HC1), or with G clusters G / (G - 1) × (n - 1) / (n - k).
        """
        rows, count = scores.shape
        if self.clusters is not None:
            scores = sums_by_group(scores, self.clusters)
        correction = len(scores) / (len(scores) - 1) * (rows - 1) / (rows - count)
        influence = scores @ covariance
        return np.asarray(influence.T @ influence * (correction if corrected else 1))


def sums_by_group(values: Array, codes: Array, groups: int = 0) -> Array:
    """The sums of the rows of `values`, for each code from 0."""
    columns = values.reshape(len(values), -1).T
    sums = np.column_stack([np.bincount(codes, column, groups) for column in columns])
    return sums.reshape(len(sums), *values.shape[1:])


def maximised(model: Any, count: int) -> tuple[Array, Array]:
    """The maximum of a statsmodels likelihood, and the inverse information there.

    statsmodels' own Newton steps have no bound, and overshoot where an effect is strong.
    """
    from scipy.optimize import minimize

    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        found = minimize(
            lambda params: np.nan_to_num(-model.loglike(params), nan=np.inf),
            np.zeros(count),
            jac=lambda params: -model.score(params),
            hess=lambda params: -model.hessian(params),
            method="trust-exact",
            options={"gtol": 1e-8, "maxiter": 100},
        )
    return found.x, inverse_at_maximum(found.hess, found.jac, -found.fun)


def inverse_at_maximum(information: Array, score: Array, log_likelihood: float) -> Array:
    """The inverse of the information, if the fit has converged."""
    predicts_every_row = log_likelihood > -1e-3
    if predicts_every_row or not np.isfinite(information).all():
        raise InputError(NOT_CONVERGED)
    if np.linalg.eigvalsh(information)[0] <= 0:
        raise InputError(NOT_CONVERGED)
    covariance = np.linalg.inv(information)
    if not score @ covariance @ score < _CONVERGED_WITHIN**2:
        raise InputError(NOT_CONVERGED)
    return covariance


def warn_of_separation(names: list[str], covariance: Array) -> None:
    too_large = compress(names, np.diag(covariance) > _SEPARATION_SE**2)
    if separated := [name for name in too_large if not name.endswith("Intercept")]:
        warnings.warn(
            f"The estimates of {quoted(separated)} mean nothing: a term predicts the outcome "
            "perfectly in some rows, as a level without events does. Merge or drop it.",
            stacklevel=1,
        )
