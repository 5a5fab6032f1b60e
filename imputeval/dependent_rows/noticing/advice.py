"""The note that names `--time` or `--group` for a table whose rows depend on one another.

1. Find columns that could be the time or the group: one that tells all rows apart, two that do so
   together, or one that repeats like an identifier.
2. Predict a column from the neighbouring rows in that order, or from the rest of the group.
3. Give the note if this clearly improves on a regression on the row's other cells.

A column whose name or type says nothing of time needs stronger evidence, since a table that was
sorted by a measurement and then numbered is not a series.
"""

import shlex
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from imputeval.core.notes import DEPENDENT_ROWS, Note
from imputeval.core.protocols import Array
from imputeval.dependent_rows.group_columns import first_in_group
from imputeval.dependent_rows.noticing.candidates import Candidate, candidates
from imputeval.dependent_rows.noticing.gains import (
    Gain,
    StandardisedColumns,
    neighbours,
    rest_of_group,
    smooth_in,
)
from imputeval.tables.normal import NormalForm

# The evidence that is needed: the least share of the error to remove, and the least z-score.
_NAMED = (0.1, 3.0)  # for a date, or a column that is named like a time or a group
_UNNAMED = (0.4, 5.0)  # for any other column
_WITHIN_GROUPS = (0.03, 4.0)  # for the order within groups that are already known
# So many candidates of each kind are tested, the likeliest first.
_MAX_TRIED = 3
# A column is sorted if this share of its changes from row to row go one way.
_SORTED = 0.9
# Without a time, groups number at least this many. Fewer are better taken as categories.
_MIN_GROUPS = 10


@dataclass(frozen=True)
class _Finding:
    gain: Gain
    group: str | None = None
    time: str | None = None


def dependence_notes(form: NormalForm) -> list[Note]:
    """At most one note. Its facts are the `group` and the `time` to name, and those `flags`."""
    if form.context.time is not None or form.table.empty:
        return []
    search = _Search(form)
    if (groups := form.context.groups) is not None:
        found = search.time_within(groups)
    else:
        found = search.panel() or search.groups() or search.series()
    if found is None:
        return []
    named = {"--group": found.group, "--time": found.time}
    flags = " ".join(f"{flag} {shlex.quote(name)}" for flag, name in named.items() if name)
    if found.time is None:
        evidence = f"Rows with the same {found.group!r} seem to belong together: they"
    elif group := found.group or form.context.group:
        evidence = f"Each {group!r} seems to be followed over {found.time!r}: neighbouring rows"
    else:
        evidence = f"The rows seem to be a series in {found.time!r}: neighbouring rows"
    text = (
        f"{evidence} say much about {found.gain.column!r} that the other columns do not. "
        f"For imputers and scores to allow for that, add {flags}"
    )
    return [Note(DEPENDENT_ROWS, text, group=found.group, time=found.time, flags=flags)]


