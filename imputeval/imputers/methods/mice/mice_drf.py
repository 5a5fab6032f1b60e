"""Chained equations with distributional random forests."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.chain.design import Encoder
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal, Model
from imputeval.imputers.models.randomness import RandomDraws, random_key
from imputeval.tables.matrix import centre_and_spread

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees
    from imputeval.trees.moments import Sample

_FREQUENCIES = 3
# Draws share this many forests.
_POOL = 3


@dataclass(frozen=True)
class MiceDrf(ChainedImputer):
    """Fill each gap with an observed value, by the weights of a distributional random forest.

    Its trees split on random Fourier features of the column, and so on its whole distribution
    (Ćevid et al., 2022). They are honest: half the rows choose a tree's splits, and the others
    are its donors. Nodes of `min_node_size` rows or fewer are not split.
    """

    sweeps: Count = 5
    trees: Count = 10
    min_node_size: Count = 15

    def fit_count(self, chain: Chain, column: int, n: int) -> int:
        return _POOL

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        from imputeval.trees import moments

        observed = chain.observed_values(column)
        if observed.min() == observed.max():
            return Marginal(observed[:1])
        x, encoder = chain.design.training(predictors, chain.observed_rows[column])
        nominal = bool(chain.matrix.levels[column] and not chain.matrix.ordered[column])
        candidates = math.ceil(1.5 * math.sqrt(x.shape[1]))
        rules = moments.Rules(False, self.min_node_size + 1, 2, 1e-6, candidates)
        samples = _samples(observed, nominal, self.trees, rng)
        forest = moments.grow(x.T, samples, rules, random_key(rng))
        return _Weights(encoder, forest, observed)


@dataclass(frozen=True)
class _Weights:
    encoder: Encoder
    forest: FittedTrees
    observed: Array

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        """Every tree has the same say, which it shares among its leaf's donors."""
        leaves = self.forest.leaves(self.encoder(values))
        chosen = leaves[random.below(len(leaves), n), np.arange(len(values))[:, None]]
        minus_sizes, starts = self.forest.links[chosen].transpose(2, 0, 1)
        return np.asarray(self.observed[self.forest.listed[starts + random.below(-minus_sizes, n)]])


def _samples(
    observed: Array, nominal: bool, trees: int, rng: np.random.Generator
) -> Iterator[Sample]:
    """Each tree's halves, and its features of a Gaussian kernel as wide as the median distance."""
    from imputeval.trees.moments import Sample

    values, which = np.unique(observed, return_inverse=True)
    centre, spread = centre_and_spread(observed)
    distances = np.abs(np.diff(rng.choice(observed, 500))) / spread
    width = np.median(distances[distances > 0]) if distances.any() else 1.0
    for _ in range(trees):
        if len(values) == 2:  # every feature of two values gives the same splits
            features = np.array([[1.0, 0.0], [1.0, 1.0]])
        else:
            if nominal:  # the indicators of two levels are √2 apart
                angles = rng.standard_normal((len(values), _FREQUENCIES)) / math.sqrt(2)
            else:
                angles = np.outer(
                    (values - centre) / spread / width, rng.standard_normal(_FREQUENCIES)
                )
            features = np.column_stack([np.ones(len(values)), np.cos(angles), np.sin(angles)])
        learners, donors = np.array_split(rng.permutation(len(observed)), 2)
        yield Sample(features[which], learners, donors)
