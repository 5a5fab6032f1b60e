"""The model of a column with an order: a least-squares trend, and a tree of lines along it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.design import Encoder
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_hybrid.donors import Donors, Leaves, Scale
from imputeval.imputers.methods.mice.mice_hybrid.learner import MIN_LEAF, Learner
from imputeval.imputers.methods.mice.mice_hybrid.terms import Terms, ridged_gram
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.randomness import RandomDraws

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees

# The Bayesian bootstrap's weights have shape 1. Among k donors they vary too little, and
# (k − 2)/k would be right; this is the figure for 10.
_SHAPE = 0.8
# This share of the rows chooses a tree's splits, so that doubtful ones vary among imputations.
# A short scale's donors cannot be moved to make up for a lost split, so there all rows choose.
_LEARNING = 0.7


@dataclass(frozen=True)
class _Locator:
    encoder: Encoder
    terms: Terms
    slopes: Array
    tree: FittedTrees

    def locate(self, values: Array) -> tuple[Array, Array]:
        """The rows' terms, as terms × rows, and their leaves."""
        terms = self.terms.of(self.encoder(values).T)
        terms[-1] = self.slopes @ terms[:-1]
        return terms[:-1], self.tree.leaves(terms[1:].T)[0]


@dataclass(frozen=True)
class _NumericModel:
    locator: _Locator
    slopes: Array
    donors: Donors

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        terms, leaves = self.locator.locate(values)
        # Summed row by row: BLAS rounds a row differently according to its place.
        trend = (np.ascontiguousarray(terms.T) * self.slopes).sum(axis=1)
        return self.donors.draw(trend, leaves, n, random)


class NumericLearner(Learner):
    """Slopes and donors are redrawn for every imputation, under one Bayesian bootstrap of the
    rows (Rubin, 1981). The trees are small, so a few can serve all draws.
    """

    pool = 4

    def __init__(
        self,
        predictors: Array,
        rows: Array,
        observed: Array,
        *,
        movable: bool = True,
        floor: float = -np.inf,
    ) -> None:
        super().__init__(predictors, rows, observed)
        self._scale = Scale(observed, movable, floor)

    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        locator, versions = self._study(chain, 1, rng)
        return _NumericModel(locator, *next(versions))

    def draws(self, chain: Chain, values: Array, n: int, rng: np.random.Generator) -> Array:
        draws, random = [], RandomDraws(rng, len(values))
        for size in self.shares(n):
            locator, versions = self._study(chain, size, rng, new_tree=n > 1)
            terms, leaves = locator.locate(values)
            draws += [donors.draw(slopes @ terms, leaves, 1, random) for slopes, donors in versions]
        return np.hstack(draws)

    def _study(
        self, chain: Chain, n: int, rng: np.random.Generator, *, new_tree: bool = False
    ) -> tuple[_Locator, Iterator[tuple[Array, Donors]]]:
        y = self._scale.standard
        features, fresh = self.visit(chain, y[None])
        terms = features[:-1]
        influence = np.linalg.inv(ridged_gram(terms)) @ terms
        slopes = influence @ y
        trend = features[-1] = slopes @ terms
        # A row pulls the fit towards itself: if it were left out, its residual would be larger.
        growth = 1 / np.maximum(1 - np.einsum("tr,tr->r", influence, terms), 0.1)
        errors, restored = (y - trend) * growth, (y - trend) * (np.sqrt(growth) - 1)
        nodes = self._leaves(features[1:], fresh or new_tree, rng)
        leaves = Leaves(nodes, len(self._tree.links), restored, rng)

        def versions() -> Iterator[tuple[Array, Donors]]:
            for _ in range(n):
                weights = rng.gamma(_SHAPE, 1 / _SHAPE, len(y))
                drawn = slopes + influence @ ((weights - 1) * errors)
                yield drawn, Donors(self._scale, leaves, drawn @ terms, weights)

        return _Locator(self.encoder, self.terms, slopes, self._tree), versions()

    def _leaves(self, features: Array, fresh: bool, rng: np.random.Generator) -> Array:
        """The rows' leaves, in the kept tree if it still has donors in all of them."""
        from imputeval.trees import moments

        if not fresh:
            leaves = self._tree.leaves(features.T)[0]
            if np.count_nonzero(np.bincount(leaves)) == (len(self._tree.links) + 1) // 2:
                return np.asarray(leaves)
        rows = np.arange(len(self.rows))
        sums = moments.line_moments(features[-1], self._scale.standard)
        learners = rows[rng.random(len(rows)) < _LEARNING] if self._scale.movable else rows
        sample = moments.Sample(sums, learners, rows)
        rules = moments.Rules(True, 2 * MIN_LEAF, MIN_LEAF, moments.chance_gain(len(features)))
        self._tree: FittedTrees = moments.grow(features, [sample], rules)
        return np.asarray(self._tree.leaves(features.T)[0])
