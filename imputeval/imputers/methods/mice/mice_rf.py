"""The imputer `mice_rf`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from imputeval.core.options import Count
from imputeval.imputers.chain.tree_data import TreeData
from imputeval.imputers.methods.mice.donor_trees import DonorTreeImputer

if TYPE_CHECKING:
    from imputeval.trees.forest import Forest


@dataclass(frozen=True)
class MiceRf(DonorTreeImputer):
    """Fill each gap with a random observed value from its leaves in a random forest.

    Nodes of `min_node_size` rows or fewer are not split. Every observed row is a donor.
    """

    sweeps: Count = 5
    trees: Count = 10
    min_node_size: Count = 5

    def forest(self, data: TreeData) -> Forest:
        from imputeval.trees.forest import Forest

        return Forest(
            trees=self.trees,
            classes=data.classes,
            candidates=data.root_of_width,
            min_split=self.min_node_size + 1,
        )
