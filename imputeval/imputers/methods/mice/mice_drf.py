"""The imputer `mice_drf`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal, Model
from imputeval.imputers.models.randomness import RandomDraws, random_key
from imputeval.tables.matrix import centre_and_spread
from imputeval.tables.onehot import Encoder

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees
    from imputeval.trees.moments import Sample

# Each tree draws its own frequencies, so a few are enough for the forest to cover the kernel.
_FREQUENCIES = 3
# The kernel's bandwidth is the median distance of two values. This many pairs estimate it well.
_BANDWIDTH_PAIRS = 500
# Many draws share this many forests, as a forest for each would be slow.
_FITS = 3


@dataclass(frozen=True)
class MiceDrf(ChainedImputer):
    """Fill each gap with an observed value, by the weights of a distributional random forest.

    In each of `sweeps` sweeps, for each incomplete column:

    1. For each of `trees` trees, divide the observed rows at random into two halves.
    2. Grow the tree on one half. It splits on random Fourier features of the column, and so on its
       whole distribution. Nodes of `min_node_size` rows or fewer are not split.
    3. For each gap, pick a tree, and then a donor from the other half that is in the gap's leaf.

    Reference: Ćevid et al. (2022), Journal of Machine Learning Research 23(333).
    """

    sweeps: Count = 5
    trees: Count = 10
    min_node_size: Count = 15

    def fit_count(self, chain: Chain, column: int) -> int:
        return _FITS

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
        rules = moments.SplitRules(
            lines=False,
            min_split=self.min_node_size + 1,
            min_leaf=2,
            penalty=1e-6,
            candidates=candidates,
        )
        samples = _samples(observed, nominal, self.trees, rng)
        forest = moments.grow(x.T, samples, rules, random_key(rng))
        return _ForestDonors(encoder, forest, observed)


@dataclass(frozen=True)
class _ForestDonors:
    encoder: Encoder
    forest: FittedTrees
    observed: Array

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        """Pick a tree at random, and then a donor from the row's leaf in it."""
        leaves = self.forest.leaves(self.encoder.encode(values))
        chosen = leaves[random.below(len(leaves), n), np.arange(len(values))[:, None]]
        minus_sizes, starts = self.forest.links[chosen].transpose(2, 0, 1)
        return np.asarray(
            self.observed[self.forest.donor_rows[starts + random.below(-minus_sizes, n)]]
        )


def _samples(
    observed: Array, nominal: bool, trees: int, rng: np.random.Generator
) -> Iterator[Sample]:
    """For each tree: two halves of the rows, and Fourier features of a Gaussian kernel."""
    from imputeval.trees.moments import Sample

    values, which = np.unique(observed, return_inverse=True)
    centre, spread = centre_and_spread(observed)
    distances = np.abs(np.diff(rng.choice(observed, _BANDWIDTH_PAIRS))) / spread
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
        splitting_rows, donors = np.array_split(rng.permutation(len(observed)), 2)
        yield Sample(features[which], splitting_rows, donors)
