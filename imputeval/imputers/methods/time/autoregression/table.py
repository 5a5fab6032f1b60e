"""Filling a whole table: the columns of the group, then levels, then numbers."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from imputeval.contracts.checked import CheckedImputer
from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.protocols import Array
from imputeval.dependent_rows.group_columns import fill_group_columns
from imputeval.imputers.methods.mice.mice_norm import MiceNorm
from imputeval.imputers.methods.time.autoregression.columns import Predictors, Roles, related_sets
from imputeval.imputers.methods.time.autoregression.levels import LevelsModel
from imputeval.imputers.methods.time.autoregression.numbers import NumbersModel, learn_and_fill
from imputeval.imputers.methods.time.base import in_time_order, typical_values
from imputeval.tables.matrix import Matrix
from imputeval.tables.rows.timeline import Timeline


@dataclass(frozen=True)
class FittedAutoregression:
    """The drawn parameters. `numbers` has each model with its columns, and those that it fills."""

    typical: Array
    known: Predictors
    levels: dict[int, tuple[Predictors, LevelsModel]] = field(default_factory=dict)
    numbers: list[tuple[NumbersModel, list[int], list[int]]] = field(default_factory=list)

    def impute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> pd.DataFrame:
        given, context, restore = in_time_order(table, context)
        timeline, incomplete = Timeline.of(context), np.asarray(given.gaps().any(axis=0))
        filled = _start(given, context, self.typical, rng)
        for column, (predictors, chain) in self.levels.items():
            if incomplete[column]:
                values, x = given.values[:, column], predictors.values(filled)
                filled.values[:, column] = chain.fill(values, x, timeline, rng)
        for model, columns, wanted in self.numbers:
            if incomplete[wanted].any():
                drawn = model.fill(
                    given.values[:, columns], self.known.values(filled), context, rng
                )
                filled.values[:, wanted] = drawn[:, [columns.index(column) for column in wanted]]
        return filled.with_values(filled.values[restore]).frame()


def learn(
    table: pd.DataFrame, context: Context, sweeps: int, rng: np.random.Generator, *, every: bool
) -> tuple[FittedAutoregression, pd.DataFrame]:
    """The models of the incomplete columns, or of `every` column, and the filled table."""
    given, context, restore = in_time_order(table, context)
    timeline, roles, gaps = Timeline.of(context), Roles.of(given, context), given.gaps()
    is_wanted, typical = np.asarray(gaps.any(axis=0)) | every, typical_values(given)
    filled = _start(given, context, typical, rng)
    fitted = FittedAutoregression(typical, Predictors.of(filled, roles.fixed + roles.levels))
    for column in (column for column in roles.levels if is_wanted[column]):
        others = [c for c in roles.fixed + roles.numbers + roles.levels if c != column]
        predictors = Predictors.of(filled, others)
        values, x = given.values[:, column], predictors.values(filled)
        chain = LevelsModel.learn(values, x, timeline, rng)
        fitted.levels[column] = predictors, chain
        if gaps[:, column].any():
            filled.values[:, column] = chain.fill(values, x, timeline, rng)
    known = fitted.known.values(filled)
    numbers = [column for column in roles.numbers if is_wanted[column]]
    for columns, wanted in related_sets(filled, roles.numbers, numbers, timeline):
        # An equation is given the columns before it, so the most complete come first.
        columns = sorted(columns, key=lambda column: gaps[:, column].sum())
        model, drawn = learn_and_fill(given.values[:, columns], known, context, sweeps, rng)
        fitted.numbers.append((model, columns, wanted))
        filled.values[:, wanted] = drawn[:, [columns.index(column) for column in wanted]]
    return fitted, filled.with_values(filled.values[restore]).frame()


def _start(given: Matrix, context: Context, typical: Array, rng: np.random.Generator) -> Matrix:
    """A copy with the columns of the group imputed, and the others interpolated."""
    if context.groups is not None:
        given = fill_group_columns(CheckedImputer(MiceNorm(), rng), given, context.groups)
    timeline, values = Timeline.of(context), given.values.copy(order="F")
    for column in np.flatnonzero(given.gaps().any(axis=0)):
        start = timeline.interpolated(values[:, column], levels=bool(given.levels[column]))
        values[:, column] = np.where(np.isnan(start), typical[column], start)
    return given.with_values(values)
