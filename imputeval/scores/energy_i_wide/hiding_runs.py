"""Choosing observed cells to hide in a series or a panel: runs as long as the real ones."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.dependent_rows.group_columns import group_columns
from imputeval.dependent_rows.stretches import runs_of
from imputeval.scores.energy_i_wide.coordinates import Coordinates
from imputeval.scores.energy_i_wide.hiding import gap_slopes, with_follow_ups
from imputeval.tables.matrix import Matrix
from imputeval.tables.rows.absent import MAX_VISITS

# An outage that finds no place in so many attempts is left out of the round.
_ATTEMPTS = 40
# An outage of many columns seldom fits anywhere. This share of its cells may touch other gaps.
_MAX_MERGED = 0.25
# A run is cut to this share of its column's observed cells, to leave some to learn from.
_MAX_RUN = 0.4
# From this share of the gaps on, those at the ends of groups must keep their weight in the test.
_MANY_AT_ENDS = 0.1
# Where some places are preferred, all log odds are lowered by this, so that few chances reach 1.
_SELECTIVITY = 2.0


class RunSampler:
    """Copies the real runs of gaps to other places. The rows stand by group and time.

    1. Join the runs into outages: a run goes with the longest one that covers its middle row.
    2. Draw outages until they hold `share` of the observed cells of the column with the most gaps.
    3. Place each, the longest first, where its runs have a visible cell on either side, so that
       they keep their length. The end of a group goes to the end of a group, and likewise the
       start. In a short panel, an outage keeps its visits.
    4. Prefer places whose complete columns are like those where real runs begin.
    5. Where a column's values decide who drops out, those who stayed are atypical. So weight a
       place by the inverse of its chance of having been observed.

    The arguments are those of `PatternSampler`. A single series is one group.
    """

    def __init__(
        self, truth: Matrix, gaps: Array, groups: Array, coordinates: Coordinates, share: float
    ) -> None:
        self._observed, self._groups = ~truth.gaps(), groups
        self._gaps = with_follow_ups(gaps, unasked=truth.gaps() & ~gaps)
        self._sizes = np.bincount(groups)
        self._stops = np.cumsum(self._sizes)
        self._firsts = self._stops - self._sizes
        self._group_level_columns = group_columns(truth, groups)
        self._is_short_panel = len(self._sizes) > 1 and self._sizes.max() <= MAX_VISITS

        # These have one entry a run. An outage is known by its longest run, the lead.
        self._columns, starts, lengths = runs_of(self._gaps, groups)
        self._places = starts - self._firsts[groups[starts]]
        self._at_start = self._places == 0
        self._at_end = starts + lengths == self._stops[groups[starts]]
        leads = _leads(starts, lengths, len(gaps))
        longest = (_MAX_RUN * self._observed.sum(axis=0)).astype(np.intp).clip(1)
        self._lengths = np.minimum(lengths, longest[self._columns])
        # When a lead is cut, the other runs of its outage stay within it.
        cut = (lengths - self._lengths)[leads]
        offsets = starts - starts[leads]
        self._offsets = np.where(
            cut > 0, offsets.clip(0, self._lengths[leads] - self._lengths), offsets
        )
        self._runs_by_lead = np.argsort(leads, kind="stable")
        self._run_counts = np.bincount(leads, minlength=len(leads))
        outages = np.flatnonzero(self._run_counts)
        self._outages = outages[np.argsort(-self._lengths[outages], kind="stable")]

        # Where every group lacks a column's first or last rows, the test lies next to those.
        self._leading, self._trailing = (
            self._shortest_in_all_groups(lengths, at) for at in (self._at_start, self._at_end)
        )
        self._copies = self._copies_of_each(share)
        begins = np.zeros(gaps.shape, bool)
        begins[starts, self._columns] = True
        self._hazards = _excess_hazards(coordinates, self._observed, begins, groups)
        self._log_odds = np.zeros(gaps.shape)
        if not self._is_short_panel:  # there the visit is given, with the columns that it decides
            is_complete = np.asarray(self._observed.all(axis=0))
            complete = coordinates.observed[:, is_complete[coordinates.column_of]]
            self._log_odds += complete @ gap_slopes(complete, begins)
        has_preferred_places = self._log_odds.any(axis=0) | self._hazards.any(axis=0)
        self._log_odds[:, has_preferred_places] -= _SELECTIVITY

    def sample(self, rng: np.random.Generator) -> Array:
        """A mask of the observed cells to hide."""
        # Systematic sampling in the order of length gives every round its share of long runs.
        draws = np.arange(rng.random(), len(self._outages) * self._copies) / self._copies
        drawn = self._outages[draws.astype(np.intp)]
        hidden = np.zeros(self._gaps.shape, bool)
        magnitudes = np.log2(self._lengths[drawn]).astype(np.intp)
        for magnitude in np.unique(magnitudes)[::-1]:
            waiting = rng.permutation(drawn[magnitudes == magnitude])
            for attempt in range(_ATTEMPTS):
                # In a tiny or nearly empty table, a merged run is better than no test.
                anywhere = attempt == _ATTEMPTS - 1 and not (hidden & self._observed).any()
                waiting = waiting[~self._try_placing(waiting, hidden, anywhere, rng)]
                if not len(waiting):
                    break

        hidden &= self._observed
        if not self._gaps.all(axis=1).any():  # imputers then need not cope with an empty row
            hidden[(hidden == self._observed).all(axis=1)] = False
        for column in self._group_level_columns:
            losing = np.isin(self._groups, self._groups[hidden[:, column]])
            hidden[:, column] = self._observed[:, column] & losing
        hidden[:, (hidden == self._observed).all(axis=0)] = False
        return hidden

    def _try_placing(
        self, outages: Array, hidden: Array, anywhere: bool, rng: np.random.Generator
    ) -> Array:
        """Draw a place for each outage, add those that fit to `hidden`, and say which did."""
        group, lead_starts = self._draw_places(outages, rng)
        outage, within = _expanded(self._run_counts[outages])
        first_runs = np.cumsum(self._run_counts) - self._run_counts
        runs = self._runs_by_lead[first_runs[outages][outage] + within]
        first, stop = self._firsts[group][outage], self._stops[group][outage]
        starts = lead_starts[outage] + self._offsets[runs]
        whole = self._at_start[runs] & self._at_end[runs]
        ends = np.where(whole, stop, starts + self._lengths[runs]).clip(first, stop)
        starts = np.where(whole, first, starts).clip(first, stop)

        # A run is merged if it lacks a visible neighbour on a side where the real run has one,
        columns, last = self._columns[runs], len(hidden) - 1
        before, after = ((starts - 1).clip(0), columns), (ends.clip(max=last), columns)
        merged = ~self._at_start[runs] & ((starts == first) | self._gaps[before])
        merged |= ~self._at_end[runs] & ((ends == stop) | self._gaps[after])
        # or if it touches a hidden run. Of two that are tried at once, the earlier one stays.
        run, step = _expanded(ends - starts)
        cells = starts[run] + step, columns[run]
        owners = np.where(hidden, -1, len(outages)).astype(np.int32)
        np.minimum.at(owners, cells, outage[run].astype(np.int32))
        merged |= np.bincount(run, owners[cells] < outage[run], len(runs)) > 0
        merged |= (starts > first) & (owners[before] < outage)
        merged |= (ends < stop) & (owners[after] < outage)

        lengths = self._lengths[runs]
        merged_cells = np.bincount(outage, np.where(merged, lengths, 0))
        fits = merged_cells <= _MAX_MERGED * np.bincount(outage, lengths)
        fits[outage[merged & (runs == outages[outage])]] = False
        fits &= rng.logistic(size=len(outages)) < self._log_odds_of_place(outages, lead_starts)
        fits[0] |= anywhere
        hidden[cells[0][fits[outage[run]]], cells[1][fits[outage[run]]]] = True
        return np.asarray(fits)

    def _log_odds_of_place(self, outages: Array, starts: Array) -> Array:
        """Steps 4 and 5. A dropout cannot be placed in a group that has dropped out itself."""
        columns, last = self._columns[outages], len(self._groups) - 1
        first_cells = starts.clip(0, last), columns
        last_cells = (starts + self._lengths[outages] - 1).clip(0, last), columns
        log_odds = self._log_odds[first_cells] + self._hazards[last_cells]
        log_odds -= self._hazards[first_cells]
        return np.where(self._at_end[outages] & self._gaps[last_cells], -np.inf, log_odds)

    def _draw_places(self, outages: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """For each outage: a group, and the row at which its lead would start."""
        at_start, at_end = self._at_start[outages], self._at_end[outages]
        anchored = at_start | at_end | self._is_short_panel
        rows = rng.integers(len(self._groups), size=len(outages))
        group = np.where(
            anchored, rng.integers(len(self._sizes), size=len(rows)), self._groups[rows]
        )
        firsts, columns = self._firsts[group], self._columns[outages]
        at_same_visit = firsts + self._places[outages]
        if self._is_short_panel:
            # A visit that most groups lack may have no place for a test; another visit then serves.
            rows = firsts + rng.integers(self._sizes[group])
            lacking = self._gaps[at_same_visit.clip(max=len(self._groups) - 1), columns]
            rows = np.where(lacking, rows, at_same_visit)
        before_end = self._stops[group] - self._trailing[columns] - self._lengths[outages]
        return group, np.select(
            [at_start, at_end], [firsts + self._leading[columns], before_end], rows
        )

    def _shortest_in_all_groups(self, lengths: Array, among: Array) -> Array:
        """For each column, the shortest of these runs if every group has one, and otherwise 0."""
        width = self._gaps.shape[1]
        shortest = np.full(width, len(self._groups))
        np.minimum.at(shortest, self._columns[among], lengths[among])
        in_all = np.bincount(self._columns[among], minlength=width) == len(self._sizes)
        return np.where(in_all, shortest, 0)

    def _copies_of_each(self, share: float) -> float:
        """How often a round holds each outage, on average."""
        lacking = np.bincount(self._columns, self._lengths, self._gaps.shape[1])
        copies = share * self._observed[:, lacking.argmax()].sum() / lacking.max()
        for at_edge in (self._at_start, self._at_end):
            if self._lengths[at_edge].sum() > _MANY_AT_ENDS * lacking.sum():
                # A group has one end, so only so many copies of these runs can be placed.
                room = len(self._sizes) / np.bincount(self._columns[at_edge]).max()
                copies = min(copies, max(room / 2, 1))
        return float(max(copies, 1 / len(self._outages)))


def _excess_hazards(
    coordinates: Coordinates, observed: Array, begins: Array, groups: Array
) -> Array:
    """Rows × columns: the hazard that a run begins, given the last value seen, less the average.

    It is summed down the rows, and is zero in a column whose runs do not follow its values.
    """
    hazards, follows = np.zeros(begins.shape), np.r_[False, np.diff(groups) == 0]
    for column in np.flatnonzero(begins.any(axis=0)):
        rows = np.flatnonzero(follows & np.roll(observed[:, column], 1))
        if not (begun := begins[rows, column]).any() or begun.all():
            continue
        previous = coordinates.observed[:, coordinates.column_of == column][rows - 1]
        previous = previous - previous.mean(axis=0)
        excess = previous @ gap_slopes(previous, begun[:, None])[:, 0]
        average = np.log(begun.sum() / (~begun).sum())
        hazards[rows, column] = np.logaddexp(0, average + excess) - np.logaddexp(0, average)
    return hazards.cumsum(axis=0)


def _leads(starts: Array, lengths: Array, rows: int) -> Array:
    """For each run, the longest run of its outage."""
    by_length = np.argsort(lengths, kind="stable")
    run, step = _expanded(lengths)
    longest_at = np.zeros(rows, np.intp)
    np.maximum.at(longest_at, starts[run] + step, np.argsort(by_length)[run])
    leads = by_length[longest_at[starts + lengths // 2]]
    while (leads != leads[leads]).any():
        leads = leads[leads]
    return np.asarray(leads)


def _expanded(counts: Array) -> tuple[Array, Array]:
    """Each index repeated by its count, and the numbers from 0 within each such repeat."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]
