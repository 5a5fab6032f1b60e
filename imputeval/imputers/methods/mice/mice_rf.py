"""The imputer `mice_rf`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from imputeval.core.options import Count
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.chain.tree_data import TreeData
from imputeval.imputers.methods.mice.donor_trees import DonorTreeImputer

if TYPE_CHECKING:
    from imputeval.trees.forest import Forest


@dataclass(frozen=True)
class MiceRf(DonorTreeImputer):
    """Fill each gap with a random observed value from its leaves in a random forest.

    In each of `sweeps` sweeps, for each incomplete column:

    1. Grow `trees` trees on bootstrap samples of its observed rows. Each split tries √p of the p
       other columns. Nodes of `min_node_size` rows or fewer are not split.
    2. Pool the observed rows, in the sample or not, that share a leaf with the gap in each tree.
    3. Give the gap the value of one of them, at random.

    In a large table, all sweeps but the last use a fifth of the trees.

    Reference: Doove, van Buuren and Dusseldorp (2014), Computational Statistics & Data Analysis 72.
    """

    sweeps: Count = 5
    trees: Count = 10
    min_node_size: Count = 5

    def for_early_sweeps(self, chain: Chain) -> ChainedImputer:
        return replace(self, trees=math.ceil(self.trees / 5)) if chain.is_costly else self

    def forest(self, data: TreeData) -> Forest:
        from imputeval.trees.forest import Forest

        return Forest(
            trees=self.trees,
            classes=data.unordered_classes,
            candidates=data.split_candidates,
            min_split=self.min_node_size + 1,
        )
