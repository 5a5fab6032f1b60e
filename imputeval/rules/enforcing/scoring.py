"""A table under its rules, as a score meets it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.protocols import Array, Trial
from imputeval.rules.enforcing import skips
from imputeval.rules.enforcing.bounds import Completion
from imputeval.rules.enforcing.free_columns import FreeColumns
from imputeval.rules.enforcing.groups import with_group_effects
from imputeval.rules.enforcing.imputer import RuledImputer, deduced
from imputeval.rules.enforcing.solving import LUCK
from imputeval.rules.language.scales import cells_of
from imputeval.tables.matrix import Matrix

_TRIES = 8


def trial_of(
    imputer: RuledImputer,
    tables: tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None],
    context: Context,
    *,
    free_only: bool,
) -> Trial:
    """The trial of the incomplete, imputed and complete tables.

    With `free_only`, it holds just what the imputer had to decide.
    """
    book = imputer.book
    matrices = [None if table is None else Matrix.of(table) for table in tables]
    incomplete = matrices[0]
    assert incomplete is not None
    if free_only:
        incomplete = matrices[0] = deduced(book, incomplete, context)
    known = cells_of(incomplete)
    # A row of which it is not known whether it was asked says nothing about the question.
    absent = {n: (t != 1) & np.isnan(known[n]) for n, t in skips.asked(book, known).items()}
    layout = FreeColumns(book, incomplete) if free_only else None

    def shown(matrix: Matrix | None) -> pd.DataFrame | None:
        if matrix is None:
            return None
        matrix = matrix.with_values(
            skips.with_placeholders(book, matrix.values, matrix.names, absent)
        )
        return (layout.of(matrix) if layout else matrix).frame()

    table, imputed, complete = map(shown, matrices)
    assert table is not None
    calls = _ImputerForScores(imputer, context, absent, len(table))
    return Trial(
        incomplete=table,
        imputed=imputed,
        complete=complete,
        impute=calls.impute,
        draw=calls.draw,
        groups=context.groups,
        context=context,
        applies={name: ~rows for name, rows in absent.items() if name in table},
    )


class _ImputerForScores:
    """The imputer on tables of a score's making, which may hold only some rows and columns."""

    def __init__(
        self, imputer: RuledImputer, context: Context, absent: dict[str, Array], rows: int
    ) -> None:
        self._ruled, self._context, self._absent, self._count = imputer, context, absent, rows

    def impute(self, table: pd.DataFrame) -> pd.DataFrame:
        context, absent = self._about(table)
        if not absent:
            return self._ruled.impute(table, context)
        matrix, book = Matrix.of(table), self._ruled.book
        # A question whose condition the score has left out is an ordinary column to the imputer.
        for name in {skip.subject for skip in book.within(matrix.names).skips}:
            cells_of(matrix)[name][absent[name]] = np.nan
        filled = Matrix.of(self._ruled.impute(matrix.frame(), context))
        empty = {name: np.isnan(cells_of(filled)[name]) | rows for name, rows in absent.items()}
        values = skips.with_placeholders(book, filled.values, filled.names, empty)
        return filled.with_values(values).frame()

    def draw(self, table: pd.DataFrame, column: str, n: int) -> Array:
        book, imputer = self._ruled.book, self._ruled.imputer
        context, absent = self._about(table)
        if column not in book.scales:
            return imputer.draw(table, column, n, context)
        matrix, groups = Matrix.of(table), context.groups
        gaps = np.isnan(cells_of(matrix)[column])
        if groups is not None and column not in book.constant:
            matrix = with_group_effects(matrix, groups, [column])
        asked = ~absent.get(column, np.zeros(len(gaps), bool))
        draws = np.full((int(gaps.sum()), n), skips.placeholder(book.scales[column]))
        if (asked & gaps).any():
            unchanged = asked.all() and len(matrix.names) == table.shape[1]
            given = table if unchanged else matrix.with_values(matrix.values[asked]).frame()
            draws[asked[gaps]] = self._allowed(
                given, matrix, asked & gaps, column, n, context.of_rows(np.flatnonzero(asked))
            )
        return draws

    def _allowed(
        self,
        table: pd.DataFrame,
        matrix: Matrix,
        rows: Array,
        column: str,
        n: int,
        context: Context,
    ) -> Array:
        """Draws after rounding and bounds. A formula would have left no gap for them to fill."""
        book, imputer = self._ruled.book, self._ruled.imputer
        draws = book.scales[column].snap(imputer.draw(table, column, n, context))
        own = [r for r in book.rules if column in r.columns and r not in book.formulas]
        bounds = replace(book, rules=tuple(r for r in own if set(r.columns) <= set(matrix.names)))
        cells = {name: cells_of(matrix)[name][rows, None] for name in bounds.order}
        if not any(rule.broken(cells | {column: draws}).any() for rule in bounds.rules):
            return draws
        width = 1 if imputer.traits.deterministic else n
        known = {name: np.repeat(values, width) for name, values in cells.items()}
        guess = known | {column: draws[:, :width].ravel()}
        completion = Completion(
            bounds, known, guess | {LUCK: self._ruled.rng.random(len(guess[column]))}
        )
        if not imputer.traits.deterministic:
            # Each cell goes through its row's spare draws, from a place of its own.
            spare = imputer.draw(table, column, n, context) if imputer.traits.draw else draws
            completion.draw_again(
                lambda _, cell, attempt: spare[cell // n, (cell + attempt + 1) % n], _TRIES
            )
        completion.move_to_nearest()
        return np.broadcast_to(completion.cells[column].reshape(-1, width), draws.shape)

    def _about(self, table: pd.DataFrame) -> tuple[Context, dict[str, Array]]:
        """The context and the unasked cells of the table's rows, if it says which rows they are."""
        if table.index.name != "row" and len(table) != self._count:
            return NO_CONTEXT, {}
        rows = table.index.to_numpy() if table.index.name == "row" else np.arange(len(table))
        absent = {name: cells[rows] for name, cells in self._absent.items() if name in table}
        return self._context.of_rows(rows), absent
