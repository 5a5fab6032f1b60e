"""Any imputer under a table's rules. It fills the free columns, and the host does the rest."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from imputeval.contracts import traces
from imputeval.contracts.checked import CheckedImputer
from imputeval.core import defaults
from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.errors import plural, quoted
from imputeval.core.protocols import Array
from imputeval.rules.enforcing import skips
from imputeval.rules.enforcing.bounds import Completion, Redraw
from imputeval.rules.enforcing.free_columns import FreeColumns
from imputeval.rules.enforcing.groups import shared, with_group_effects
from imputeval.rules.enforcing.solving import LUCK, deduce
from imputeval.rules.enforcing.unanswered import Silence
from imputeval.rules.language.kinds import known_rows
from imputeval.rules.language.rulebook import Rulebook
from imputeval.rules.language.scales import Cells, cells_of
from imputeval.tables.matrix import Matrix

# Draws come from one fit and are cheap; without `draw`, each try is a whole imputation.
_DRAWS, _IMPUTATIONS = 20, 4
# Drawing again moves a column's mean. With this share of its fills, and this many, it shows.
_OFTEN, _MANY = 0.15, 10


def deduced(book: Rulebook, matrix: Matrix, context: Context) -> Matrix:
    """A copy with every gap filled that the rules and the observed cells decide."""
    result = matrix.with_values(matrix.values.copy(order="F"))
    cells = cells_of(result)
    deduce(book, cells)
    if (groups := context.groups) is not None and book.constant:
        for name in book.constant:
            cells[name][:] = np.where(
                np.isnan(cells[name]), shared(cells[name], groups), cells[name]
            )
        deduce(book, cells)
    for name, truth in skips.asked(book, cells).items():
        cells[name][truth != 1] = cells_of(matrix)[name][truth != 1]
    return result


class RuledImputer:
    """`layout` and `silences` are for an imputer that has learnt on another table."""

    def __init__(
        self,
        imputer: CheckedImputer,
        book: Rulebook,
        rng: np.random.Generator,
        layout: FreeColumns | None = None,
        silences: Sequence[Silence] = (),
    ) -> None:
        self.imputer, self.book = imputer, book
        self._layout, self._silences = layout, list(silences)
        # A child stream, so that a table without rules is filled as by the imputer alone.
        self.rng = np.random.default_rng(0) if imputer.traits.deterministic else rng.spawn(1)[0]
        self._moved = 0
        self._unmet: Counter[str] = Counter()
        self._strained: set[str] = set()

    @property
    def notes(self) -> list[str]:
        notes = [
            f"The rule {text!r} could not be met in {plural(rows, 'filled row')}, given the "
            "observed cells and the other rules."
            for text, rows in self._unmet.items()
        ]
        if self._moved:
            notes.append(
                f"{plural(self._moved, 'filled cell')} broke a rule on every try, and got the "
                "nearest allowed value."
            )
        if self._strained:
            notes.append(
                f"Many fills of {quoted(sorted(self._strained))} were out of bounds and drawn "
                "again, which moves their mean away from the bound. The imputer's model does not "
                f"suit such values: prefer one with donors, such as {defaults.POOLABLE_IMPUTER}."
            )
        return notes

    def impute(self, table: pd.DataFrame, context: Context = NO_CONTEXT) -> pd.DataFrame:
        """The filled table. Cells that do not apply stay empty."""
        if not self.book.scales:
            return self.imputer.impute(table, context)
        return self.complete(Matrix.of(table), context).frame()

    def complete(self, matrix: Matrix, context: Context = NO_CONTEXT) -> Matrix:
        book = self.book.within(matrix.names)
        if not book.skips:
            filled = self._fill(book, matrix, context)
        elif self._layout:
            filled = skips.fill_then_empty(self._fill, book, matrix, self._silences, self.rng)
        else:
            filled = skips.fill_as_asked(self._fill, book, matrix, context, self.rng)
        before, after = cells_of(matrix), cells_of(filled)
        for rule in book.rules:
            rows = ~known_rows(before, rule.columns) & known_rows(after, rule.columns)
            if rows.any() and (unmet := int((rule.broken(after) & rows).sum())):
                self._unmet[rule.text] += unmet
        return filled

    def _fill(
        self, book: Rulebook, matrix: Matrix, context: Context, helpers: Cells | None = None
    ) -> Matrix:
        plain = book.within(matrix.names) if helpers is None else book.without(helpers)
        matrix = deduced(plain, matrix, context)
        if not matrix.gaps().any():
            return matrix
        known, layout = (
            cells_of(matrix) | (helpers or {}),
            self._layout or FreeColumns(book, matrix),
        )
        free = given = layout.of(matrix)
        groups = context.groups
        if groups is not None:
            varying = [
                n for n, c in cells_of(free).items() if np.isnan(c).any() and n not in book.constant
            ]
            given = with_group_effects(free, groups, varying)
        filled = self.imputer.complete(given, context)
        guess = layout.guesses(filled, matrix.names) | (helpers or {})
        guess[LUCK] = self.rng.random(len(matrix.values))
        cells = self._enforced(book, known, guess, layout, given, filled, context)
        if groups is not None and (loose := [n for n in book.constant if np.isnan(known[n]).any()]):
            # One row speaks for its group, and the others' remaining cells adapt to it.
            for name in loose:
                known[name] = np.where(
                    np.isnan(known[name]), shared(cells[name], groups), known[name]
                )
            cells = self._enforced(book, known, guess | cells, layout, given, filled, context)
        result = matrix.with_values(np.array([cells[name] for name in matrix.names]).T)

        # The imputer did not see these, so the other columns are filled again beside them.
        if self._layout is None and (curves := layout.hides_curves):
            tied = {
                name
                for part in book.clusters
                if set(curves) & set(part.order)
                for name in part.order
            }
            again = matrix.with_values(
                np.where(np.isin(matrix.names, list(tied)), result.values, matrix.values)
            )
            with traces.unrecorded():
                return self._fill(book, again, context, helpers)
        return result

    def _enforced(
        self,
        book: Rulebook,
        known: Cells,
        guess: Cells,
        layout: FreeColumns,
        given: Matrix,
        filled: Matrix,
        context: Context,
    ) -> Cells:
        cells = {n: np.where(np.isnan(v), guess[n], v) for n, v in known.items()}
        for name in book.whole:
            cells[name] = np.where(
                np.isnan(known[name]), book.scales[name].snap(guess[name]), known[name]
            )
        parts = [
            Completion(part, known, guess)
            for part in book.clusters
            if not known_rows(known, part.order).all()
        ]
        blamed = {name: rows for part in parts for name, rows in part.to_blame().items()}
        redraw = self._redraws(layout, given, filled, context, guess, blamed)
        tries = (
            0
            if self.imputer.traits.deterministic
            else _DRAWS
            if self.imputer.traits.draw
            else _IMPUTATIONS
        )
        for part in parts:
            for name, rows in part.out_of_bounds().items() if tries else ():
                if rows >= max(_OFTEN * np.isnan(known[name]).sum(), _MANY):
                    self._strained.add(name)
            with traces.unrecorded():
                part.draw_again(redraw, tries)
            self._moved += part.move_to_nearest()
            cells |= part.cells
        return cells

    def _redraws(
        self,
        layout: FreeColumns,
        given: Matrix,
        filled: Matrix,
        context: Context,
        guess: Cells,
        blamed: Cells,
    ) -> Redraw:
        """Fresh values for the cells that broke a rule, given the rest of the filled table."""
        gaps = given.gaps()

        @cache
        def drawn(column: int) -> Array:
            values = filled.values.copy(order="F")
            values[gaps[:, column], column] = np.nan
            table = filled.with_values(values).frame()
            return self.imputer.draw(table, filled.names[column], _DRAWS, context)

        @cache
        def imputed(attempt: int) -> Array:
            values = filled.values.copy(order="F")
            for name, rows in blamed.items():
                if source := layout.source(name):
                    column = filled.names.index(source)
                    values[rows[gaps[rows, column]], column] = np.nan
            return self.imputer.complete(filled.with_values(values), context).values

        def redraw(name: str, rows: Array, attempt: int) -> Array:
            if (source := layout.source(name)) is None:
                return np.asarray(guess[name][rows])
            column = filled.names.index(source)
            if self.imputer.traits.draw is None:
                return layout.guess(name, imputed(attempt)[rows, column])
            return layout.guess(name, drawn(column)[gaps[:, column].cumsum()[rows] - 1, attempt])

        return redraw
