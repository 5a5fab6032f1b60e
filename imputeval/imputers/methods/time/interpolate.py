"""The imputer `interpolate`."""

from dataclasses import dataclass

from imputeval.core.protocols import Array
from imputeval.imputers.methods.time.base import NeighbourImputer
from imputeval.tables.rows.timeline import Timeline


@dataclass(frozen=True)
class Interpolate(NeighbourImputer):
    """Fill each gap from the straight line between the values observed before and after it.

    1. Within each group, interpolate in the time's own units. A level comes from the nearer side.
    2. Give a gap at the start or the end of a group the nearest observed value.
    3. Give a group without any value the column's mean, or commonest level.

    It looks ahead, and its fills are smoother than the truth. It cannot be pooled.

    Reference: Moritz and Bartz-Beielstein (2017), imputeTS, The R Journal 9(1).
    """

    def rule(self, timeline: Timeline, values: Array, levels: bool) -> Array:
        return timeline.interpolated(values, levels=levels)
