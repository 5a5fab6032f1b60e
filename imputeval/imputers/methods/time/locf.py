"""The imputer `locf`."""

from dataclasses import dataclass

from imputeval.core.protocols import Array
from imputeval.imputers.methods.time.base import NeighbourImputer
from imputeval.tables.rows.timeline import Timeline


@dataclass(frozen=True)
class Locf(NeighbourImputer):
    """Carry the last observed value forward.

    1. Give each gap the last value that was observed before it in its group.
    2. Give a gap at the start of a group the first observed value.
    3. Give a group without any value the column's mean, or commonest level.

    Only steps 2 and 3 look ahead. It cannot be pooled, and after dropout it is biased in either
    direction.

    Reference: van Buuren (2018), Flexible Imputation of Missing Data, 2nd edition, section 1.3.6.
    """

    def rule(self, timeline: Timeline, values: Array, levels: bool) -> Array:
        return timeline.carried_forward(values)
