"""What the imputers in time share."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix
from imputeval.tables.rows.timeline import Timeline


def in_time_order(table: pd.DataFrame, context: Context) -> tuple[Matrix, Context, Array]:
    """The rows by group and time, their context, and the indices that restore the given order."""
    if context.times is None:
        warnings.warn(
            "No time was named, so the rows' order was taken as the time. If they follow a column "
            "of dates or numbers, name it with --time. If not, use another imputer.",
            stacklevel=2,
        )
        rows = pd.Series(np.zeros(len(table)) if context.groups is None else context.groups)
        steps = rows.groupby(rows).cumcount().to_numpy()
        context = replace(context, times=steps.astype(float), steps=steps)
    timeline, matrix = Timeline.of(context), Matrix.of(table)
    order = np.lexsort((timeline.times, timeline.groups))
    ordered = matrix.with_values(np.asfortranarray(matrix.values[order]))
    return ordered, context.of_rows(order), np.argsort(order)


def typical_values(matrix: Matrix) -> Array:
    """Each column's mean, or commonest level."""
    observed = (values[~np.isnan(values)] for values in matrix.values.T)
    return np.array(
        [
            np.bincount(values.astype(np.intp)).argmax() if levels else values.mean()
            for values, levels in zip(observed, matrix.levels, strict=True)
        ],
        float,
    )


@dataclass(frozen=True)
class NeighbourFill:
    """Fills each column by `rule`, and a group that has no value in it with the `typical` one."""

    rule: Callable[[Timeline, Array, bool], Array]
    typical: Array

    def impute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> pd.DataFrame:
        matrix, context, restore = in_time_order(table, context)
        timeline = Timeline.of(context)
        for column in np.flatnonzero(matrix.gaps().any(axis=0)):
            filled = self.rule(timeline, matrix.values[:, column], bool(matrix.levels[column]))
            matrix.values[:, column] = np.where(np.isnan(filled), self.typical[column], filled)
        return matrix.with_values(matrix.values[restore]).frame()


class NeighbourImputer:
    """An imputer that needs only the observed values around each gap. A subclass gives `rule`."""

    deterministic = True

    def rule(self, timeline: Timeline, values: Array, levels: bool) -> Array:
        raise NotImplementedError

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> NeighbourFill:
        return NeighbourFill(self.rule, typical_values(Matrix.of(table)))

    def impute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> pd.DataFrame:
        return self.fit(table, rng).impute(table, rng, context)
