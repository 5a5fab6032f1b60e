"""Multinomial logistic regression: an equation for each level against the first."""

import numpy as np

from imputeval.core.fits import Fit
from imputeval.tasks.families.shared import ModelData, maximised, warn_of_separation
from imputeval.tasks.standardised import in_original_units


def fit(data: ModelData) -> Fit:
    from statsmodels.discrete.discrete_model import MNLogit

    design, levels = data.design, data.levels[1:]
    names = [f"{level}: {name}" for level in levels for name in design.names]
    df = data.df(len(data.y) - len(names))
    model = MNLogit(data.y, design.x, check_rank=False)
    params, covariance = maximised(model, len(names))
    warn_of_separation(names, covariance)
    if data.needs_sandwich:
        covariance = data.sandwich(covariance, model.score_obs(params))
    # A term is tested in all equations at once.
    terms = {
        term: [f"{level}: {name}" for level in levels for name in own]
        for term, own in data.terms.items()
    }
    to_original_units = np.kron(np.eye(len(levels)), design.to_original_units)
    found = in_original_units(
        names, to_original_units, params, covariance, df, terms, "log odds ratio"
    )
    found.notes.append(f"Each level of the outcome is compared with {data.levels[0]!r}.")
    return found
