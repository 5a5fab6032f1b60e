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
from imputeval.core.seeds import row_uniforms
from imputeval.dependent_rows import filling
from imputeval.rules.enforcing import analysis_model
from imputeval.rules.enforcing.bounds import Redraw, Repair
from imputeval.rules.enforcing.free_columns import FreeColumns
from imputeval.rules.enforcing.groups import filled_from_group
from imputeval.rules.enforcing.skips import eligibility
from imputeval.rules.enforcing.solving import deduce
from imputeval.rules.enforcing.stages import fill_in_stages, fill_then_empty
from imputeval.rules.enforcing.unanswered import Nonresponse
from imputeval.rules.language.kinds import known_rows
from imputeval.rules.language.profiles import Cells, cells_of
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix
from imputeval.tables.roles import with_kept_gaps

# Draws come from one fit and are cheap; without `draw`, each attempt is a whole imputation.
_DRAWS, _IMPUTATIONS = 20, 4
# Drawing again moves a column's mean. A note says so from this share and number of its fills.
_NOTED_SHARE, _NOTED_COUNT = 0.15, 10


def deduced(rule_set: RuleSet, matrix: Matrix, context: Context) -> Matrix:
    """A copy with every gap filled that the rules and the observed cells decide."""
    result = matrix.with_values(matrix.values.copy(order="F"))
    cells = cells_of(result)
    deduce(rule_set, cells)
    if context.groups is not None and rule_set.constant:
        for name in rule_set.constant:
            cells[name][:] = filled_from_group(cells[name], cells[name], context.groups)
        deduce(rule_set, cells)
    for name, eligible in eligibility(rule_set, cells).items():
        cells[name][eligible != 1] = cells_of(matrix)[name][eligible != 1]
    return result


class RuledImputer:
    """`free_columns` and `nonresponse` are given for an imputer fitted on another table."""

    def __init__(
        self,
        imputer: CheckedImputer,
        rule_set: RuleSet,
        rng: np.random.Generator,
        free_columns: FreeColumns | None = None,
        nonresponse: Sequence[Nonresponse] = (),
    ) -> None:
        self.imputer, self.rule_set = imputer, rule_set
        self._fitted_columns, self._nonresponse = free_columns, list(nonresponse)
        # A child stream, so that a table without rules is filled as by the imputer alone.
        self.rng = np.random.default_rng(0) if imputer.traits.deterministic else rng.spawn(1)[0]
        self._moved = 0
        self._unmet: Counter[str] = Counter()
        self._often_redrawn: set[str] = set()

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
        if self._often_redrawn:
            notes.append(
                f"Many fills of {quoted(sorted(self._often_redrawn))} were out of bounds and drawn "
                "again, which moves their mean away from the bound. The imputer's model does not "
                f"suit such values: prefer one with donors, such as {defaults.POOLABLE_IMPUTER}."
            )
        return notes

    def impute(self, table: pd.DataFrame, context: Context = NO_CONTEXT) -> pd.DataFrame:
        """The filled table. Cells that do not apply stay empty, as do gaps in `context.leave`."""
        if self.rule_set.profiles:
            filled = self.complete(Matrix.of(table), context)
        else:
            filled = analysis_model.complete(self.imputer, Matrix.of(table), context, self.rng)
        return with_kept_gaps(filled.frame(), table, context)

    def complete(self, matrix: Matrix, context: Context = NO_CONTEXT) -> Matrix:
        rule_set = self.rule_set.within(matrix.names)
        if not rule_set.skips:
            filled = self._fill(rule_set, matrix, context)
        elif self._fitted_columns:
            filled = fill_then_empty(
                self._fill, rule_set, matrix, context, self._nonresponse, self.rng
            )
        else:
            filled = fill_in_stages(self._fill, rule_set, matrix, context, self.rng)
        before, after = cells_of(matrix), cells_of(filled)
        for rule in rule_set.rules:
            rows = rule.enforced_rows(before) & known_rows(after, rule.columns)
            if rows.any() and (unmet := int((rule.broken(after) & rows).sum())):
                self._unmet[rule.text] += unmet
        return filled

    def _fill(self, rule_set: RuleSet, matrix: Matrix, context: Context) -> Matrix:
        """Fill every gap, under rules among which is no skip pattern.

        1. Fill the gaps that the rules and the observed cells decide.
        2. Let the imputer fill the free columns.
        3. Compute the derived columns, and repair the fills that break a rule.
        4. Give all rows of a group its first fill of each constant column, and repair again.
        5. If the imputer did not see some square or product, impute the other columns again with
           it as a predictor.
        """
        matrix = deduced(rule_set, matrix, context)
        if not matrix.gaps().any():
            return matrix

        free_columns = self._fitted_columns or FreeColumns(rule_set, matrix)
        given = context
        if self.imputer.traits.uses_model:
            given = analysis_model.with_rules(context, rule_set, free_columns, matrix)
        imputation = _FreeImputation(self.imputer, free_columns, matrix, given, self.rng)
        known, guess = cells_of(matrix), free_columns.guesses(imputation.filled, matrix.names)

        if self._fitted_columns:
            uniforms = row_uniforms(matrix.values, self.rng)
        else:
            uniforms = self.rng.random(len(matrix.values))
        cells = self._repaired(rule_set, known, guess, uniforms, imputation)

        incomplete = [name for name in rule_set.constant if np.isnan(known[name]).any()]
        if context.groups is not None and incomplete:
            known |= {n: filled_from_group(known[n], cells[n], context.groups) for n in incomplete}
            cells = self._repaired(rule_set, known, cells, uniforms, imputation)
        values = np.array([cells[name] for name in matrix.names]).T

        if self._fitted_columns or not (hidden := set(free_columns.hidden_nonlinear)):
            return matrix.with_values(values)
        kept = [name for part in rule_set.clusters if hidden & {*part.order} for name in part.order]
        again = matrix.with_values(np.where(np.isin(matrix.names, kept), values, matrix.values))
        with traces.unrecorded():
            return self._fill(rule_set, again, context)

    def _repaired(
        self,
        rule_set: RuleSet,
        known: Cells,
        guess: Cells,
        uniforms: Array,
        imputation: "_FreeImputation",
    ) -> Cells:
        """The known cells, with guesses that meet the rules in their gaps.

        1. Round the guesses of whole numbers, and solve the equations.
        2. Draw again each fill that breaks a rule, up to a limit.
        3. Move those that still do to the nearest allowed value.
        """
        rounded = guess | {n: rule_set.profiles[n].snap(guess[n]) for n in rule_set.whole}
        cells = {n: np.where(np.isnan(values), rounded[n], values) for n, values in known.items()}
        repairs = [
            Repair(cluster, known, guess, uniforms)
            for cluster in rule_set.clusters
            if not known_rows(known, cluster.order).all()
        ]
        offending = {n: rows for repair in repairs for n, rows in repair.offending_fills().items()}
        redraw = imputation.redraws(guess, offending)
        for repair in repairs:
            if not self.imputer.traits.deterministic:
                for name, count in repair.out_of_bounds().items():
                    if count >= max(_NOTED_SHARE * np.isnan(known[name]).sum(), _NOTED_COUNT):
                        self._often_redrawn.add(name)
                with traces.unrecorded():
                    repair.draw_again(
                        redraw, _DRAWS if imputation.has_quick_draws else _IMPUTATIONS
                    )
            self._moved += repair.move_to_nearest()
            cells |= repair.cells
        return cells


