"""The terms of a trend, with squares and products chosen by the data."""

import math

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.design import Encoder

# Factors of a square or product stop at this many standard deviations, so no outlier is squared.
_REACH = 4.0
_MAX_FEATURES = 60
_ROWS_A_FEATURE = 15
# All features are kept unless they predict this much worse than a selection of them.
_TOLERATED = 1.2
_SHORTLIST = 8
# Terms are chosen on about this many rows at most; a curve too faint for them does no harm.
_MAX_ROWS = 4000
# A twentieth of a row's worth of shrinkage keeps collinear and absent features harmless.
_RIDGE = 0.05


class Terms:
    """The terms that predict centred responses `y` (responses × rows) from standardised features
    `x` (features × rows). With `curved`, there is one response.

    Every feature is a term if the rows allow, as leaving out a weak one biases an analysis that
    uses it. Otherwise features enter by forward selection on BIC, as squares and products do.
    """

    def __init__(self, x: Array, y: Array, *, curved: bool) -> None:
        rows = x.shape[1]
        related = self._linear = np.arange(len(x))
        self._pairs = np.empty((2, 0), np.intp)
        if len(x) > min(max(rows // _ROWS_A_FEATURE, 3), _MAX_FEATURES):
            related = _most_related(x, y)
            stacked = np.vstack([np.ones(rows), x[related], y])
            chosen = _forward(stacked, 1, len(y), min(rows // 2, _MAX_FEATURES))
            few = stacked[[0, *(1 + np.array(chosen, int))]]
            affordable = len(x) <= min(2 * rows / 3, _MAX_FEATURES)
            if not affordable or _error(stacked[: -len(y)], y) > _TOLERATED * _error(few, y):
                self._linear = related[sorted(chosen)]
        if curved and len(x):
            if rows > _MAX_ROWS:  # the same rows for every imputation, but in no pattern
                some = np.sort(np.random.default_rng(0).choice(rows, _MAX_ROWS, replace=False))
                x, y = x.take(some, axis=1), y.take(some, axis=1)
            self._pairs = related[_curves(self.of(x)[:-1], x[related], y[0])]
            if len(self._linear) < len(x):
                self._linear = np.union1d(self._linear, self._pairs)

    def of(self, x: Array) -> Array:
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
            first, second = factors.clip(-_REACH, _REACH, out=factors)
            np.multiply(first, second, out=terms[width:-1])
        return terms

    def described(self, features: Encoder) -> Encoder:
        """What `fit_logistic` must know of the terms after the intercept. A product is a number."""
        own = np.concatenate([self._linear, self._pairs[0]])
        levels = features.levels[own].astype(float)
        levels[len(self._linear) :] = np.nan
        return Encoder(features.owners[own], levels, features.centres[own], features.spreads[own])


def coefficients(terms: Array, y: Array) -> Array:
    """Least squares, as responses × terms."""
    return np.linalg.solve(ridged_gram(terms), terms @ y.T).T


def ridged_gram(terms: Array) -> Array:
    """The terms' sums of products, with a ridge on all but the intercept."""
    gram: Array = terms @ terms.T
    gram.flat[len(gram) + 1 :: len(gram) + 1] += _RIDGE
    return gram


def _error(terms: Array, y: Array) -> float:
    """The error on new rows, by generalised cross-validation."""
    residuals = y - coefficients(terms, y) @ terms
    return float(np.square(residuals).sum() / (1 - len(terms) / (y.shape[1] + 1)) ** 2)


def _most_related(x: Array, y: Array) -> Array:
    related = np.square(x @ y.T).sum(axis=1) / (np.einsum("fr,fr->f", x, x) + _RIDGE)
    return np.sort(np.argsort(-related.round(6), kind="stable")[: 2 * _MAX_FEATURES])


def _curves(linear: Array, factors: Array, y: Array) -> Array:
    """The pairs of factors, as 2 × pairs, whose products earn a place beside the linear terms."""
    residuals = y - coefficients(linear, y) @ linear
    factors = factors.clip(-_REACH, _REACH)
    squares = factors * factors
    # Two matrix products screen all pairs at once.
    promise = np.triu(np.square((factors * residuals) @ factors.T) / (squares @ squares.T + 1))
    best = np.argsort(-promise.round(6).ravel(), kind="stable")[:_SHORTLIST]
    pairs = np.array(np.divmod(best, len(factors)))
    stacked = np.vstack([linear, factors[pairs[0]] * factors[pairs[1]], y])
    # With many factors, the best of their pairs stands out by chance too.
    rivals = max(len(factors) ** 2 / 50, 1)
    return pairs[:, _forward(stacked, len(linear), 1, len(y) // _ROWS_A_FEATURE, rivals)]


def _forward(stacked: Array, given: int, responses: int, most: int, rivals: float = 1) -> list[int]:
    """Forward selection on BIC. `stacked` holds the given terms, candidates, then responses."""
    rows, gram = stacked.shape[1], ridged_gram(stacked)
    cross = gram[:given, given:]
    left = gram[given:, given:] - cross.T @ np.linalg.solve(gram[:given, :given], cross)
    needed = 1 - (rows * rivals**2) ** (-1 / rows)
    chosen: list[int] = []
    while len(chosen) < most:
        variances = left.diagonal()
        explained = np.square(left[-responses:, :-responses]).sum(axis=0)
        shares = explained / (variances[:-responses] + _RIDGE) / variances[-responses:].sum()
        best = int(shares.round(9).argmax())
        if shares[best] <= needed:
            break
        chosen.append(best)
        pivot = left[best] / math.sqrt(variances[best])
        left -= pivot[:, None] * pivot
    return chosen
