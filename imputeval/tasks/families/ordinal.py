"""The proportional odds model, as R's polr has it: logit P(y ≤ k) = cut point k - x'β."""

import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np

from imputeval.core.fits import Fit
from imputeval.core.protocols import Array
from imputeval.tasks.families.shared import ModelData, inverse_at_maximum, warn_of_separation
from imputeval.tasks.standardised import in_original_units


def fit(data: ModelData) -> Fit:
    from scipy.linalg import block_diag
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    slopes = data.design.without_intercept()
    count, cuts = len(slopes.names), cut_point_names(data.levels)
    model = OrderedModel(data.y, slopes.x, offset=data.offset, distr="logit", hasconst=False)
    with warnings.catch_warnings(action="ignore"):  # convergence is judged below
        params = model.fit(method="bfgs", gtol=1e-9, disp=False, skip_hessian=True).params
        information, score = -model.hessian(params), model.score(params)
    covariance = inverse_at_maximum(information, score, model.loglike(params))
    warn_of_separation(slopes.names, covariance[:count, :count])
    if data.needs_sandwich:
        covariance = data.sandwich(covariance, model.score_obs(params))
    params, covariance = with_cut_points(params, covariance, len(cuts))
    # Centring the covariates moved every cut point, as it would move an intercept the other way.
    to_original_units = block_diag(slopes.to_original_units, np.eye(len(cuts)))
    to_original_units[count:, :count] = -data.design.to_original_units[0, 1:]
    df = data.df(len(data.y) - len(params))
    found = in_original_units(
        [*slopes.names, *cuts], to_original_units, params, covariance, df, data.terms
    )
    for name in slopes.names:
        found[name] = replace(found[name], kind="log odds ratio")
    found.notes.append(f"An odds ratio above 1 moves the outcome toward {data.levels[-1]!r}.")
    return found


def cut_point_names(levels: list[str]) -> list[str]:
    return [f"{low}|{high}" for low, high in pairwise(levels)]


def with_cut_points(params: Array, covariance: Array, cuts: int) -> tuple[Array, Array]:
    """statsmodels' last parameters are the first cut point, and the logarithms of the steps."""
    first = len(params) - cuts
    steps = np.exp(params[first + 1 :])
    jacobian = np.eye(len(params))
    jacobian[first:, first:] = np.tri(cuts) * np.r_[1, steps]
    values = np.r_[params[:first], np.cumsum(np.r_[params[first], steps])]
    return values, jacobian @ covariance @ jacobian.T
