"""The tables and the imputer that a score is given, under the table's rules."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.protocols import Array, Fill, Trial
from imputeval.dependent_rows import filling
from imputeval.rules.enforcing import skips
from imputeval.rules.enforcing.bounds import Repair
from imputeval.rules.enforcing.free_columns import FreeColumns
from imputeval.rules.enforcing.imputer import RuledImputer, deduced
from imputeval.rules.enforcing.learnt import LearntImputer
from imputeval.rules.enforcing.left_columns import without_left_columns
from imputeval.rules.language.profiles import Cells, cells_of
from imputeval.tables.matrix import Matrix
from imputeval.tables.positions import rows_in_trial

_ATTEMPTS = 8


def trial_of(
    imputer: RuledImputer,
    tables: tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None],
    context: Context,
    *,
    free_only: bool,
    target: pd.Series | None = None,
) -> Trial:
    """The trial of the incomplete, imputed and complete tables.

    With `free_only`, it holds just what the imputer had to decide.
    """
    rule_set = imputer.rule_set
    matrices = [None if table is None else Matrix.of(table) for table in tables]
    incomplete = matrices[0]
    assert incomplete is not None
    if free_only:
        incomplete = matrices[0] = deduced(rule_set, incomplete, context)
    known = cells_of(incomplete)
    eligible = skips.eligibility(rule_set, known)
    # A gap in a row of unknown eligibility counts as skipped.
    skipped = {n: (eligible[n] != 1) & np.isnan(known[n]) for n in eligible}
    free_columns = FreeColumns(rule_set, incomplete) if free_only else None

    def shown(matrix: Matrix | None) -> pd.DataFrame | None:
        if matrix is None:
            return None
        matrix = skips.with_placeholders(rule_set, matrix, skipped)
        return (free_columns.of(matrix) if free_columns else matrix).frame()

    table, imputed, complete = map(shown, matrices)
    assert table is not None
    calls = _ImputerForScores(imputer, replace(context, leave=()), skipped, table)
    trial = Trial(
        incomplete=table,
        imputed=imputed,
        complete=complete,
        impute=calls.impute,
        draw=calls.draw,
        groups=context.groups,
        context=context,
        applies={name: ~rows for name, rows in skipped.items() if name in table},
        fit=calls.fit,
        target=None if target is None else target.copy(),
    )
    return without_left_columns(trial)


class _ImputerForScores:
    """The imputer on tables that a score makes, which may hold only some rows and columns."""

    def __init__(
        self,
        imputer: RuledImputer,
        context: Context,
        skipped: dict[str, Array],
        table: pd.DataFrame,
    ) -> None:
        self._ruled, self._context, self._skipped = imputer, context, skipped
        self._count = len(table)
        self._gapless = [name for name in table.columns[table.notna().all()] if name not in skipped]

    def impute(self, table: pd.DataFrame) -> pd.DataFrame:
        return self._filled(self._ruled, table, *self._about(table))

    def fit(self, training: pd.DataFrame) -> Fill:
        """As for new rows: groups do not count, and a series is imputed with the training rows."""
        context, skipped = self._about(training)
        in_series, matrix = context.time is not None, self._without_placeholders(training, skipped)
        rules = self._ruled.rule_set.within(matrix.names)

        @cache
        def fitted(gapless: tuple[str, ...]) -> RuledImputer:
            given = replace(context if in_series else NO_CONTEXT, gapless=gapless)
            learnt = LearntImputer.of(self._ruled.imputer, rules, matrix, given)
            return learnt.ruled(self._ruled.imputer.rng)

        def fill(table: pd.DataFrame) -> pd.DataFrame:
            # Models of the columns without gaps can take most of the time, and are seldom needed.
            has_gaps = table.isna().any() | training.isna().any()
            ruled = fitted(tuple(n for n in self._gapless if not has_gaps.get(n, False)))
            if not in_series:
                return self._filled(ruled, table, NO_CONTEXT, self._about(table)[1])
            both = pd.concat([table, training[~training.index.isin(table.index)]])
            both = both.rename_axis("row")
            return self._filled(ruled, both, *self._about(both)).iloc[: len(table)]

        return fill

    def _filled(
        self, imputer: RuledImputer, table: pd.DataFrame, context: Context, skipped: Cells
    ) -> pd.DataFrame:
        if not skipped:
            return imputer.impute(table, context)
        given = self._without_placeholders(table, skipped)
        filled = Matrix.of(imputer.impute(given.frame(), context))
        empty = {name: np.isnan(cells_of(filled)[name]) | rows for name, rows in skipped.items()}
        return skips.with_placeholders(imputer.rule_set, filled, empty).frame()

    def _without_placeholders(self, table: pd.DataFrame, skipped: Cells) -> Matrix:
        matrix = Matrix.of(table)
        # A question whose condition the score has left out is an ordinary column to the imputer.
        for name in self._ruled.rule_set.within(matrix.names).questions if skipped else ():
            cells_of(matrix)[name][skipped[name]] = np.nan
        return matrix

    def draw(self, table: pd.DataFrame, column: str, n: int) -> Array:
        rule_set, matrix = self._ruled.rule_set, Matrix.of(table)
        context, skipped = self._about(table)
        if column not in rule_set.profiles:
            return self._draws(matrix, column, n, context)
        gaps = np.isnan(cells_of(matrix)[column])
        eligible = ~skipped.get(column, np.zeros(len(gaps), bool))
        draws = np.full((int(gaps.sum()), n), skips.placeholder(rule_set.profiles[column]))
        if (eligible & gaps).any():
            asked = matrix.with_values(matrix.values[eligible])
            own_context = context.of_rows(np.flatnonzero(eligible))
            draws[eligible[gaps]] = self._allowed_draws(asked, column, n, own_context)
        return draws

    def _draws(self, matrix: Matrix, column: str, n: int, context: Context) -> Array:
        return filling.draw(self._ruled.imputer, matrix, column, n, context, self._ruled.rng)

    def _allowed_draws(self, matrix: Matrix, column: str, n: int, context: Context) -> Array:
        """Draws after rounding and bounds. Equations are ignored: they would leave no gap."""
        rule_set, imputer = self._ruled.rule_set, self._ruled.imputer
        rows = np.isnan(cells_of(matrix)[column])
        draws = rule_set.profiles[column].snap(self._draws(matrix, column, n, context))
        own = [r for r in rule_set.rules if column in r.columns and r not in rule_set.equations]
        bounds = replace(
            rule_set, rules=tuple(r for r in own if set(r.columns) <= set(matrix.names))
        )
        cells = {name: cells_of(matrix)[name][rows, None] for name in bounds.order}
        if not any(rule.broken(cells | {column: draws}).any() for rule in bounds.rules):
            return draws
        # Each draw is repaired as a row of its own.
        width = 1 if imputer.traits.deterministic else n
        known = {name: np.repeat(values, width) for name, values in cells.items()}
        guess = known | {column: draws[:, :width].ravel()}
        repair = Repair(bounds, known, guess, self._ruled.rng.random(len(guess[column])))
        if not imputer.traits.deterministic:
            # A row's n draws take turns through its n spare ones, each from a different start.
            spare = (
                self._draws(matrix, column, n, context)
                if filling.has_quick_draws(imputer, context)
                else draws
            )
            repair.draw_again(
                lambda _, cell, attempt: spare[cell // n, (cell + attempt + 1) % n], _ATTEMPTS
            )
        repair.move_to_nearest()
        return np.broadcast_to(repair.cells[column].reshape(-1, width), draws.shape)

    def _about(self, table: pd.DataFrame) -> tuple[Context, dict[str, Array]]:
        """The context and the skipped cells of the table's rows, if it says which rows they are."""
        if (rows := rows_in_trial(table, self._count)) is None:
            return NO_CONTEXT, {}
        skipped = {name: cells[rows] for name, cells in self._skipped.items() if name in table}
        return self._context.of_rows(rows), skipped