class _Search:
    def __init__(self, form: NormalForm) -> None:
        self._rows, self._columns = len(form.table), StandardisedColumns(form.table)
        self._candidates = candidates(form)
        # Of two times, the one with fewer values is the schedule: the visit and not its date.
        times = (one for one in self._candidates if one.times is not None)
        self._times = sorted(times, key=lambda one: (not one.looks_like_time, len(one.sizes)))

    def series(self) -> _Finding | None:
        """A single series. A counter is tried only if no column looks like a time."""
        distinct = [one for one in self._times if len(one.sizes) == self._rows]
        named = [one for one in distinct if one.looks_like_time]
        for time in (named or [one for one in distinct if one.is_stepwise])[:_MAX_TRIED]:
            assert time.times is not None
            targets = self._targets(time.name)
            if not named:
                targets = self._unless_sorted(targets, time)
            # Uneven times may be measurements, like dates of birth: a smooth curve is no evidence.
            smooth = None if time.is_stepwise else smooth_in(time.times)
            source = neighbours(time.times, np.zeros(self._rows))
            gains = self._columns.gains(targets, source, smooth)
            if gain := _first_clear_gain(gains, _NAMED if named else _UNNAMED):
                return _Finding(gain, time=time.name)
        return None

    def panel(self) -> _Finding | None:
        """A column that looks like a time, and one within whose values it never repeats."""
        times = [one for one in self._times if one.looks_like_time and len(one.sizes) < self._rows]
        groups = [one for one in self._candidates if 1.5 * len(one.sizes) <= self._rows]
        groups.sort(key=lambda one: (not one.looks_like_group, len(one.sizes)))
        pairs = (
            (group, time)
            for group in groups
            for time in times[:_MAX_TRIED]
            if not group.looks_like_time and _never_repeats(time, group.codes)
        )
        for group, time in islice(pairs, _MAX_TRIED):
            if found := self._followed_over(time, group.codes, group.name):
                return _Finding(found.gain, group.name, time.name)
        return None

    def groups(self) -> _Finding | None:
        """A column that repeats like an identifier, with the time within it if there is one."""
        repeating = (c for c in self._candidates if _MIN_GROUPS <= len(c.sizes) <= 0.9 * self._rows)
        likely = (c for c in repeating if c.looks_like_group or self._has_own_columns(c))
        for group in islice(likely, _MAX_TRIED):
            gains = self._columns.gains(self._targets(group.name), rest_of_group(group.codes))
            if gain := _first_clear_gain(gains, _NAMED if group.looks_like_group else _UNNAMED):
                order = self.time_within(group.codes, group.name)
                return _Finding(gain, group.name, order.time if order else None)
        return None

    def time_within(self, groups: Array, group: str = "") -> _Finding | None:
        times = (one for one in self._times if _never_repeats(one, groups))
        # A column that says nothing of time must at least be a schedule that the groups share.
        most = 2 * np.bincount(groups).max()
        likely = (one for one in times if one.looks_like_time or len(one.sizes) <= most)
        findings = (self._followed_over(time, groups, group) for time in islice(likely, _MAX_TRIED))
        return next(filter(None, findings), None)

    def _followed_over(self, time: Candidate, groups: Array, group: str) -> _Finding | None:
        """Any column counts here, since what a panel lacks is often whole rows."""
        assert time.times is not None
        targets = [
            name
            for name in self._columns.names
            if name not in (time.name, group)
            and not _agrees_within(self._columns.of(name), time.codes)
        ]
        given = None if time.looks_like_time else rest_of_group(groups)
        gains = self._columns.gains(targets, neighbours(time.times, groups), given)
        gain = _first_clear_gain(gains, _NAMED if time.looks_like_time else _WITHIN_GROUPS)
        return None if gain is None else _Finding(gain, time=time.name)

    def _targets(self, but: str) -> list[str]:
        """The columns with gaps or, in a complete table, all."""
        return [name for name in self._columns.incomplete or self._columns.names if name != but]

    def _unless_sorted(self, targets: list[str], counter: Candidate) -> list[str]:
        """No targets if the counter follows a measurement, and none that it leaves in blocks."""
        assert counter.times is not None
        order, changing = np.argsort(counter.times), []
        for name in set(self._columns.names) - {counter.name}:
            values = self._columns.of(name)[order]
            steps = np.sign(np.diff(values[~np.isnan(values)]))
            changes = np.count_nonzero(steps)
            if changes > 1 and abs(steps.sum()) >= (2 * _SORTED - 1) * changes:
                return []
            if changes > len(steps) / 2:
                changing.append(name)
        return [name for name in targets if name in changing]

    def _has_own_columns(self, group: Candidate) -> bool:
        """Whether its values stand in short runs, within which an unrelated column is constant."""
        if np.count_nonzero(np.diff(group.codes)) >= len(group.sizes) or group.looks_like_time:
            return False
        if not 2 <= np.median(group.sizes) <= 50:
            return False
        for name in set(self._columns.names) - {group.name}:
            if _agrees_within(values := self._columns.of(name), group.codes):
                firsts = first_in_group(values, group.codes)
                steps = np.sign(np.diff(firsts[~np.isnan(firsts)]))
                # A function of a sorted measurement, such as its square, seldom changes direction.
                if np.count_nonzero(np.diff(steps[steps != 0])) > len(steps) / 5:
                    return True
        return False


def _first_clear_gain(gains: list[Gain], least: tuple[float, float]) -> Gain | None:
    """The first of the gains that is large and sure enough."""
    return next((gain for gain in gains if gain.share >= least[0] and gain.z >= least[1]), None)


def _never_repeats(time: Candidate, groups: Array) -> bool:
    if np.bincount(groups).max() > len(time.sizes):
        return False
    return bool(pd.Index(groups * len(time.sizes) + time.codes).is_unique)


def _agrees_within(values: Array, groups: Array) -> bool:
    return bool((values == first_in_group(values, groups)[groups])[~np.isnan(values)].all())