class _FreeImputation:
    """One imputation of the free columns, from which single cells can be drawn again."""

    def __init__(
        self,
        imputer: CheckedImputer,
        free_columns: FreeColumns,
        matrix: Matrix,
        context: Context,
        rng: np.random.Generator,
    ) -> None:
        self._imputer, self._free_columns, self._context = imputer, free_columns, context
        given, self._rng = free_columns.of(matrix), rng
        self.filled = analysis_model.complete(imputer, given, context, rng)
        self._gaps = given.gaps()
        self.has_quick_draws = filling.has_quick_draws(imputer, context)

    def redraws(self, guess: Cells, offending: Cells) -> Redraw:
        """New values for the offending cells, given the rest of the filled table."""
        filled, gaps, free_columns = self.filled, self._gaps, self._free_columns

        @cache
        def drawn(column: int) -> Array:
            values = filled.values.copy(order="F")
            values[gaps[:, column], column] = np.nan
            table, name = filled.with_values(values), filled.names[column]
            table = analysis_model.with_cumulative_hazard(self._imputer, table, self._context)
            return filling.draw(self._imputer, table, name, _DRAWS, self._context, self._rng)

        @cache
        def imputed(attempt: int) -> Array:
            values = filled.values.copy(order="F")
            for name, rows in offending.items():
                if source := free_columns.source(name):
                    column = filled.names.index(source)
                    values[rows[gaps[rows, column]], column] = np.nan
            return analysis_model.complete(
                self._imputer, filled.with_values(values), self._context, self._rng
            ).values

        def redraw(name: str, rows: Array, attempt: int) -> Array:
            if (source := free_columns.source(name)) is None:
                return np.asarray(guess[name][rows])
            column = filled.names.index(source)
            if not self.has_quick_draws:
                return free_columns.guess(name, imputed(attempt)[rows, column])
            among_gaps = gaps[:, column].cumsum()[rows] - 1
            return free_columns.guess(name, drawn(column)[among_gaps, attempt])

        return redraw
