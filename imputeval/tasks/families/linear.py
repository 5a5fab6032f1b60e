"""Linear regression, by weighted least squares."""

import numpy as np

from imputeval.core.fits import Fit, RSquared
from imputeval.tasks.families.shared import ModelData


def fit(data: ModelData) -> Fit:
    from statsmodels.regression.linear_model import WLS

    x, y, weights = data.design.x, data.y - data.offset, data.weights
    # `hasconst` skips a slow search for a constant column.
    result = WLS(y, x, weights, hasconst=False).fit()
    covariance = result.cov_params()
    if data.needs_sandwich:
        scores = x * (weights * result.resid)[:, None]
        covariance = data.sandwich(result.normalized_cov_params, scores)
    df = data.df(len(y) - x.shape[1])
    found = data.design.as_fit(result.params, covariance, df, data.terms)
    # As in R, a model without an intercept is set against 0, and not against the mean.
    centre = np.average(y, weights=weights) if data.design.has_intercept else 0.0
    total = weights @ (y - centre) ** 2
    has_slopes = x.shape[1] > 1 or not data.design.has_intercept
    if total > 0 and has_slopes:
        found.r_squared = RSquared(float(1 - result.ssr / total), len(y))
    return found
