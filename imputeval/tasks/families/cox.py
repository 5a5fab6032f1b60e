"""Cox's proportional hazards model, with Efron's method for tied times."""

import numpy as np

from imputeval.core.errors import InputError, plural, quoted
from imputeval.core.fits import Fit
from imputeval.core.protocols import Array
from imputeval.formulas import outcomes
from imputeval.tasks.families.shared import (
    ModelData,
    maximised,
    sums_by_group,
    warn_of_separation,
)


def fit(data: ModelData) -> Fit:
    from statsmodels.duration.hazard_regression import PHReg

    design = data.design.without_intercept()
    time, event = outcomes.survival_outcome(data.formula, data.table)
    entry = _entry(time, outcomes.entry_times(data.formula, data.table))
    strata = outcomes.strata_codes(data.formula, data.table)
    _require_variation_within(strata, design.x, design.names)
    df = data.df(int(event.sum()) - len(design.names))
    model = PHReg(time, design.x, event, entry, strata, data.offset, ties="efron")
    params, covariance = maximised(model, len(design.names))
    warn_of_separation(design.names, covariance)
    if data.needs_sandwich:
        risk, scores = np.exp(design.x @ params + data.offset), np.zeros_like(design.x)
        for stratum in np.unique(strata[event == 1]):
            rows = strata == stratum
            scores[rows] = _score_residuals(
                design.x[rows], risk[rows], entry[rows], time[rows], event[rows] == 1
            )
        covariance = data.sandwich(covariance, scores, corrected=False)  # as in R's coxph
    return design.as_fit(params, covariance, df, data.terms, "log hazard ratio")


def _entry(time: Array, entry: Array | None) -> Array:
    """The first moment at which each row is at risk."""
    if wrong := int((~(time >= 0) | (False if entry is None else ~(entry >= 0))).sum()):
        raise InputError(
            f"The survival time is negative or undefined in {plural(wrong, 'row')}. If imputed "
            "values are the cause, add a rule such as 'time > 0'."
        )
    if entry is None:
        return np.zeros(len(time))
    if wrong := int((entry >= time).sum()):
        raise InputError(
            f"In {plural(wrong, 'row')} the time is not after the entry. Leave those out by "
            "`subset` or, if imputed values are the cause, add a rule such as 'entry < time'."
        )
    # statsmodels counts a row as at risk at its entry time. R does so only after it.
    return np.asarray(np.nextafter(entry, np.inf))


def _require_variation_within(strata: Array, x: Array, names: list[str]) -> None:
    means = sums_by_group(x, strata) / np.bincount(strata)[:, None]
    spreads = (x - means[strata]).std(axis=0)
    if constant := [name for name, sd in zip(names, spreads, strict=True) if sd < 1e-10]:
        raise InputError(f"{quoted(constant)} does not vary within the strata. Leave it out.")


def _score_residuals(x: Array, risk: Array, entry: Array, time: Array, died: Array) -> Array:
    """Each row's part of one stratum's score (Therneau and Grambsch, 2000, section 4.5).

    statsmodels' own residuals ignore Efron's method, and take quadratic time.

    1. Of d deaths at one time, the j-th (from 0) is set against the risk set less j / d of them.
    2. That gives each death an increment of the hazard, and a mean of x.
    3. A row's residual is x less that mean if it dies, less its risk times the sum of
       (x - mean) × increment over the deaths at which it is at risk.
    """
    times, tie, counts = np.unique(time[died], return_inverse=True, return_counts=True)
    first, after = np.searchsorted(times, entry), np.searchsorted(times, time, "right")
    weighted, size = risk[:, None] * np.c_[np.ones(len(x)), x], len(times) + 1
    # Summed from the last time back, where risk sets are small, so that no digits are lost.
    leaving = sums_by_group(weighted, after, size) - sums_by_group(weighted, first, size)
    at_risk = np.cumsum(leaving[::-1], axis=0)[::-1][1:]
    owner = np.sort(tie)
    removed = (np.arange(len(owner)) - np.searchsorted(owner, owner)) / counts[owner]
    sums = at_risk[owner] - removed[:, None] * sums_by_group(weighted[died], tie)[owner]
    means = sums[:, 1:] / sums[:, :1]
    increments = np.c_[np.ones(len(means)), means] / sums[:, :1]
    cumulative = np.cumsum(sums_by_group(increments, owner + 1, size), axis=0)
    exposure = cumulative[after] - cumulative[first]
    exposure[died] -= sums_by_group(removed[:, None] * increments, owner)[tie]
    residuals: Array = -risk[:, None] * (x * exposure[:, :1] - exposure[:, 1:])
    residuals[died] += x[died] - (sums_by_group(means, owner) / counts[:, None])[tie]
    return residuals
