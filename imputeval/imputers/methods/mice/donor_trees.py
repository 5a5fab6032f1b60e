"""What `mice_cart` and `mice_rf` share: a gap takes the value of a donor from its leaves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.chain.tree_data import TreeData
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.randomness import RandomDraws

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees
    from imputeval.trees.forest import Forest


# For many draws, this many forests' worth of trees are grown once, and each draw takes a random
# subset of them as its forest. That is much faster than growing a forest for each draw.
_FORESTS = 5


@dataclass(frozen=True)
class _LeafDonors:
    trees: FittedTrees
    observed: Array

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        return np.asarray(self.observed[self.trees.donors(values, random.uniform(n))])


class DonorTreeImputer(ChainedImputer):
    """A subclass says in `forest` how its trees are grown."""

    def forest(self, data: TreeData) -> Forest:
        raise NotImplementedError

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        data = TreeData(chain, column, predictors)
        return _LeafDonors(data.grow(self.forest(data), rng), data.values)

    def draw_column(
        self,
        chain: Chain,
        column: int,
        predictors: Array,
        rows: Array,
        n: int,
        rng: np.random.Generator,
    ) -> Array:
        data = TreeData(chain, column, predictors)
        one = self.forest(data)
        pool = replace(one, trees=one.trees * _FORESTS) if one.bootstrap and n > 1 else one
        subsets = rng.random((n, pool.trees)).argsort(axis=1)[:, : one.trees]
        return np.asarray(data.values[pool.donors(*data.with_queries(rows), subsets, rng)])
