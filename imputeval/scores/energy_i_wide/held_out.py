"""The held-out cells of a table, and the score of their fills relative to random draws."""

import numpy as np

from imputeval.core.context import Context, row_groups
from imputeval.core.errors import NotApplicableError
from imputeval.core.protocols import Array, Scored
from imputeval.dependent_rows.stretches import independent_parts
from imputeval.scores.energy_i_wide.coordinates import Coordinates
from imputeval.scores.energy_i_wide.hiding import PatternSampler
from imputeval.scores.energy_i_wide.hiding_runs import RunSampler
from imputeval.scores.energy_i_wide.table_loss import Loss, TableLoss
from imputeval.tables.matrix import Matrix

# `draws` is a budget of imputing time. A round costs this much plus one an incomplete column,
_ROUND_COST = 3
# or, if that is more, one for so many hidden cells: a large round is precise enough alone.
_CELLS_PER_DRAW = 200
# In a tiny table a sample of patterns may hide nothing. Allow so many further attempts.
_EXTRA_ATTEMPTS = 50
# Shared errors weigh as if at least so many groups had gaps. With only a handful, the column's
# mean would give the table nearest the truth, and win.
_MIN_GROUPS_WITH_GAPS = 100
# Fewer test rows cannot show that fills lack spread. A second fill can, and costs little there.
_SECOND_FILL_BELOW = 500
# The loss of random draws is the mean of so many fills. On 200 rows, the score of random draws
# has a standard deviation of 0.16 with these, and 0.24 with one.
_RANDOM_FILLS = 4
# Fills that only agree with one another get this share of the loss saved: enough to rank by.
_CONSISTENCY_CREDIT = 0.1
# With a time, a hidden cell is also a neighbour that other runs lack, so fewer are hidden.
_SHARE_WITH_TIME = 0.5
# With a time, the error of fills without spread counts twice, as in the energy score, and not
# three times: interpolation must still win where no imputer that draws comes near it.
_DETERMINISM_WITH_TIME = 0.5


