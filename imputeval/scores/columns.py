"""What the energy scores share: the choice of columns, a column's losses, and their total."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.errors import NotApplicableError, quoted
from imputeval.core.protocols import Array, Scored, Trial
from imputeval.scores.energy import energy_loss
from imputeval.tables.matrix import Matrix, centre_and_spread

# The paper scores a column only if it has so many gaps and so many observed cells.
MIN_CELLS = 10


@dataclass(frozen=True)
class ColumnScore:
    """One column's score, and each test row's share of its sampling error."""

    column: int
    value: float
    rows: Array
    influence: Array

    @classmethod
    def from_losses(
        cls, table: Matrix, column: int, rows: Array, losses: Array, scale: bool
    ) -> "ColumnScore":
        """Minus the mean loss; with `scale`, in standard deviations of the observed values."""
        if scale and not table.levels[column]:
            losses = losses / centre_and_spread(observed_values(table, column))[1]
        return cls(column, -losses.mean(), rows, (losses.mean() - losses) / len(losses))


def observed_values(table: Matrix, column: int) -> Array:
    values = table.values[:, column]
    return np.asarray(values[~np.isnan(values)])


def scorable_columns(
    table: Matrix, max_columns: int | None, minimum: int = MIN_CELLS
) -> tuple[list[int], list[str]]:
    """As `columns_with_gaps`, for scores that predict a column from others."""
    if len(table.names) < 2:
        raise NotApplicableError("The score needs two usable columns, one to predict the other.")
    if not table.gaps().any():
        raise NotApplicableError("The table has no gaps, so there is no imputation to score.")
    return columns_with_gaps(table, max_columns, minimum)


def columns_with_gaps(
    table: Matrix, max_columns: int | None, minimum: int
) -> tuple[list[int], list[str]]:
    """The columns with `minimum` gaps and observed cells, and notes on those left out."""
    missing = table.gaps().sum(axis=0)
    enough = np.minimum(missing, len(table.values) - missing) >= minimum
    by_gaps = [int(column) for column in np.argsort(-missing, kind="stable") if enough[column]]
    chosen, notes = sorted(by_gaps[:max_columns]), []
    if sparse := [table.names[column] for column in np.flatnonzero((missing > 0) & ~enough)]:
        notes.append(
            f"Not scored, having under {minimum} gaps or observed cells: {quoted(sparse)}."
        )
    if len(chosen) < len(by_gaps):
        notes.append(
            f"Scored the {len(chosen)} of {len(by_gaps)} columns that have the most gaps "
            "(max_columns)."
        )
    return chosen, notes


def require_scorable(columns: list[int]) -> None:
    if not columns:
        raise NotApplicableError(
            f"No column has {MIN_CELLS} gaps and {MIN_CELLS} observed cells. "
            "Use the score energy_i_wide, which then holds out observed cells."
        )


def some_rows(table: Matrix, rows: Array) -> pd.DataFrame:
    """A subset of rows, indexed by row number so that the host can match rules and groups."""
    frame = table.with_values(table.values[rows]).frame()
    frame.index = pd.Index(rows, name="row")
    return frame


def blanked_losses(
    trial: Trial,
    filled: Matrix,
    column: int,
    predictors: Array,
    train: Array,
    test: Array,
    *,
    draws: int,
    fair: bool,
) -> Array:
    """Blank the column in the `test` rows, have the imputer refill it, and give each row's loss.

    The imputer sees the `train` and `test` rows of the column and its predictors, and no more.
    """
    columns = np.union1d(predictors, [column]).astype(np.intp)
    projected = filled.select(columns)
    projected.values[test, np.searchsorted(columns, column)] = np.nan
    samples = trial.draw(some_rows(projected, np.union1d(train, test)), filled.names[column], draws)
    categorical = bool(filled.levels[column])
    return energy_loss(samples, filled.values[test, column], categorical=categorical, fair=fair)


def weighted_total(table: Matrix, scores: Sequence[ColumnScore], notes: Sequence[str]) -> Scored:
    """Σ w_j S_j / Σ w_j, where w_j is the column's gaps times its observed cells."""
    missing = table.gaps().sum(axis=0)[[score.column for score in scores]]
    weights = missing * (len(table.values) - missing.astype(float))
    weights /= weights.sum()
    influence = np.zeros(len(table.values))
    for score, weight in zip(scores, weights, strict=True):
        np.add.at(influence, score.rows, weight * score.influence)
    return Scored(
        float(weights @ [score.value for score in scores]),
        columns={table.names[score.column]: float(score.value) for score in scores},
        influence=influence,
        notes=notes,
    )
