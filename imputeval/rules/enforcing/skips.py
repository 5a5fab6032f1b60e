"""Skip patterns (`only if`): which rows are eligible for a question, and what the others hold."""

from dataclasses import replace

import numpy as np

from imputeval.rules.language.expressions import evaluate, mentions
from imputeval.rules.language.profiles import Cells, ColumnProfile
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix


def eligibility(rule_set: RuleSet, cells: Cells) -> Cells:
    """For each question, by row: 1 if eligible, 0 if not, and NaN if a gap leaves it unknown."""
    eligible: Cells = {}
    for question, condition in rule_set.questions.items():
        met = evaluate(condition, cells)
        for earlier in eligible.keys() & mentions(condition):
            # A gap in a question that was skipped stays a gap, so the condition will never be met.
            met[np.isnan(met) & (eligible[earlier] == 0)] = 0
        eligible[question] = met
    return eligible


def placeholder(profile: ColumnProfile) -> float:
    """The constant that a skipped cell holds as a predictor: the commonest level or the minimum."""
    return profile.mode if profile.levels else float(profile.examples[0])


def with_placeholders(rule_set: RuleSet, matrix: Matrix, skipped: Cells) -> Matrix:
    values = matrix.values.copy(order="F")
    for name, rows in skipped.items():
        if name in matrix.names:
            values[rows, matrix.names.index(name)] = placeholder(rule_set.profiles[name])
    return matrix.with_values(values)


def with_derived_skips(rule_set: RuleSet, cells: Cells) -> RuleSet:
    """A column derived from a question takes its skip pattern, if no observed value is against."""
    skips = list(rule_set.skips)
    by_target = {equation.target: equation for equation in rule_set.equations}
    for name in rule_set.order:
        equation = by_target.get(name)
        for skip in [s for s in skips if equation and s.question in equation.inputs]:
            follows = np.isnan(cells[name][evaluate(skip.tree, cells) == 0]).all()
            if follows and name not in (*skip.columns, *rule_set.questions):
                skips.append(replace(skip, question=name))
    return replace(rule_set, skips=tuple(skips))