class HeldOutCells:
    """Observed cells that are hidden from the imputer: `rounds` has one mask for each round.

    `truth` is NaN at the real `gaps` and at cells that do not apply. Only columns in `is_scored`
    count.
    """

    def __init__(
        self,
        truth: Matrix,
        gaps: Array,
        context: Context,
        is_scored: Array,
        *,
        share: float,
        draws: int,
        rng: np.random.Generator,
    ) -> None:
        coordinates = Coordinates(truth)
        groups, self._has_time = independent_parts(gaps, context), context.times is not None
        sampler: PatternSampler | RunSampler
        if self._has_time:
            series = row_groups(context, len(gaps))
            sampler = RunSampler(truth, gaps, series, coordinates, share * _SHARE_WITH_TIME)
        else:
            sampler = PatternSampler(truth, gaps, groups, coordinates, share)
        self.rounds = _sample_rounds(sampler, is_scored, int(gaps.any(axis=0).sum()), draws, rng)
        # A test row is a row with scored hidden cells in one round; a row may be several.
        round_of, rows = np.nonzero([(hidden & is_scored).any(axis=1) for hidden in self.rounds])
        self._round_of, self._rows, self._truth = round_of, rows, truth
        hidden = np.array(self.rounds)[round_of, rows]
        # A prediction from neighbouring rows would pass the test of spread, which knows one row.
        self.needs_second_fill = self._has_time or len(np.unique(rows)) < _SECOND_FILL_BELOW
        self._scored_columns = np.flatnonzero(hidden.any(axis=0) & is_scored)
        self._table_loss = TableLoss(
            coordinates,
            rows,
            scored=hidden & is_scored,
            unknown=hidden | truth.gaps()[rows],
            groups=groups[rows],
            rounds=round_of,
            groups_with_gaps=max(len(np.unique(groups[gaps.any(axis=1)])), _MIN_GROUPS_WITH_GAPS),
            rng=rng,
        )
        self._by_cell, self._by_donor = (
            Loss.mean(
                [
                    self._loss([fill(truth, hidden, rng) for hidden in self.rounds])
                    for _ in range(_RANDOM_FILLS)
                ]
            )
            for fill in (_fill_with_random_cells, _fill_from_random_donors)
        )

    def score(self, filled: list[Array], second_fill: Array | None = None) -> Scored:
        """The share of the loss of random draws that the `filled` tables, one a round, avoid.

        `second_fill` is another imputation of the first round.
        """
        first, determinism = self._rows[self._round_of == 0], 0.0
        if second_fill is not None:
            determinism = self._table_loss.determinism(filled[0][first], second_fill[first])
            determinism *= _DETERMINISM_WITH_TIME if self._has_time else 1
        loss, by_cell, by_donor = self._loss(filled, determinism), self._by_cell, self._by_donor
        # Both kinds of random fill ignore the row, so any loss between theirs counts as random.
        baseline = min(max(loss.value, by_donor.value), by_cell.value)
        ratio, ratio_to_cells = _ratio(loss.value, baseline), _ratio(loss.value, by_cell.value)
        # The delta method for a ratio. It is capped at 1, or the baseline's noise would give a
        # very bad imputer so wide an interval that it tied with the best.
        influence = (min(ratio, 1) * by_donor.influence - loss.influence) / (baseline or 1)
        column_baselines = (by_cell.columns + by_donor.columns) / 2
        return Scored(
            1 - ratio + _CONSISTENCY_CREDIT * (ratio - ratio_to_cells),
            columns={
                self._truth.names[j]: 1 - _ratio(loss.columns[j], column_baselines[j])
                for j in self._scored_columns
            },
            influence=np.bincount(self._rows, influence, len(self._truth.values)),
        )

    def _loss(self, filled: list[Array], determinism: float = 0.0) -> Loss:
        return self._table_loss.of(np.array(filled)[self._round_of, self._rows], determinism)


def _ratio(loss: float, baseline: float) -> float:
    """loss / baseline, or 1 in a constant column, where random draws lose nothing."""
    return float(loss / baseline) if baseline > 0 else 1.0


def _sample_rounds(
    sampler: PatternSampler | RunSampler,
    is_scored: Array,
    incomplete: int,
    draws: int,
    rng: np.random.Generator,
) -> list[Array]:
    """Masks of hidden cells: as many as the budget `draws` pays for, and at least one."""
    rounds, spent = [], 0.0
    for _ in range(draws + _EXTRA_ATTEMPTS):
        hidden = sampler.sample(rng)
        if hidden[:, is_scored].any():
            rounds.append(hidden)
            cost = max(_ROUND_COST + incomplete, hidden.sum() / _CELLS_PER_DRAW)
            spent += cost
            if spent + cost > draws:
                break
    if not rounds:
        raise NotApplicableError(
            "No observed cell can be hidden without emptying its row or its column."
        )
    return rounds


def _fill_with_random_cells(truth: Matrix, hidden: Array, rng: np.random.Generator) -> Array:
    """Fill each hidden cell with a random visible value of its column."""
    values, visible = truth.values.copy(), ~truth.gaps() & ~hidden
    for j in np.flatnonzero(hidden.any(axis=0)):
        values[hidden[:, j], j] = rng.choice(values[visible[:, j], j], hidden[:, j].sum())
    return values


def _fill_from_random_donors(truth: Matrix, hidden: Array, rng: np.random.Generator) -> Array:
    """Fill a row's hidden cells from one random donor, so that they agree with one another."""
    visible, donors = ~truth.gaps() & ~hidden, rng.integers(len(hidden), size=len(hidden))
    values = _fill_with_random_cells(truth, hidden, rng)
    return np.where(hidden & visible[donors], truth.values[donors], values)
