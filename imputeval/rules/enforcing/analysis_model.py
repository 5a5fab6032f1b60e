"""What the user's model changes in the table and the context that an imputer is given."""

from dataclasses import replace

import numpy as np

from imputeval.contracts.checked import CheckedImputer
from imputeval.core.context import Context
from imputeval.core.errors import InputError
from imputeval.dependent_rows import filling
from imputeval.formulas.expressions import Column
from imputeval.formulas.outcomes import survival_outcome
from imputeval.formulas.syntax import parse
from imputeval.rules.enforcing.free_columns import FreeColumns
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix


def with_rules(
    context: Context, rule_set: RuleSet, free_columns: FreeColumns, matrix: Matrix
) -> Context:
    """The context for an imputer that uses the model, whose formula may name derived columns."""
    equations = tuple(tuple(equation.columns) for equation in rule_set.equations)
    return replace(context, derived=free_columns.unseen_columns(matrix), equations=equations)


def complete(
    imputer: CheckedImputer, matrix: Matrix, context: Context, rng: np.random.Generator
) -> Matrix:
    given = with_cumulative_hazard(imputer, matrix, context)
    filled = filling.complete(imputer, given, context, rng)
    if given is matrix:
        return filled
    return matrix.with_values(np.where(matrix.gaps(), filled.values, matrix.values))


def with_cumulative_hazard(imputer: CheckedImputer, matrix: Matrix, context: Context) -> Matrix:
    """For an imputer that does not use a Cox model: the Nelson-Aalen estimate in the time's place.

    A predictor is nearly linear in that and the event (White and Royston, 2009, Statistics in
    Medicine 28(15)). A time with gaps stays as it is, as it must be imputed.
    """
    if not context.model or context.model.family != "cox" or imputer.traits.uses_model:
        return matrix
    formula = parse(context.model.formula, tuple(matrix.names))
    time = formula.survival.time if formula.survival else None
    if not isinstance(time, Column) or not set(formula.outcome_columns) <= set(matrix.names):
        return matrix
    column = matrix.names.index(time.name)
    if matrix.levels[column] or matrix.gaps()[:, column].any():
        return matrix
    try:
        times, events = survival_outcome(formula, matrix.frame())
    except InputError:  # the task reports a faulty outcome
        return matrix
    positions, known = np.unique(times, return_inverse=True)[1], ~np.isnan(events)
    at_risk = np.bincount(positions, known)[::-1].cumsum()[::-1]
    hazards = np.bincount(positions, np.nan_to_num(events)) / np.maximum(at_risk, 1)
    values = matrix.values.copy(order="F")
    values[:, column] = hazards.cumsum()[positions]
    return matrix.with_values(values)
