"""The energy-I-Score*."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from imputeval.core.errors import NotApplicableError
from imputeval.core.options import Count, Share
from imputeval.core.protocols import Array, Scored, Trial
from imputeval.scores.columns import (
    ColumnScore,
    blanked_losses,
    scorable_columns,
    some_rows,
    weighted_total,
)
from imputeval.tables.matrix import Matrix


@dataclass(frozen=True)
class EnergyIStar:
    """The paper's score without projections: it holds out observed rows and uses all their cells.

    1. Hold out the share `holdout` of the rows.
    2. Impute the other rows without them.
    3. For each column j, draw at most `patterns` of the held-out rows' patterns, by frequency.
    4. Blank j in a pattern's held-out rows.
    5. Have the imputer fill it `draws` times from the pattern's observed columns.
    6. Take the energy score against the observed values, and average as `energy_i` does.

    The other options are those of `energy_i`. It assumes independent rows.

    Reference: Näf, Grzesiak and Scornet, arXiv:2507.11297, the appendix "without projections".
    """

    draws: Count = 50
    scale: bool = False
    fair: bool = False
    max_columns: Count | None = None
    holdout: Share = 0.25
    patterns: Count = 10
    plain_imputers = True
    assumes_independent_rows = True

    def score(self, trial: Trial, rng: np.random.Generator) -> Scored:
        table = Matrix.of(trial.incomplete)
        columns, notes = scorable_columns(table, self.max_columns, minimum=1)
        held_out = rng.permutation(len(table.values)) < self.holdout * len(table.values)
        results = _held_out_losses(
            trial,
            table,
            held_out,
            columns,
            rng,
            draws=self.draws,
            fair=self.fair,
            patterns=self.patterns,
        )
        scores = [ColumnScore.from_losses(table, *result, self.scale) for result in results]
        if not scores:
            raise NotApplicableError("No held-out row has two observed cells. Raise `holdout`.")
        return weighted_total(table, scores, notes)


def _held_out_losses(
    trial: Trial,
    table: Matrix,
    held_out: Array,
    columns: list[int],
    rng: np.random.Generator,
    *,
    draws: int,
    fair: bool,
    patterns: int,
) -> Iterator[tuple[int, Array, Array]]:
    """Yield each column that has test rows, with those rows and their losses."""
    observed = ~table.gaps()
    # Step 1: one test set serves all columns. Every column keeps a value to train on.
    emptied = ~observed[~held_out].any(axis=0)
    held_out = held_out & ~observed[:, emptied].any(axis=1)
    train = np.flatnonzero(~held_out)

    # Step 2: impute the training rows alone.
    filled = table.with_values(table.values.copy(order="F"))
    filled.values[train] = Matrix.of(trial.impute(some_rows(table, train))).values

    for j in columns:
        candidates = np.flatnonzero(held_out & observed[:, j] & (observed.sum(axis=1) > 1))
        if not len(candidates):
            continue
        # Step 3: draw patterns by their frequency. Each counts once, with all of its rows.
        distinct, pattern_of_row, counts = np.unique(
            observed[candidates], axis=0, return_inverse=True, return_counts=True
        )
        drawn = rng.choice(
            len(distinct), min(patterns, len(distinct)), replace=False, p=counts / counts.sum()
        )
        tests = [candidates[pattern_of_row.ravel() == number] for number in drawn]

        # Steps 4 to 6: impute j from the pattern's observed columns and take the energy score.
        losses = [
            blanked_losses(
                trial, filled, j, np.flatnonzero(pattern), train, test, draws=draws, fair=fair
            )
            for pattern, test in zip(distinct[drawn], tests, strict=True)
        ]
        yield j, np.concatenate(tests), np.concatenate(losses)
