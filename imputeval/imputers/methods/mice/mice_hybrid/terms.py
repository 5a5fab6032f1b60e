"""The terms of a trend, with squares and products chosen by the data."""

import math

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.models.least_squares import ridged_gram
from imputeval.tables.onehot import Encoder

# The factors of a square or product are clipped at this many standard deviations, against outliers.
_FACTOR_LIMIT = 4.0
# With more features than this, or fewer rows for each, a regression on all may overfit or be slow.
_MAX_FEATURES, _ROWS_PER_FEATURE = 60, 15
# Even then all are kept, unless their prediction error is this many times that of a selection.
_TOLERATED_ERROR = 1.2
# Only this many products, the most promising, go on to the slower forward selection.
_SHORTLIST = 8
# Products are chosen on at most this many rows. A curve too faint to show in them does little harm.
_MAX_ROWS = 4000
# A small ridge keeps the fit defined when features are collinear or constant.
RIDGE = 0.05


class Terms:
    """The terms that predict centred responses `y` (responses × rows) from standardised features
    `x` (features × rows). `curved` adds squares and products, and needs a single response.

    Every feature is a term if the rows allow, as leaving out a weak one biases an analysis that
    uses it. Otherwise features enter by forward selection on BIC, as squares and products do.
    """

    def __init__(self, x: Array, y: Array, *, curved: bool) -> None:
        rows = x.shape[1]
        related = self._linear = np.arange(len(x))
        self._pairs = np.empty((2, 0), np.intp)
        if len(x) > min(max(rows // _ROWS_PER_FEATURE, 3), _MAX_FEATURES):
            related = _most_related(x, y)
            stacked = np.vstack([np.ones(rows), x[related], y])
            chosen = _forward_selection(stacked, 1, len(y), min(rows // 2, _MAX_FEATURES))
            few = stacked[[0, *(1 + np.array(chosen, int))]]
            affordable = len(x) <= min(2 * rows / 3, _MAX_FEATURES)
            if not affordable or _prediction_error(
                stacked[: -len(y)], y
            ) > _TOLERATED_ERROR * _prediction_error(few, y):
                self._linear = related[sorted(chosen)]
        if curved and len(x):
            if rows > _MAX_ROWS:  # a random sample, the same for every imputation
                some = np.sort(np.random.default_rng(0).choice(rows, _MAX_ROWS, replace=False))
                x, y = x.take(some, axis=1), y.take(some, axis=1)
            self._pairs = related[_select_products(self.evaluate(x)[:-1], x[related], y[0])]
            if len(self._linear) < len(x):
                self._linear = np.union1d(self._linear, self._pairs)

    def evaluate(self, x: Array) -> Array:
        """The terms' values, as terms × rows.

        The first is the intercept. A spare one at the end is for the trend, so that a tree can
        split on it and on the terms without their being copied.
        """
        width = 1 + len(self._linear)
        terms = np.empty((width + self._pairs.shape[1] + 1, x.shape[1]))
        terms[0] = 1.0
        x.take(self._linear, axis=0, out=terms[1:width], mode="clip")
        if self._pairs.size:
            factors = x[self._pairs]
            first, second = factors.clip(-_FACTOR_LIMIT, _FACTOR_LIMIT, out=factors)
            np.multiply(first, second, out=terms[width:-1])
        return terms

    def encoder_for(self, features: Encoder) -> Encoder:
        """The column and level of each term after the intercept, for `fit_logistic`'s priors."""
        encoder = features.select(np.concatenate([self._linear, self._pairs[0]]))
        encoder.levels[len(self._linear) :] = np.nan  # a product is not an indicator
        return encoder


def coefficients(terms: Array, y: Array) -> Array:
    """Least squares, as responses × terms."""
    return np.linalg.solve(ridged_gram(terms, RIDGE), terms @ y.T).T


def _prediction_error(terms: Array, y: Array) -> float:
    """The error on new rows, by generalised cross-validation."""
    residuals = y - coefficients(terms, y) @ terms
    return float(np.square(residuals).sum() / (1 - len(terms) / (y.shape[1] + 1)) ** 2)


def _most_related(x: Array, y: Array) -> Array:
    """The features that correlate most with the responses: the candidates for selection."""
    related = np.square(x @ y.T).sum(axis=1) / (np.einsum("fr,fr->f", x, x) + RIDGE)
    return np.sort(np.argsort(-related.round(6), kind="stable")[: 2 * _MAX_FEATURES])


def _select_products(linear: Array, factors: Array, y: Array) -> Array:
    """The pairs of factors, as 2 × pairs, whose products improve on the linear terms by BIC."""
    residuals = y - coefficients(linear, y) @ linear
    factors = factors.clip(-_FACTOR_LIMIT, _FACTOR_LIMIT)
    squares = factors * factors
    # Two matrix products screen all pairs at once.
    gains = np.triu(np.square((factors * residuals) @ factors.T) / (squares @ squares.T + 1))
    best = np.argsort(-gains.round(6).ravel(), kind="stable")[:_SHORTLIST]
    pairs = np.array(np.divmod(best, len(factors)))
    stacked = np.vstack([linear, factors[pairs[0]] * factors[pairs[1]], y])
    # The best of many pairs looks good by chance, so BIC's penalty grows with their number.
    comparisons = max(len(factors) ** 2 / 50, 1)
    return pairs[
        :, _forward_selection(stacked, len(linear), 1, len(y) // _ROWS_PER_FEATURE, comparisons)
    ]


def _forward_selection(
    stacked: Array, given: int, responses: int, most: int, comparisons: float = 1
) -> list[int]:
    """Forward selection on BIC. `stacked` holds the given terms, candidates, then responses."""
    rows, gram = stacked.shape[1], ridged_gram(stacked, RIDGE)
    cross = gram[:given, given:]
    residual_gram = gram[given:, given:] - cross.T @ np.linalg.solve(gram[:given, :given], cross)
    # The share of the residual variance that a term must explain to lower BIC.
    needed = 1 - (rows * comparisons**2) ** (-1 / rows)
    chosen: list[int] = []
    while len(chosen) < most:
        variances = residual_gram.diagonal()
        explained = np.square(residual_gram[-responses:, :-responses]).sum(axis=0)
        shares = explained / (variances[:-responses] + RIDGE) / variances[-responses:].sum()
        best = int(shares.round(9).argmax())
        if shares[best] <= needed:
            break
        chosen.append(best)
        pivot = residual_gram[best] / math.sqrt(variances[best])
        residual_gram -= pivot[:, None] * pivot
    return chosen
