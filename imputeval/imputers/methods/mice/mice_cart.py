"""The imputer `mice_cart`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from imputeval.core.options import Count, NonNegative
from imputeval.imputers.chain.tree_data import TreeData
from imputeval.imputers.methods.mice.donor_trees import DonorTreeImputer

if TYPE_CHECKING:
    from imputeval.trees.forest import Forest


@dataclass(frozen=True)
class MiceCart(DonorTreeImputer):
    """Fill each gap with a random observed value from its leaf of a decision tree.

    In each of `sweeps` sweeps, for each incomplete column:

    1. Grow a tree on its observed rows. Leaves hold at least `min_leaf` rows, and nodes under three
       times that are not split.
    2. Prune the splits that remove less than the share `cp` of the root's error.
    3. Give each gap the value of a random observed row in its leaf.

    Reference: Doove, van Buuren and Dusseldorp (2014), Computational Statistics & Data Analysis 72.
    """

    sweeps: Count = 5
    min_leaf: Count = 5
    cp: NonNegative = 1e-4

    def forest(self, data: TreeData) -> Forest:
        from imputeval.trees.forest import Forest

        return Forest(
            trees=1,
            classes=data.unordered_classes,
            min_split=3 * self.min_leaf,
            min_leaf=self.min_leaf,
            complexity=self.cp,
            bootstrap=False,
        )
