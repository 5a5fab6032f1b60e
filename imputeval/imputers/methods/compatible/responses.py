"""Auxiliary columns that follow the model's curves, such as a later measurement of the outcome.

Given such a column, a predictor is far from what a regression can describe: it may have two modes.
So the column informs the predictor as the outcome does, through its likelihood.
"""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.methods.compatible.regression import draw_linear

_ROWS_PER_TERM = 5


def follows_curves(values: Array, linear: Array, terms: Array) -> bool:
    """Whether the terms predict the values better, by BIC, than the `linear` features alone."""
    designs = [np.column_stack([terms[:, 0], linear]), np.column_stack([terms, linear])]
    if (rows := len(values)) < _ROWS_PER_TERM * designs[1].shape[1]:
        return False
    criteria = []
    for design in designs:
        slopes, _, rank, _ = np.linalg.lstsq(design, values, rcond=1e-8)
        squares = np.square(values - design @ slopes).sum() + 1e-8
        criteria.append(rows * np.log(squares) + rank * np.log(rows))
    return bool(criteria[1] < criteria[0])


class Responses:
    """Normal regressions, each on the model's terms, the `others` and the responses before it.

    `terms` is standardised, with the intercept first. All arguments have a row for each row.
    """

    def __init__(
        self, responses: Array, terms: Array, others: Array, rng: np.random.Generator
    ) -> None:
        usable, width = np.isfinite(terms).all(axis=1), terms.shape[1]
        slopes, remainders = [], []
        for number, values in enumerate(responses.T):
            x = np.hstack([terms, others, responses[:, :number]])
            coefficients, sigma, _ = draw_linear(x[usable], values[usable], rng)
            slopes.append(coefficients[:width] / sigma)
            remainders.append((values - x[:, width:] @ coefficients[width:]) / sigma)
        self._slopes, self._remainders = np.column_stack(slopes), np.column_stack(remainders)

    def log_likelihood(self, terms: Array, rows: Array) -> Array:
        """Rows × candidates, from rows × candidates × terms."""
        residuals = self._remainders[rows, None] - terms @ self._slopes
        return np.asarray(-0.5 * np.square(residuals).sum(axis=2))
