"""Generators for series and panels: runs of gaps, and groups that drop out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from imputeval.core.context import NO_CONTEXT, Context, row_groups
from imputeval.core.errors import InputError, plural
from imputeval.core.options import Count, Share
from imputeval.core.protocols import Array
from imputeval.dependent_rows.group_columns import group_columns
from imputeval.missingness.cellwise import KeepComplete, kept_columns
from imputeval.missingness.logistic import (
    Mechanism,
    Shape,
    drivers,
    require_reachable,
    shaped_score,
)
from imputeval.tables.matrix import Matrix

# At these log odds, a chance is 0 or 1 for all purposes.
_SATURATED_LOG_ODDS = 40


@dataclass(frozen=True)
class Runs:
    """Remove `proportion` of each column in runs of `length` rows, as when a sensor fails.

    1. Take the rows in the order of the time or, without one, as they stand.
    2. Share the runs out among the groups, by the room that each has.
    3. Place them at random, with at least one row between two runs. No run crosses into the next
       group, or covers a whole one.

    With `together`, all columns lose the same rows. The time, the columns of the group and those
    in `keep_complete` lose nothing.
    """

    proportion: Share = 0.1
    length: Count = 5
    together: bool = False
    keep_complete: KeepComplete = ()

    def ampute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> pd.DataFrame:
        matrix = Matrix.of(table)
        order, sizes = _rows_by_group(len(table), context)
        columns = _removable_columns(matrix, context, self.keep_complete, rng)
        room = np.where(sizes > self.length, (sizes + 1) // (self.length + 1), 0)
        require_reachable(
            self.proportion,
            room.sum() * self.length / len(table),
            f"runs of {plural(self.length, 'row')} (`length`) must lie apart, and be shorter "
            "than their series",
        )
        values = matrix.values.copy()
        for losing in [columns] if self.together else columns[:, None]:
            values[np.ix_(order[self._places(sizes, room, rng)], losing)] = np.nan
        return matrix.with_values(values).frame()

    def _places(self, sizes: Array, room: Array, rng: np.random.Generator) -> Array:
        """The places of the gaps, among rows that stand by group."""
        runs = max(round(self.proportion * sizes.sum() / self.length), 1)
        counts = rng.multivariate_hypergeometric(room, runs)
        starts, first_rows = [], np.cumsum(sizes) - sizes
        for group in np.flatnonzero(counts):
            count = counts[group]
            # Each run takes a different one of the spaces around the rows that stay.
            spaces = rng.choice(sizes[group] - count * self.length + 1, count, replace=False)
            starts.append(first_rows[group] + np.sort(spaces) + np.arange(count) * self.length)
        return np.asarray((np.concatenate(starts)[:, None] + np.arange(self.length)).ravel())


@dataclass(frozen=True)
class Dropout:
    """Let `proportion` of the groups drop out: from some row on, they lack every measurement.

    1. For each row after a group's first, sum the standardised measurements: under MAR those of
       the row before, which are the last ones seen, and under MNAR its own.
    2. Turn the sums into logistic chances of leaving at that row, of the given `shape`. The
       intercept is solved for `proportion`, which with `by: cells` is a share of each column.
    3. Draw the row at which each group leaves. It never returns.

    It needs groups. The time, the columns of the group and those in `keep_complete` neither drive
    the dropout nor lose cells.

    Reference: Diggle and Kenward (1994), "Informative drop-out in longitudinal data analysis".
    """

    proportion: Share = 0.3
    mechanism: Mechanism = "MAR"
    shape: Shape = "right"
    by: Literal["groups", "cells"] = "groups"
    keep_complete: KeepComplete = ()

    def ampute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> pd.DataFrame:
        if context.groups is None:
            raise InputError(
                "Dropout needs groups. Name the column that says whose row it is with --group, "
                "and the order of the rows with --time."
            )
        matrix = Matrix.of(table)
        order, sizes = _rows_by_group(len(table), context)
        columns = _removable_columns(matrix, context, self.keep_complete, rng)
        sums = drivers(matrix.select(columns))[order].sum(axis=1)
        if self.mechanism == "MCAR":
            sums = np.zeros(len(sums))
        score = shaped_score(np.roll(sums, 1) if self.mechanism == "MAR" else sums, self.shape)
        gone = np.repeat(rng.random(len(sizes)), sizes) < self._chances_gone(score, sizes)
        values = matrix.values.copy()
        values[np.ix_(order[gone], columns)] = np.nan
        return matrix.with_values(values).frame()

    def _chances_gone(self, score: Array, sizes: Array) -> Array:
        """For each row, the chance that its group has left by then."""
        from scipy.optimize import brentq

        ends = np.cumsum(sizes)
        first_rows = np.repeat(ends - sizes, sizes)
        counted = ends - 1 if self.by == "groups" else np.arange(len(score))

        def chances(intercept: float) -> Array:
            hazard = np.logaddexp(0, score + intercept).cumsum()
            return np.asarray(-np.expm1(hazard[first_rows] - hazard))

        def excess(intercept: float) -> float:
            return float(chances(intercept)[counted].mean() - self.proportion)

        bound = np.abs(score).max() + _SATURATED_LOG_ODDS
        maximum = excess(bound) + self.proportion
        require_reachable(self.proportion, maximum, "every group keeps its first row")
        return chances(brentq(excess, -bound, bound) if excess(bound) > 0 else bound)


def _rows_by_group(rows: int, context: Context) -> tuple[Array, Array]:
    """The rows by group and time, and the groups' sizes. Without groups, the table is one."""
    groups = row_groups(context, rows)
    times = np.arange(rows) if context.times is None else context.times
    return np.lexsort((times, groups)), np.bincount(groups)


def _removable_columns(
    matrix: Matrix, context: Context, keep_complete: KeepComplete, rng: np.random.Generator
) -> Array:
    fixed = np.array([name == context.time for name in matrix.names])
    if context.groups is not None:
        fixed[group_columns(matrix, context.groups)] = True
    columns = np.flatnonzero(~fixed)
    if not len(columns):
        raise InputError(
            "No column can lose cells: the table has only the time and columns of the group."
        )
    if isinstance(keep_complete, int):  # a count picks among the measurements
        return columns[~kept_columns(keep_complete, matrix.select(columns).names, rng)]
    named = (*keep_complete, *matrix.select(np.flatnonzero(fixed)).names)
    return np.flatnonzero(~kept_columns(named, matrix.names, rng))
