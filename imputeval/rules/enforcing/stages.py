"""Imputing a table with skip patterns: first who is eligible, then the answers of those who are."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from imputeval.contracts import traces
from imputeval.core.context import Context
from imputeval.core.protocols import Array
from imputeval.core.seeds import row_uniforms
from imputeval.rules.enforcing import unanswered
from imputeval.rules.enforcing.skips import eligibility, with_placeholders
from imputeval.rules.enforcing.unanswered import Nonresponse
from imputeval.rules.language.kinds import RowCondition, known_rows
from imputeval.rules.language.profiles import Cells, cells_of
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix

# Fills every gap of a table, under rules among which is no skip pattern.
Fill = Callable[[RuleSet, Matrix, Context], Matrix]


def fill_in_stages(
    fill: Fill, rule_set: RuleSet, matrix: Matrix, context: Context, rng: np.random.Generator
) -> Matrix:
    """Fill the table, but leave a question empty in the rows that are not eligible for it.

    1. Where eligibility is unknown, require it of respondents, and rule it out for a matching
       number of non-respondents (see `unanswered`).
    2. Impute all rows, and keep the fills of every column but the questions.
    3. Take the questions in order, those with the same eligible rows together, and impute them
       from the eligible rows alone.
    """
    observed, pending = cells_of(matrix), list(rule_set.questions)
    not_asked = unanswered.not_asked_codes(rule_set, observed)
    responded = unanswered.respondents(rule_set, observed, not_asked)
    nonresponse = _nonresponse(fill, rule_set, matrix, context, responded)
    conditions, drawn = unanswered.eligibility_rules(
        rule_set, observed, responded, nonresponse, lambda: rng.random(len(matrix.values))
    )
    stages = _Stages(fill, rule_set, observed, context, conditions, drawn)

    first = stages.fill_rows(matrix, np.arange(len(matrix.values)), pending)
    is_question = np.isin(matrix.names, pending)
    result = matrix.with_values(np.where(is_question, matrix.values, first.values))

    while pending:
        eligible = eligibility(rule_set, cells_of(result))
        next_rows = eligible[pending[0]]
        together = [n for n in pending if np.array_equal(eligible[n], next_rows, equal_nan=True)]
        pending = [name for name in pending if name not in together]
        stages.fill_questions(result, together, np.flatnonzero(next_rows == 1), pending)
    return result


def fill_then_empty(
    fill: Fill,
    rule_set: RuleSet,
    matrix: Matrix,
    context: Context,
    nonresponse: list[Nonresponse],
    rng: np.random.Generator,
) -> Matrix:
    """For an imputer fitted on the training rows' respondents: fill all, then empty the skipped."""
    observed = cells_of(matrix)
    responded = unanswered.respondents(rule_set, observed, {})
    conditions, _ = unanswered.eligibility_rules(
        rule_set, observed, responded, nonresponse, lambda: row_uniforms(matrix.values, rng)
    )
    rules = replace(rule_set, rules=(*rule_set.rules, *conditions), skips=())
    result = fill(rules, matrix, context)
    cells = cells_of(result)
    for name in rule_set.questions:
        cells[name][(eligibility(rule_set, cells)[name] != 1) & np.isnan(observed[name])] = np.nan
    return result


def _nonresponse(
    fill: Fill, rule_set: RuleSet, matrix: Matrix, context: Context, responded: Cells
) -> list[Nonresponse]:
    """Where a respondent's eligibility is unknown, use an imputation without the questions."""
    observed = cells_of(matrix)
    eligible = eligibility(rule_set, observed)
    if not any(responded[name][np.isnan(eligible[name])].any() for name in eligible):
        return []
    others = matrix.select([c for c, name in enumerate(matrix.names) if name not in eligible])
    with traces.unrecorded():
        guess = cells_of(fill(rule_set.within(others.names), others, context))
    return unanswered.estimate_nonresponse(rule_set, observed, responded, observed | guess)


@dataclass(frozen=True)
class _Stages:
    """What the stages of one imputation share."""

    fill: Fill
    rule_set: RuleSet
    observed: Cells
    context: Context
    conditions: list[RowCondition]
    drawn_ineligible: Cells

    def fill_rows(self, table: Matrix, rows: Array, pending: list[str]) -> Matrix:
        """Impute some rows. The `pending` questions serve only as predictors."""
        skipped = {}
        for name, eligible in eligibility(self.rule_set, cells_of(table)).items():
            drawn = self.drawn_ineligible.get(name, False)
            ineligible = np.where(np.isnan(eligible), drawn, eligible == 0)
            skipped[name] = ineligible & np.isnan(self.observed[name])
        # No rule can be asked of a placeholder, or of a fill that will be thrown away.
        exempt = [*pending, *(name for name in skipped if skipped[name][rows].any())]
        conditions = [replace(rule, rows=rule.rows[rows]) for rule in self.conditions]
        rules = replace(self.rule_set, rules=(*self.rule_set.rules, *conditions)).without(exempt)
        values = with_placeholders(self.rule_set, table, skipped).values[rows]
        return self.fill(
            rules, table.with_values(np.asfortranarray(values)), self.context.of_rows(rows)
        )

    def fill_questions(
        self, table: Matrix, questions: list[str], eligible_rows: Array, pending: list[str]
    ) -> None:
        """Fill, in place, the gaps that the eligible rows have in these questions.

        Those rows' other gaps are imputed again, as their first fills depended on answers from a
        model that had seen placeholders. Fills that decide eligibility, or a whole group, stay.
        """
        cells, rule_set = cells_of(table), self.rule_set
        lacking = eligible_rows[~known_rows(cells, questions)[eligible_rows]]
        if not len(lacking):
            return
        in_conditions = [name for skip in rule_set.skips for name in skip.columns]
        kept = {*in_conditions, *rule_set.questions, *rule_set.constant}
        again = [*questions, *(name for name in cells if name not in kept)]
        for name in again:
            cells[name][lacking] = self.observed[name][lacking]
        with traces.unrecorded():
            filled = cells_of(self.fill_rows(table, eligible_rows, pending))
        for name in again:
            cells[name][eligible_rows] = filled[name]
