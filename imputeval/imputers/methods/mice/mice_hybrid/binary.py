"""The model of a column with two values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_hybrid.learner import MIN_LEAF, Learner
from imputeval.imputers.methods.mice.mice_hybrid.terms import Terms
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.logistic import Logistic, expit, fit_logistic
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.onehot import Encoder

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees

# A leaf's offset has a normal prior with this precision, which keeps pure leaves finite.
_OFFSET_PRECISION = 0.1
# Newton steps for the offsets, in logits. Longer ones overshoot in a nearly pure leaf. After one
# this short, the next would be negligible.
_LONGEST_STEP, _SHORT_STEP = 1.5, 0.3


@dataclass(frozen=True)
class _BinaryModel:
    encoder: Encoder
    terms: Terms
    logistic: Logistic
    tree: FittedTrees
    offsets: Array
    outcomes: Array

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        terms = self.terms.evaluate(self.encoder.encode(values).T)
        logits = _logits(self.logistic, terms)
        terms[-1] = expit(logits)
        probabilities = expit(logits + self.offsets[self.tree.leaves(terms[1:].T)[0]])
        return np.asarray(
            self.outcomes[(random.uniform(n) < probabilities[:, None]).astype(np.intp)]
        )


class BinaryLearner(Learner):
    """A logistic trend under a Bayesian bootstrap, with an offset for each leaf of a tree."""

    fit_count = 5

    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        outcomes = np.array([self.observed.min(), self.observed.max()])
        y, weights = (self.observed > outcomes[0]) * 1.0, rng.standard_exponential(len(self.rows))
        terms, reselected = self.update_terms(chain, (y - y.mean())[None])
        self._logistic: Logistic = fit_logistic(
            terms[1:-1].T,
            y,
            self.terms.encoder_for(self.encoder),
            ordered=True,  # keeps the larger value as class 1
            weights=weights,
            start=None if reselected else self._logistic,
        )
        logits = _logits(self._logistic, terms)
        terms[-1] = expit(logits)
        if reselected:
            self._tree = _tree_of_residuals(terms[1:], y)
        offsets = np.zeros(len(self._tree.links))
        if len(offsets) > 1:
            _fit_offsets(offsets, self._tree.leaves(terms[1:].T)[0], logits, y, weights)
        return _BinaryModel(self.encoder, self.terms, self._logistic, self._tree, offsets, outcomes)


def _logits(logistic: Logistic, terms: Array) -> Array:
    intercepts, slopes = logistic.intercepts, logistic.slopes
    return np.asarray(intercepts[1] - intercepts[0] + (slopes[1] - slopes[0]) @ terms[1:-1])


def _tree_of_residuals(features: Array, y: Array) -> FittedTrees:
    """A regression tree of `y` less its fitted probability, which is the last feature."""
    from imputeval.trees import moments

    probabilities, rows = features[-1], np.arange(len(y))
    variances = probabilities * (1 - probabilities) + 1e-3
    # Splits gain most by chance among rows of high variance, so those weigh most in the penalty.
    penalty = moments.chance_gain(len(features)) * (variances @ variances) / variances.sum()
    sample = moments.Sample(np.column_stack([np.ones(len(y)), y - probabilities]), rows, rows)
    rules = moments.SplitRules(
        lines=False, min_split=2 * MIN_LEAF, min_leaf=MIN_LEAF, penalty=penalty
    )
    return moments.grow(features, [sample], rules)


def _fit_offsets(offsets: Array, leaves: Array, logits: Array, y: Array, weights: Array) -> None:
    """Move `offsets`, in place, to each leaf's posterior mode by Newton's method."""
    for _ in range(10):
        probabilities = expit(logits + offsets[leaves])
        gradient = np.bincount(leaves, weights * (y - probabilities), len(offsets))
        curvature = np.bincount(leaves, weights * probabilities * (1 - probabilities), len(offsets))
        steps = (gradient - _OFFSET_PRECISION * offsets) / (curvature + _OFFSET_PRECISION)
        offsets += steps.clip(-_LONGEST_STEP, _LONGEST_STEP)
        if np.abs(steps).max() < _SHORT_STEP:
            return
