"""Equal steps for an autoregression. A step that has no row becomes a row of gaps."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.context import Context
from imputeval.core.protocols import Array
from imputeval.tables.rows.absent import MAX_VISITS, shared_schedule
from imputeval.tables.rows.timeline import Timeline

# A longer break is shortened to this many steps, and further until the grid has at most
# `_STEPS_A_ROW` times the table's rows. Little is remembered across such a break.
_LONGEST_BREAK, _STEPS_A_ROW = 256, 4


@dataclass(frozen=True)
class Step:
    """The time from one step to the next. If `even`, the table's own steps or visits are used."""

    length: float
    even: bool

    @classmethod
    def of(cls, context: Context) -> "Step":
        timeline = Timeline.of(context)
        follows = ~timeline.is_first[1:]
        intervals = np.diff(timeline.times)[follows]
        if not (intervals > 0).any():
            return cls(1.0, even=False)
        own = _own_steps(context)
        if own is not None and (single := np.diff(own)[follows] == 1).mean() >= 0.25:
            return cls(float(np.median(intervals[single])), even=True)
        # A finer grid would follow the times more closely, but consist mostly of gaps.
        return cls(float(max(np.quantile(intervals, 0.25), np.median(intervals) / 2)), even=False)


@dataclass(frozen=True)
class Grid:
    """`timeline` has an entry for every step, and `places` gives the step of each of the rows."""

    timeline: Timeline
    places: Array

    @classmethod
    def of(cls, context: Context, step: Step) -> "Grid":
        rows = Timeline.of(context)
        own = _own_steps(context) if step.even else None
        jumps = np.round(np.diff(rows.times) / step.length) if own is None else np.diff(own)
        jumps = np.where(rows.is_first[1:], 1, jumps.clip(1, _LONGEST_BREAK)).astype(np.intp)
        while jumps.sum() > _STEPS_A_ROW * len(rows.times):
            jumps = jumps.clip(max=jumps.max() // 2)
        places = np.r_[0, jumps.cumsum()]
        times = np.interp(np.arange(places[-1] + 1), places, rows.times)
        return cls(Timeline(np.repeat(rows.groups, np.r_[jumps, 1]), times), places)

    def with_gaps(self, values: Array) -> Array:
        """The rows' values at their steps, and NaN at the other steps."""
        result = np.full((len(self.timeline.times), values.shape[1]), np.nan)
        result[self.places] = values
        return result

    def repeated(self, values: Array) -> Array:
        """The rows' values, each held until the next row."""
        return np.repeat(values, np.diff(self.places, append=self.places[-1] + 1), axis=0)


def _own_steps(context: Context) -> Array | None:
    """The regular steps, or else the number of each visit in a schedule such as 0, 1, 2, 4, 8."""
    if context.steps is not None or context.groups is None:
        return context.steps
    assert context.times is not None
    schedule = shared_schedule(context.groups, context.times)
    if schedule is None or len(schedule) > MAX_VISITS:
        return None
    return np.asarray(np.searchsorted(schedule, context.times))
