"""Least squares and multinomial logistic regression, with draws from their posteriors.

Both are written here because the draws need the curvature at the optimum, which scikit-learn
does not expose, and because importing it would take longer than a typical ranking.
"""

import numpy as np

from imputeval.core.protocols import Array

# Directions with less variance than this share of the greatest are collinearity, not signal.
_COLLINEAR = 1e-10
# A normal prior with sd 2.5 on logistic coefficients keeps separated classes finite.
_PRIOR_PRECISION = 1 / 2.5**2
# A Newton step costs rows × parameters²; past this, the rarest classes are modelled as one.
_MAX_PARAMETERS = 400


class LeastSquares:
    """The regression of `y` on centred predictors `x` (rows × features).

    With fewer than two rows a coefficient, plain least squares is noise, so a ridge is added.
    """

    def __init__(self, x: Array, y: Array) -> None:
        rows = len(y)
        variances, axes = np.linalg.eigh(x.T @ x)
        keep = variances > _COLLINEAR * max(variances.max(initial=0.0), 1.0)
        variances, axes = variances[keep], axes[:, keep]
        penalised = variances + (x.shape[1] if rows < 2 * (len(variances) + 1) else 0)
        # The symmetric root does not depend on the signs that eigh gives the axes.
        self._root = (axes / np.sqrt(penalised)) @ axes.T
        self._rows = rows
        self.intercept = float(y.mean())
        self.slopes = axes @ (axes.T @ (x.T @ (y - self.intercept)) / penalised)
        self.fitted = self.predict(x)
        self._error = float(np.square(y - self.fitted).sum())
        self._freedom = max(rows - 1 - float((variances / penalised).sum()), 1.0)
        self.sigma = np.sqrt(self._error / self._freedom)

    def predict(self, x: Array) -> Array:
        return np.asarray(self.intercept + x @ self.slopes)

    def posterior(self, x: Array, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Means (rows × n) and residual deviations (n) under n draws of the parameters."""
        sigmas = np.sqrt(self._error / rng.chisquare(self._freedom, n))
        noise = rng.standard_normal((len(self.slopes) + 1, n)) * sigmas
        slopes = self.slopes[:, None] + self._root @ noise[1:]
        return self.intercept + noise[0] / np.sqrt(self._rows) + x @ slopes, sigmas


class Multinomial:
    """The logistic regression of level codes `y` on centred predictors, by Newton's method."""

    def __init__(self, x: Array, y: Array) -> None:
        design = _with_intercept(x)
        levels, inverse, counts = np.unique(y, return_inverse=True, return_counts=True)
        by_size = np.argsort(-counts, kind="stable")
        classes = min(len(levels), max(3, _MAX_PARAMETERS // design.shape[1] + 1))
        labels = np.minimum(by_size.argsort()[inverse], classes - 1)
        self._levels = levels[by_size[:classes]]
        self._last_class = y[labels == classes - 1]
        self._weights, self._precision = _newton(design, labels, classes)

    def most_likely(self, x: Array) -> Array:
        probabilities = _probabilities(_with_intercept(x), self._weights)
        # A pooled class stands for its commonest level, which has only a part of its chance.
        probabilities[-1] *= np.mean(self._last_class == self._levels[-1])
        return np.asarray(self._levels[probabilities.argmax(axis=0)])

    def sample(self, x: Array, n: int, rng: np.random.Generator, *, posterior: bool) -> Array:
        """Levels as rows × n; with `posterior`, each draw has its own parameters (Laplace)."""
        design = _with_intercept(x)
        shifts: Array = np.zeros((self._weights.size, n))
        if posterior and shifts.size:
            root = np.linalg.cholesky(self._precision)
            shifts = np.linalg.solve(root.T, rng.standard_normal(shifts.shape))
        labels = np.empty((len(x), n), np.intp)
        for draw in range(n):
            if posterior or draw == 0:
                weights = self._weights + shifts[:, draw].reshape(self._weights.shape)
                cumulative = _probabilities(design, weights)[:-1].cumsum(axis=0)
            labels[:, draw] = (rng.random(len(x)) > cumulative).sum(axis=0)
        drawn: Array = self._levels[labels]
        if self._last_class.min() < self._last_class.max():
            pooled = labels == len(self._levels) - 1
            drawn[pooled] = rng.choice(self._last_class, int(pooled.sum()))
        return drawn


def _with_intercept(x: Array) -> Array:
    return np.vstack([np.ones(len(x)), x.T]).T


def _probabilities(design: Array, weights: Array) -> Array:
    """Classes × rows; the first class is the reference and has no weights."""
    logits = np.zeros((len(weights) + 1, len(design)))
    np.matmul(weights, design.T, out=logits[1:])
    odds = np.exp(logits - logits.max(axis=0))
    return np.asarray(odds / odds.sum(axis=0))


def _newton(design: Array, labels: Array, classes: int) -> tuple[Array, Array]:
    """The posterior mode, as (classes − 1) × features, and the precision there."""
    rows, width = design.shape
    outcomes = labels == np.arange(1, classes)[:, None]
    weights = np.zeros((classes - 1, width))
    weights[:, 0] = np.log(outcomes.sum(axis=1) / (labels == 0).sum())
    prior = np.full(weights.shape, _PRIOR_PRECISION)
    prior[:, 0] = 1e-3

    def evaluate(weights: Array) -> tuple[float, Array]:
        probabilities = _probabilities(design, weights)
        likelihood = np.log(probabilities[labels, np.arange(rows)] + 1e-300).sum()
        return float((prior * weights**2).sum() / 2 - likelihood), probabilities[1:]

    loss, probabilities = evaluate(weights)
    precision = np.diag(prior.ravel())
    for _ in range(30 if classes > 1 else 0):
        gradient = ((outcomes - probabilities) @ design - prior * weights).ravel()
        precision = np.diag(prior.ravel()) + _information(design, probabilities)
        step = np.linalg.solve(precision, gradient)
        expected_gain = step @ gradient
        for _ in range(30):  # a full step can overshoot when classes are nearly separated
            new_loss, probabilities = evaluate(weights + step.reshape(weights.shape))
            if new_loss <= loss + 1e-9:
                break
            step /= 2
        weights, loss = weights + step.reshape(weights.shape), new_loss
        if expected_gain < 0.1:  # the step just taken was a third of a standard error
            break
    return weights, precision


def _information(design: Array, probabilities: Array) -> Array:
    """The Fisher information, summed over blocks of rows to bound memory."""
    if len(probabilities) == 1:
        weighted = design.T * np.sqrt(probabilities * (1 - probabilities))
        return np.asarray(weighted @ weighted.T)
    width = design.shape[1]
    information = np.zeros((len(probabilities) * width,) * 2)
    for start in range(0, len(design), 4096):
        block = design[start : start + 4096]
        weighted = probabilities[:, None, start : start + 4096] * block.T
        flat = weighted.reshape(-1, len(block))
        information -= flat @ flat.T
        for label, own in enumerate(weighted @ block):
            span = slice(label * width, (label + 1) * width)
            information[span, span] += own
    return information
