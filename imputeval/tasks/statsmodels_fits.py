"""Reads a statsmodels fit that a user's function returns, on the scales that a paper prints.

The quantities keep statsmodels' names.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import ContractError, quoted
from imputeval.core.fits import Fit, RSquared
from imputeval.core.protocols import Array, Estimate, EstimateKind
from imputeval.tasks.families.mixed import variance_errors
from imputeval.tasks.families.ordinal import with_cut_points

# By the class of the model: what its coefficients are the logarithms of.
_KINDS: dict[str, EstimateKind] = {
    **dict.fromkeys(["Logit", "MNLogit", "ConditionalLogit"], "log odds ratio"),
    **dict.fromkeys(
        ["Poisson", "NegativeBinomial", "NegativeBinomialP", "GeneralizedPoisson"], "log rate ratio"
    ),
    "ConditionalPoisson": "log rate ratio",
    "PHReg": "log hazard ratio",
}
_DISPERSION = "alpha"


def read_fit(result: Any) -> Fit:
    """`result` has `params` and `bse`. All else is read only where it is there."""
    model = getattr(result, "model", None)
    classes = {cls.__name__ for cls in type(model).__mro__}
    values, errors = np.ravel(result.params), np.ravel(result.bse)
    names, covariance = _names(result, len(values)), _covariance(result, len(values))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ContractError(f"The fit has two coefficients named {quoted(repeated)}. Rename one.")
    has_dispersion = names[-1:] == [_DISPERSION] and "CountModel" in classes
    coefficients = len(names) - 1 if has_dispersion else len(names)
    if "OrderedModel" in classes and covariance is not None:
        coefficients -= result.model.k_levels - 1
        values, covariance = with_cut_points(values, covariance, len(names) - coefficients)
        errors = np.sqrt(np.diag(covariance))
    kind, df = _kind(model, classes), _df(result, classes)
    fit = Fit(
        (name, Estimate(value, se, df, kind=kind if position < coefficients else None))
        for position, (name, value, se) in enumerate(zip(names, values, errors, strict=True))
    )
    if "MixedLM" in classes and covariance is not None:
        fit.update(_variances(result, names, covariance))
    if covariance is not None:
        fit.add_terms(_terms(result, names), names, covariance)
    if "WLS" in classes and result.df_model and 0 <= result.rsquared <= 1:
        fit.r_squared = RSquared(float(result.rsquared), int(result.nobs))
    optimiser = getattr(result, "mle_retvals", None) or {}
    fit.converged = bool(getattr(result, "converged", optimiser.get("converged", True)))
    return fit


def _names(result: Any, count: int) -> list[str]:
    if isinstance(result.params, pd.DataFrame):  # an equation a column, as in a multinomial model
        equations = range(1, result.params.shape[1] + 1)
        return [f"{term}, equation {n}" for term in result.params.index for n in equations]
    if isinstance(result.params, pd.Series):
        return [str(name) for name in result.params.index]
    names = list(getattr(getattr(result, "model", None), "exog_names", None) or ())
    return names if len(names) == count else [f"x{number}" for number in range(count)]


def _covariance(result: Any, count: int) -> Array | None:
    """In the order of `np.ravel(result.params)`."""
    with suppress(AttributeError, TypeError, ValueError):
        covariance = np.asarray(result.cov_params(), dtype=float)
        if covariance.shape == (count, count):
            # statsmodels orders it by equation, and the parameters are read term by term.
            order = np.arange(count).reshape(np.shape(result.params), order="F").ravel()
            return covariance[np.ix_(order, order)]
    return None


def _df(result: Any, classes: set[str]) -> float | None:
    if "PHReg" in classes:
        model = result.model
        if model.groups is not None:
            return len(np.unique(model.groups)) - 1.0
        return max(float(np.sum(model.status)) - len(result.params), 1.0)
    # Clustered errors have as many degrees of freedom as there are clusters, less one.
    return getattr(result, "df_resid_inference", None) or getattr(result, "df_resid", None)


def _kind(model: Any, classes: set[str]) -> EstimateKind | None:
    if "OrderedModel" in classes:
        return "log odds ratio" if getattr(model.distr, "name", "") == "logistic" else None
    if family := getattr(model, "family", None):
        # The exact class, as statsmodels derives the probit link and others from Logit.
        link = type(getattr(family, "link", None)).__name__.lower()
        if link == "log":
            counts = type(family).__name__ in ("Poisson", "NegativeBinomial")
            return "log rate ratio" if counts else "log ratio"
        return "log odds ratio" if link == "logit" else None
    return _KINDS.get(type(model).__name__)


def _terms(result: Any, names: list[str]) -> dict[str, list[str]]:
    """The names of each term's coefficients, if the model was made from a formula."""
    data = getattr(getattr(result, "model", None), "data", None)
    spec = getattr(data, "model_spec", None) or getattr(data, "design_info", None)
    columns = list(getattr(spec, "column_names", ()))
    # The first is patsy's name, and the second formulaic's.
    slices = getattr(spec, "term_name_slices", None) or getattr(spec, "term_slices", {})
    terms = {str(term): columns[own] for term, own in slices.items()}
    if isinstance(result.params, pd.DataFrame):
        terms = {
            term: [name for name in names if name.rpartition(", equation ")[0] in own]
            for term, own in terms.items()
        }
    return {term: own for term, own in terms.items() if term not in ("Intercept", "1")}


def _variances(result: Any, names: list[str], covariance: Array) -> Iterator[tuple[str, Estimate]]:
    """A mixed model's `params` hold its variances divided by the residual variance."""
    model, first = result.model, result.model.k_fe
    lower = np.tril_indices(model.k_re)

    def variances(theta: Array) -> Array:
        effects = np.zeros((model.k_re, model.k_re))
        effects[lower] = effects.T[lower] = theta[: model.k_re2]
        scale = model.get_scale(np.asarray(result.fe_params), effects, theta[model.k_re2 :])
        return np.asarray(np.r_[theta, 1] * scale)

    theta = np.ravel(result.params)[first:]
    df = int(model.n_totobs) - (first if model.reml else 0)
    with np.errstate(all="ignore"):
        errors = variance_errors(variances, theta, covariance[first:, first:], df)
    is_covariance = [*(lower[0] != lower[1]), *[False] * model.k_vc]
    for name, value, se, off_diagonal in zip(
        names[first:], theta * result.scale, errors, is_covariance, strict=False
    ):
        estimate = Estimate(
            value, se if se > 0 else math.nan, model.n_groups - 1.0, kind="variance"
        )
        yield name, replace(estimate, kind="covariance") if off_diagonal else estimate
    se = errors[-1] if errors[-1] > 0 else math.nan
    yield "var(residual)", Estimate(result.scale, se, result.df_resid, kind="variance")
