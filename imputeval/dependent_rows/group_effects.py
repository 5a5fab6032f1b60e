"""A group's random intercept, as a predictor that any imputer can use."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, standardised

# Of levels without an order, only the commonest get an effect, which bounds the table's width.
_COMMONEST_LEVELS = 3
_CORRELATION_LIMITS = 0.02, 0.98


def as_numbers(matrix: Matrix, column: int) -> list[Array]:
    """A column as itself, or as indicators of its commonest levels. Gaps stay gaps."""
    values = matrix.values[:, column]
    if matrix.levels[column] <= 2 or matrix.ordered[column]:
        return [values]
    counts = np.bincount(values[~np.isnan(values)].astype(np.intp))
    commonest = np.argsort(-counts, kind="stable")[:_COMMONEST_LEVELS]
    return [np.where(np.isnan(values), np.nan, values == code) for code in commonest]


def with_group_effects(
    matrix: Matrix, groups: Array, columns: Array, rng: np.random.Generator | None
) -> Matrix:
    """The table with a further predictor for each of the columns: the effect of the row's group.

    1. Regress the column on the others, and split the residuals' variance into a part between
       groups and a part within them.
    2. With `rng`, draw each group's intercept from its posterior, as the Gibbs sampler of a mixed
       model does (Schafer and Yucel, 2002). All gaps of a group share that draw, so imputing keeps
       the variance between groups.
    3. Without `rng`, predict the intercept from the group's other rows (Henderson's predictor).
       With the row itself, a model would learn to rely on a value that a gap does not have.
    """
    scaled = standardised(matrix.values)
    predictors, effects = np.nan_to_num(scaled), {}
    for column in columns:
        others = np.delete(predictors, column, axis=1)
        for number, values in enumerate(as_numbers(matrix, column), 1):
            target = standardised(values[:, None])[:, 0]
            name = f"{matrix.names[column]} in its group {number}"
            effects[name] = _intercepts(target, others, groups, rng)
    return matrix.with_columns(effects)


def _intercepts(
    values: Array, predictors: Array, groups: Array, rng: np.random.Generator | None
) -> Array:
    observed = ~np.isnan(values)
    x = np.column_stack([np.ones(observed.sum()), predictors[observed]])
    # A Bayesian bootstrap of whole groups carries the slopes' uncertainty.
    weights = rng.standard_exponential(groups.max() + 1) if rng else np.ones(groups.max() + 1)
    weighted = x.T * weights[groups[observed]]
    slopes = np.linalg.solve(weighted @ x + np.eye(x.shape[1]), weighted @ values[observed])
    residuals = np.zeros(len(values))
    residuals[observed] = values[observed] - x @ slopes
    counts, totals = np.bincount(groups, observed), np.bincount(groups, residuals)

    other_counts, other_totals = counts[groups] - observed, totals[groups] - residuals
    variance = max(np.square(residuals[observed]).mean(), 1e-300)
    covariance = residuals @ other_totals / max(other_counts[observed].sum(), 1)
    correlation = np.clip(covariance / variance, *_CORRELATION_LIMITS)
    prior_rows = (1 - correlation) / correlation  # the within variance over the between variance
    if rng is None:
        return np.asarray(other_totals / (other_counts + prior_rows))
    spreads = np.sqrt(variance * (1 - correlation) / (counts + prior_rows))
    return np.asarray(rng.normal(totals / (counts + prior_rows), spreads)[groups])
