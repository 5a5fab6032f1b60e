"""Logistic regression for levels: multinomial, or adjacent-category where they have an order."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.models.lbfgs import minimise
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.onehot import Encoder, levels_by_frequency

# The cost of a fit grows with the classes, so beyond this the rarest levels are modelled as one.
MAX_CLASSES = 60
# A normal prior with sd 2.5 on each coefficient keeps separated classes finite.
_PRIOR_PRECISION = 1 / 2.5**2
# Intercepts have a nearly flat prior, which only fixes their common level.
_INTERCEPT_PRECISION = 1e-3
# The prior of a nested category is this many times wider: see `_prior_deviations`.
_NESTED_WIDENING = 20


class Classes:
    """Level codes as class labels from 0: in their order if `ordered`, else the commonest first.

    Unordered levels beyond `limit` are pooled in the last class, and drawn from it by frequency.
    """

    def __init__(self, codes: Array, limit: int, ordered: bool = False) -> None:
        counts = np.bincount(codes.astype(np.intp))
        levels = np.flatnonzero(counts) if ordered else levels_by_frequency(codes)
        self.count = len(levels) if ordered else min(len(levels), limit)
        self._levels = levels[: self.count].astype(float)
        self._label_of = np.full(len(counts), self.count - 1)
        self._label_of[levels[: self.count]] = np.arange(self.count)
        pooled = levels[self.count - 1 :]
        self._pooled, self._shares = pooled, counts[pooled].cumsum() / counts[pooled].sum()

    def labels(self, codes: Array) -> Array:
        return np.asarray(self._label_of[codes.astype(np.intp)])

    def most_likely(self, probabilities: Array) -> Array:
        """A level for each row of classes × rows probabilities."""
        # A pooled class stands for its commonest level, which has only part of its probability.
        adjusted = np.vstack([probabilities[:-1], probabilities[-1] * self._shares[0]])
        return np.asarray(self._levels[adjusted.argmax(axis=0)])

    def sample(self, probabilities: Array, n: int, random: RandomDraws) -> Array:
        """Rows × n levels."""
        uniform = random.uniform(n)
        labels = np.zeros(uniform.shape, np.intp)
        for bound in probabilities[:-1].cumsum(axis=0):
            labels += uniform > bound[:, None]
        drawn: Array = self._levels[labels]
        if len(self._pooled) > 1:
            rare = self._pooled[np.searchsorted(self._shares[:-1], random.uniform(n))]
            drawn = np.where(labels == self.count - 1, rare, drawn)
        return drawn


@dataclass(frozen=True)
class Logistic:
    """Class k has the logit `intercepts[k] + slopes[k] @ features`."""

    classes: Classes
    intercepts: Array
    slopes: Array

    def probabilities(self, x: Array) -> Array:
        """Classes × rows."""
        logits = self.intercepts[:, None] + self.slopes @ x.T
        odds = np.exp(logits - logits.max(axis=0))
        return np.asarray(odds / odds.sum(axis=0))


def fit_logistic(
    x: Array,
    codes: Array,
    encoder: Encoder,
    *,
    ordered: bool = False,
    weights: Array | None = None,
    start: Logistic | None = None,
) -> Logistic:
    """The posterior mode for centred predictors `x`, searched from `start` if one is known.

    With an order, each step up the levels has the same slopes (Agresti's adjacent-category
    logits), so a thinly filled level borrows from its neighbours.
    """
    classes = start.classes if start else Classes(codes, MAX_CLASSES, ordered)
    labels, count, rows = classes.labels(codes), classes.count, len(codes)
    weights = np.ones(rows) if weights is None else weights
    sizes = np.bincount(labels, minlength=count)
    # Ordered classes, and any two, share one set of slopes. `contrast` is classes × sets of slopes.
    shared = ordered or count == 2
    contrast = (np.arange(count) - labels.mean())[:, None] if shared else np.eye(count)
    scale = _prior_deviations(x, labels, sizes, encoder)
    features = np.multiply(x.T, scale[:, None], dtype=np.float32)
    # Slopes of a class with few rows for its predictors are mostly noise, and are shrunk more.
    events = np.sort(sizes)[:-1].sum(keepdims=True) if shared else sizes
    ridge = (1 + np.square(len(np.unique(encoder.columns)) / events))[:, None]
    shape, observed_cells = (contrast.shape[1], len(features)), labels * rows + np.arange(rows)
    weights32, contrast32 = weights.astype(np.float32), contrast.astype(np.float32)

    def evaluate(point: Array) -> tuple[float, Array]:
        """Minus the log posterior and its gradient, in single precision for speed."""
        intercepts, slopes = point[:count], point[count:].reshape(shape)
        logits = slopes.astype(np.float32) @ features
        logits = contrast32 * logits if shared else logits
        logits += intercepts.astype(np.float32)[:, None]
        logits -= logits.max(axis=0)
        observed_logits = logits.take(observed_cells)
        errors = np.exp(np.maximum(logits, -40, out=logits), out=logits)  # tiny floats are slow
        totals = errors.sum(axis=0)
        errors *= weights32 / totals
        errors.ravel()[observed_cells] -= weights32
        prior_gradient = np.concatenate(
            [_INTERCEPT_PRECISION * intercepts, (ridge * slopes).ravel()]
        )
        slope_gradient = (contrast32.T @ errors if shared else errors) @ features.T
        gradient = np.concatenate([errors.sum(axis=1), slope_gradient.ravel()]) + prior_gradient
        return float(
            weights @ (np.log(totals) - observed_logits) + prior_gradient @ point / 2
        ), gradient

    # The preconditioner is the inverse Hessian of the model whose slopes are all 0.
    shares = sizes / rows
    variances, axes = np.linalg.eigh((features @ features.T).astype(float))
    spread = shares @ contrast**2 if shared else shares
    curvature = spread[:, None] * variances.clip(0) / 2 + ridge

    def precondition(gradient: Array) -> Array:
        slopes = (gradient[count:].reshape(shape) @ axes / curvature) @ axes.T
        return np.concatenate([2 * gradient[:count] / sizes, slopes.ravel()])

    intercepts, slopes = np.log(shares), np.zeros(shape)
    if start:
        intercepts = start.intercepts
        slopes = (start.slopes[1:2] - start.slopes[:1] if shared else start.slopes) / scale
    has_nested = bool((scale > _PRIOR_PRECISION**-0.5).any())
    point = np.concatenate([intercepts, slopes.ravel()])
    point = minimise(evaluate, precondition, point, separated=has_nested)
    return Logistic(classes, point[:count], contrast @ point[count:].reshape(shape) * scale)


def _prior_deviations(x: Array, labels: Array, sizes: Array, encoder: Encoder) -> Array:
    """Each feature's prior standard deviation.

    It is far wider for a category that is nested in the response, or the response in it, as states
    are in regions. The ordinary prior would let impossible pairs be drawn.
    """
    deviations = np.full(x.shape[1], _PRIOR_PRECISION**-0.5)
    indicators = np.flatnonzero(encoder.is_indicator)
    if not len(indicators):
        return deviations
    members = (labels == np.arange(len(sizes))[:, None]).astype(float)
    counts = np.round((members @ x + np.outer(sizes, encoder.centres))[:, indicators])
    _, starts, widths = np.unique(
        encoder.columns[indicators], return_index=True, return_counts=True
    )
    reference = sizes[:, None] - np.add.reduceat(counts, starts, axis=1)
    cells = np.add.reduceat((counts > 0).sum(axis=0), starts) + (reference > 0).sum(axis=0)
    levels = np.add.reduceat(counts.any(axis=0), starts, dtype=int) + reference.any(axis=0)
    # Nested: the cross table has no more occupied cells than it must have, and is not just sparse.
    nested = (levels > 1) & (cells == np.maximum(levels, len(sizes))) & (len(x) >= 3 * cells)
    deviations[indicators[np.repeat(nested, widths)]] *= _NESTED_WIDENING
    return deviations


def expit(logits: Array) -> Array:
    """The logistic function, in a form that cannot overflow. Importing scipy's is slow."""
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))
