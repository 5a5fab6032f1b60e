"""The state of a chain: a table whose gaps hold their latest imputed values."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.imputers.chain.design import Design
from imputeval.imputers.chain.related import RelatedColumns
from imputeval.tables.matrix import WIDE_COLUMNS, Matrix

if TYPE_CHECKING:
    from imputeval.trees.bins import Bins

# A table with fewer incomplete columns, or fewer cells, is imputed in a second or so anyway.
_MANY_MODELS, _MANY_CELLS = 12, 10_000


class Chain:
    """The current values, and which of them are observed.

    Columns are given by position. `cache` holds what a method carries from one sweep to the next,
    such as the coefficients to start the next fit from.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self.matrix = Matrix.of(table)
        self.gaps = self.matrix.gaps()
        self.incomplete = [int(column) for column in np.flatnonzero(self.gaps.any(axis=0))]
        self.missing_rows = {
            column: np.flatnonzero(self.gaps[:, column]) for column in self.incomplete
        }
        self.observed_rows = dict.fromkeys(range(table.shape[1]), np.arange(len(table))) | {
            column: np.flatnonzero(~self.gaps[:, column]) for column in self.incomplete
        }
        self.cache: dict[Any, Any] = {}
        # Made when a model first asks for them, and from then on kept up to date by `fill`.
        self._design: Design | None = None
        self._bins: Bins | None = None

    @property
    def design(self) -> Design:
        """The predictors of regression models."""
        if self._design is None:
            self._design = Design(self.matrix)
        return self._design

    @property
    def bins(self) -> Bins:
        """The predictors of trees."""
        from imputeval.trees.bins import Bins

        if self._bins is None:
            self._bins = Bins(self.matrix)
        return self._bins

    @cached_property
    def related(self) -> RelatedColumns | None:
        """What chooses the predictors, if the table is wide."""
        if len(self.matrix.names) <= WIDE_COLUMNS:
            return None
        return RelatedColumns(
            self.matrix.with_values(np.where(self.gaps, np.nan, self.matrix.values))
        )

    @cached_property
    def is_costly(self) -> bool:
        """Whether sweeps take so long that all but the last should be made cheaper."""
        return len(self.incomplete) > _MANY_MODELS and self.gaps.size > _MANY_CELLS

    def observed_values(self, column: int) -> Array:
        return self.matrix.values[:, column][self.observed_rows[column]]

    def imputed_values(self, column: int) -> Array:
        return self.matrix.values[:, column][self.missing_rows[column]]

    def mean_or_mode(self, column: int) -> float:
        """For ordered levels, the median."""
        observed = self.observed_values(column)
        if self.matrix.is_scale(column):
            return float(np.quantile(observed, 0.5, method="lower"))
        if self.matrix.levels[column]:
            return float(np.bincount(observed.astype(np.intp)).argmax())
        return float(observed.mean())

    def others(self, *columns: int) -> Array:
        """The predictors of the first column: every column but these, or in a wide table a few."""
        if self.related:
            return self.related.predictors(columns[0], without=columns)
        kept = np.ones(len(self.matrix.names), bool)
        kept[list(columns)] = False
        return np.flatnonzero(kept)

    def fill(self, column: int, values: Array, rows: Array | None = None) -> None:
        """Set the column's gaps, or those of them in `rows`."""
        rows = self.missing_rows[column] if rows is None else rows
        self.matrix.values[rows, column] = values
        for predictors in (self._design, self._bins):
            if predictors is not None:
                predictors.refresh(column, rows)
