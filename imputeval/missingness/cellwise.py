"""Generators that decide cell by cell."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from imputeval.core.errors import KeyedInputError, require_columns
from imputeval.core.options import Bounds, Share
from imputeval.core.protocols import Array
from imputeval.missingness.logistic import Mechanism, Shape, chances, drivers, require_reachable
from imputeval.tables.matrix import Matrix

KeepComplete = tuple[str, ...] | Annotated[int, Bounds(ge=0)]


@dataclass(frozen=True)
class Mcar:
    """Remove each observed cell with chance `proportion`, whatever the values.

    `keep_complete` lists columns to leave whole, or counts how many to pick at random.
    """

    proportion: Share = 0.1
    keep_complete: KeepComplete = ()

    def ampute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        return Columnwise("MCAR", self.proportion, keep_complete=self.keep_complete).ampute(
            table, rng
        )


@dataclass(frozen=True)
class Columnwise:
    """Remove `proportion` of each column on its own, as the paper's `produce_NA` does.

    1. For each column, sum its standardised drivers.
    2. Turn the sums into logistic chances of the given `shape` that average `proportion`.
    3. Remove each cell with its chance. A row that would be emptied keeps one cell.

    Under MAR the other columns' true values drive the gaps. A driver may itself go missing, so
    that is not strictly MAR; with `driven_by: complete`, only the columns in `keep_complete`
    drive, and it is. Under MNAR a column drives its own gaps.

    Reference for step 2: Schouten, Lugtig and Vink (2018).
    """

    mechanism: Mechanism = "MAR"
    proportion: Share = 0.1
    shape: Shape = "right"
    keep_complete: KeepComplete = ()
    driven_by: Literal["others", "complete"] = "others"

    def __post_init__(self) -> None:
        if self.driven_by == "complete" and not (self.keep_complete and self.mechanism == "MAR"):
            raise KeyedInputError(
                "`driven_by: complete` needs `mechanism: MAR` and columns in `keep_complete`.",
                "driven_by",
            )

    def ampute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix = Matrix.of(table)
        observed, kept = ~matrix.gaps(), kept_columns(self.keep_complete, matrix.names, rng)
        removable = observed & ~kept
        # A row with no cell in a kept column must keep one of its other cells.
        at_risk = removable.any(axis=1) & ~(observed & kept).any(axis=1)
        maximum = 1 - at_risk.sum() / max(removable.sum(), 1)
        require_reachable(self.proportion, maximum, "every row keeps at least one cell")
        values, chance = drivers(matrix), np.zeros(observed.shape)
        for column in np.flatnonzero(~kept).tolist():
            rows = observed[:, column]
            weighted_sum = values[rows] @ self._weights(column, kept)
            chance[rows, column] = chances(weighted_sum, self.shape, self.proportion)
        removed = rng.random(chance.shape) < chance
        _spare_a_cell_in_each_row(removed, observed, chance, rng)
        return matrix.with_values(np.where(removed, np.nan, matrix.values)).frame()

    def _weights(self, column: int, kept: Array) -> Array:
        own = np.arange(len(kept)) == column
        if self.mechanism != "MAR":
            return np.asarray(own & (self.mechanism == "MNAR"), dtype=float)
        return np.asarray(kept if self.driven_by == "complete" else ~own, dtype=float)


def kept_columns(keep_complete: KeepComplete, names: list[str], rng: np.random.Generator) -> Array:
    if isinstance(keep_complete, int):
        kept = rng.permutation(len(names)) < keep_complete
    else:
        require_columns(keep_complete, names, "keep_complete")
        kept = np.isin(names, keep_complete)
    if kept.all():
        raise KeyedInputError(
            "keep_complete leaves no column to ampute. Keep fewer.", "keep_complete"
        )
    return kept


def _spare_a_cell_in_each_row(
    removed: Array, observed: Array, chance: Array, rng: np.random.Generator
) -> None:
    """Give each emptied row a cell back, and take one elsewhere so that the proportion holds."""
    emptied = np.flatnonzero(observed.any(axis=1) & (removed == observed).all(axis=1))
    spared = (rng.random((len(emptied), removed.shape[1])) * observed[emptied]).argmax(axis=1)
    removed[emptied, spared] = False
    remaining = (observed & ~removed).sum(axis=1)
    shortfall = np.bincount(spared, minlength=removed.shape[1])
    for column in np.flatnonzero(shortfall):
        rows = np.flatnonzero(~removed[:, column] & (remaining > 1) & (chance[:, column] > 0))
        # Weighted sampling without replacement: take the smallest exponential / chance.
        keys = np.log(rng.exponential(size=len(rows))) - np.log(chance[rows, column])
        taken = rows[np.argsort(keys)[: shortfall[column]]]
        removed[taken, column] = True
        remaining[taken] -= 1
