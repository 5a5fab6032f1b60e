"""Rows that stand by group and time: their neighbours, and the observed values around a gap."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from imputeval.core.context import Context, row_groups
from imputeval.core.protocols import Array


@dataclass(frozen=True)
class Timeline:
    """Each row's group and time. A single series is one group."""

    groups: Array
    times: Array

    @classmethod
    def of(cls, context: Context) -> "Timeline":
        assert context.times is not None
        return cls(row_groups(context, len(context.times)), context.times)

    @cached_property
    def is_first(self) -> Array:
        """Whether each row is the first of its group."""
        return np.asarray(np.diff(self.groups, prepend=-1) != 0)

    @cached_property
    def is_last(self) -> Array:
        return np.roll(self.is_first, -1)

    @cached_property
    def earlier_rows(self) -> Array:
        """How many rows of its group precede each row."""
        rows = np.arange(len(self.groups))
        return np.asarray(rows - np.maximum.accumulate(np.where(self.is_first, rows, 0)))

    def observed_around(self, values: Array) -> tuple[Array, Array]:
        """For each row, the last observed row of its group up to it, and the first from it on.

        Where there is only one of them, it stands for both. Where there is neither, both are -1.
        """
        rows, observed = np.arange(len(values)), ~np.isnan(values)
        before = np.maximum.accumulate(np.where(observed, rows, -1))
        after = np.minimum.accumulate(np.where(observed, rows, len(rows))[::-1])[::-1]
        groups = np.append(self.groups, -1)  # both ends index this entry
        before = np.where(groups[before] == self.groups, before, -1)
        after = np.where(groups[after] == self.groups, after, before)
        return np.where(before < 0, after, before), after

    def carried_forward(self, values: Array) -> Array:
        """Gaps take the last observed value, or else the first. Empty groups stay empty."""
        return np.asarray(np.append(values, np.nan)[self.observed_around(values)[0]])

    def interpolated(self, values: Array, *, levels: bool = False) -> Array:
        """Gaps lie on the line between observed values, and `levels` take the nearer of the two.

        Gaps at the ends of a group take its nearest value. Empty groups stay empty.
        """
        before, after = self.observed_around(values)
        span = self.times[after] - self.times[before]
        share = (self.times - self.times[before]) / np.where(before == after, np.inf, span)
        padded = np.append(values, np.nan)
        if levels:
            return np.asarray(padded[np.where(share > 0.5, after, before)])
        return np.asarray(padded[before] + share * (padded[after] - padded[before]))
