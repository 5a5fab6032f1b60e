"""Steps 1 to 3 of `mice_hybrid`, for numbers and ordered levels: the trend, the tree, the draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_hybrid.donors import Donors, LeafRows, ObservedValues
from imputeval.imputers.methods.mice.mice_hybrid.learner import MIN_LEAF, Learner
from imputeval.imputers.methods.mice.mice_hybrid.terms import RIDGE, Terms
from imputeval.imputers.models.base import Model, draws_per_fit
from imputeval.imputers.models.least_squares import ridged_gram
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.onehot import Encoder

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees

# The Bayesian bootstrap draws gamma weights of shape 1. Normalised among k donors, those vary too
# little, and the shape (k − 2) / k corrects that. This is its value for 10 donors.
_GAMMA_SHAPE = 0.8
# A random share of the rows chooses the splits, so that uncertain splits vary between imputations.
# Where donors are not shifted, nothing makes up for a missed split, so there all rows are used.
_SPLITTING_SHARE = 0.7
# The floor under 1 − leverage. A row that alone decides a coefficient has leverage 1.
_LEVERAGE_MARGIN = 0.1


@dataclass(frozen=True)
class _TrendAndTree:
    encoder: Encoder
    terms: Terms
    slopes: Array
    tree: FittedTrees

    def terms_and_leaves(self, values: Array) -> tuple[Array, Array]:
        """The rows' terms, as terms × rows, and their leaves."""
        terms = self.terms.evaluate(self.encoder.encode(values).T)
        terms[-1] = self.slopes @ terms[:-1]
        return terms[:-1], self.tree.leaves(terms[1:].T)[0]


@dataclass(frozen=True)
class _NumericModel:
    fitted: _TrendAndTree
    slopes: Array
    donors: Donors

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        terms, leaves = self.fitted.terms_and_leaves(values)
        # Summed row by row: BLAS's rounding depends on a row's place.
        trend = (np.ascontiguousarray(terms.T) * self.slopes).sum(axis=1)
        return self.donors.draw(trend, leaves, n, random)


class NumericLearner(Learner):
    """Every draw has its own coefficients and donor weights. A few trees serve all draws."""

    fit_count = 4

    def __init__(
        self,
        predictors: Array,
        rows: Array,
        observed: Array,
        *,
        shiftable: bool = True,
        floor: float = -np.inf,
    ) -> None:
        super().__init__(predictors, rows, observed)
        self._values = ObservedValues(observed, shiftable, floor)

    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        fitted, posterior_draws = self._fit(chain, 1, rng)
        return _NumericModel(fitted, *next(posterior_draws))

    def draws(self, chain: Chain, values: Array, n: int, rng: np.random.Generator) -> Array:
        draws, random = [], RandomDraws(rng, len(values))
        for size in draws_per_fit(n, self.fit_count):
            fitted, posterior_draws = self._fit(chain, size, rng, new_tree=n > 1)
            terms, leaves = fitted.terms_and_leaves(values)
            for slopes, donors in posterior_draws:
                draws.append(donors.draw(slopes @ terms, leaves, 1, random))
        return np.hstack(draws)

    def _fit(
        self, chain: Chain, n: int, rng: np.random.Generator, *, new_tree: bool = False
    ) -> tuple[_TrendAndTree, Iterator[tuple[Array, Donors]]]:
        """The least-squares trend with its tree, and `n` draws of the slopes and the donors."""
        y = self._values.standard
        features, reselected = self.update_terms(chain, y[None])
        terms = features[:-1]
        influence = np.linalg.inv(ridged_gram(terms, RIDGE)) @ terms
        slopes = influence @ y
        trend = features[-1] = slopes @ terms
        # 1 / (1 − leverage) turns a residual into the one that the row would have if left out.
        inflation = 1 / np.maximum(1 - np.einsum("tr,tr->r", influence, terms), _LEVERAGE_MARGIN)
        left_out_residuals = (y - trend) * inflation
        leverage_corrections = (y - trend) * (np.sqrt(inflation) - 1)
        nodes = self._leaves(features[1:], reselected or new_tree, rng)
        leaves = LeafRows(nodes, len(self._tree.links), leverage_corrections, rng)

        def posterior_draws() -> Iterator[tuple[Array, Donors]]:
            for _ in range(n):
                weights = rng.gamma(_GAMMA_SHAPE, 1 / _GAMMA_SHAPE, len(y))
                # The weighted fit to first order, which saves solving it again.
                drawn = slopes + influence @ ((weights - 1) * left_out_residuals)
                yield drawn, Donors(self._values, leaves, drawn @ terms, weights)

        return _TrendAndTree(self.encoder, self.terms, slopes, self._tree), posterior_draws()

    def _leaves(self, features: Array, reselected: bool, rng: np.random.Generator) -> Array:
        """The rows' leaves, in the kept tree if it still has donors in all of them."""
        from imputeval.trees import moments

        if not reselected:
            leaves = self._tree.leaves(features.T)[0]
            leaf_count = (len(self._tree.links) + 1) // 2
            if np.count_nonzero(np.bincount(leaves)) == leaf_count:
                return np.asarray(leaves)
        rows = np.arange(len(self.rows))
        sums = moments.line_moments(features[-1], self._values.standard)
        splitting_rows = rows
        if self._values.shiftable:
            splitting_rows = rows[rng.random(len(rows)) < _SPLITTING_SHARE]
        sample = moments.Sample(sums, splitting_rows, rows)
        penalty = moments.chance_gain(len(features))
        rules = moments.SplitRules(
            lines=True, min_split=2 * MIN_LEAF, min_leaf=MIN_LEAF, penalty=penalty
        )
        self._tree: FittedTrees = moments.grow(features, [sample], rules)
        return np.asarray(self._tree.leaves(features.T)[0])
