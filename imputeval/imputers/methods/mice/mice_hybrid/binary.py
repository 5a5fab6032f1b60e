"""The models of columns with two values, and of levels without an order."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.design import Encoder
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_hybrid.learner import MIN_LEAF, Learner
from imputeval.imputers.methods.mice.mice_hybrid.terms import Terms
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.logistic import Logistic, fit_logistic
from imputeval.imputers.models.randomness import RandomDraws

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees

# A leaf's offset has a normal prior with this precision, which keeps pure leaves finite.
_OFFSET_PRECISION = 0.1


@dataclass(frozen=True)
class _BinaryModel:
    encoder: Encoder
    terms: Terms
    logistic: Logistic
    tree: FittedTrees
    offsets: Array
    outcomes: Array

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        terms = self.terms.of(self.encoder(values).T)
        logits = _logits(self.logistic, terms)
        terms[-1] = _chances(logits)
        chances = _chances(logits + self.offsets[self.tree.leaves(terms[1:].T)[0]])
        return np.asarray(self.outcomes[(random.uniform(n) < chances[:, None]).astype(np.intp)])


class BinaryLearner(Learner):
    """A logistic trend under a Bayesian bootstrap, with an offset for each leaf of a tree."""

    pool = 5

    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        outcomes = np.array([self.observed.min(), self.observed.max()])
        y, weights = (self.observed > outcomes[0]) * 1.0, rng.standard_exponential(len(self.rows))
        terms, fresh = self.visit(chain, (y - y.mean())[None])
        self._logistic: Logistic = fit_logistic(
            terms[1:-1].T,
            y,
            self.terms.described(self.encoder),
            ordered=True,  # or the commoner value would come first
            weights=weights,
            start=None if fresh else self._logistic,
        )
        logits = _logits(self._logistic, terms)
        terms[-1] = _chances(logits)
        if fresh:
            self._tree = _tree_of_residuals(terms[1:], y)
        offsets = np.zeros(len(self._tree.links))
        if len(offsets) > 1:
            _fit_offsets(offsets, self._tree.leaves(terms[1:].T)[0], logits, y, weights)
        return _BinaryModel(self.encoder, self.terms, self._logistic, self._tree, offsets, outcomes)


def _logits(logistic: Logistic, terms: Array) -> Array:
    intercepts, slopes = logistic.intercepts, logistic.slopes
    return np.asarray(intercepts[1] - intercepts[0] + (slopes[1] - slopes[0]) @ terms[1:-1])


def _chances(logits: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))


def _tree_of_residuals(features: Array, y: Array) -> FittedTrees:
    from imputeval.trees import moments

    chances, rows = features[-1], np.arange(len(y))
    variances = chances * (1 - chances) + 1e-3
    # The rows in most doubt are those on which noise gains most, so they set the penalty.
    penalty = moments.chance_gain(len(features)) * (variances @ variances) / variances.sum()
    sample = moments.Sample(np.column_stack([np.ones(len(y)), y - chances]), rows, rows)
    return moments.grow(features, [sample], moments.Rules(False, 2 * MIN_LEAF, MIN_LEAF, penalty))


def _fit_offsets(offsets: Array, leaves: Array, logits: Array, y: Array, weights: Array) -> None:
    """Newton steps, kept short enough not to overshoot."""
    for _ in range(10):
        chances = _chances(logits + offsets[leaves])
        pull = np.bincount(leaves, weights * (y - chances), len(offsets))
        stiffness = np.bincount(leaves, weights * chances * (1 - chances), len(offsets))
        steps = (pull - _OFFSET_PRECISION * offsets) / (stiffness + _OFFSET_PRECISION)
        offsets += steps.clip(-1.5, 1.5)
        if np.abs(steps).max() < 0.3:
            return
