"""The dependence among a wide table's columns, found within clusters of related columns.

For the table as a whole it would take memory quadratic in the columns, and time cubic in them.
"""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.blocks import LinkedColumns, find_linked_columns
from imputeval.imputers.chain.copula import Copula
from imputeval.imputers.chain.dependence import Dependence
from imputeval.imputers.chain.state import Chain

# Large enough for a total with its parts, and small enough to be estimated on few rows.
_CLUSTER_SIZE = 32


@dataclass(frozen=True)
class ClusteredCopula:
    """Independent copulas, each for a cluster of columns."""

    clusters: list[list[int]]
    copulas: list[Copula]

    def draw(self, values: Array, noise: Array) -> Array:
        """Values for the gaps, as `Copula.draw` gives them, from each cluster's own copula."""
        gaps, cells = np.isnan(values), np.zeros(values.shape)
        cells[gaps] = noise
        for columns, copula in zip(self.clusters, self.copulas, strict=True):
            own, own_gaps = cells[:, columns], gaps[:, columns]
            if own_gaps.any():
                own[own_gaps] = copula.draw(values[:, columns], own[own_gaps])
                cells[:, columns] = own
        return np.asarray(cells[gaps])


class ClusteredDependence:
    """A `Dependence` for each cluster. The clusters hold `columns`, and those nearest to them."""

    def __init__(self, chain: Chain, columns: list[int]) -> None:
        assert chain.related is not None
        self._clusters = chain.related.clusters(columns, _CLUSTER_SIZE)
        self._parts = [Dependence(chain.matrix.select(cluster)) for cluster in self._clusters]
        self.copula = ClusteredCopula(self._clusters, [part.copula for part in self._parts])

    def linked_sets(self, gaps: Array, for_new_rows: bool) -> list[LinkedColumns]:
        """As `find_linked_columns`. Columns of different clusters are never linked."""
        linked_sets = [
            LinkedColumns(
                tuple(cluster[member] for member in linked.members),
                tuple(tuple(cluster[member] for member in block) for block in linked.blocks),
            )
            for cluster, part in zip(self._clusters, self._parts, strict=True)
            for linked in find_linked_columns(gaps[:, cluster], part, for_new_rows=for_new_rows)
        ]
        return sorted(linked_sets, key=lambda linked: min(linked.members))
