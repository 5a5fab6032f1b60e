"""Logistic and Poisson regression."""

import warnings
from typing import Any

import numpy as np

from imputeval.core.errors import InputError
from imputeval.core.fits import Fit
from imputeval.core.protocols import EstimateKind
from imputeval.tasks.families.shared import NOT_CONVERGED, ModelData, warn_of_separation


def fit_logistic(data: ModelData) -> Fit:
    from statsmodels.genmod.families import Binomial

    if data.y.min() < 0 or data.y.max() > 1:
        raise InputError("The outcome is not between 0 and 1. Make the column categorical.")
    return _fit(data, Binomial(), "log odds ratio")


def fit_poisson(data: ModelData) -> Fit:
    from statsmodels.genmod.families import Poisson

    if data.y.min() < 0:
        raise InputError(
            "The outcome has negative values, which no count has. Add a rule, or shift less."
        )
    return _fit(data, Poisson(), "log rate ratio")


def _fit(data: ModelData, family: Any, kind: EstimateKind) -> Fit:
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    x, y, weights = data.design.x, data.y, data.weights
    model = GLM(y, x, family, offset=data.offset, var_weights=weights)
    with warnings.catch_warnings(action="ignore", category=PerfectSeparationWarning):
        result = model.fit()
    is_binary = kind == "log odds ratio" and np.isin(y, (0, 1)).all()
    if not result.converged or (is_binary and np.allclose(result.mu, y, atol=1e-6)):
        raise InputError(NOT_CONVERGED)
    covariance = result.cov_params()
    # The mean weight is taken out, so that the weights' unit does not matter.
    warn_of_separation(data.design.names, covariance * weights.mean())
    if data.needs_sandwich:
        information = -model.hessian(result.params)
        covariance = data.sandwich(np.linalg.inv(information), model.score_obs(result.params))
    df = data.df(len(y) - x.shape[1])
    return data.design.as_fit(result.params, covariance, df, data.terms, kind)
