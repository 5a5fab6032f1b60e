"""Presenting grouped rows and series to an imputer in a form that it can learn from."""

import numpy as np

from imputeval.contracts.checked import CheckedImputer
from imputeval.core.context import Context, row_groups
from imputeval.core.protocols import Array
from imputeval.dependent_rows.cumulative import keep_rising
from imputeval.dependent_rows.group_columns import fill_group_columns, group_columns
from imputeval.dependent_rows.group_effects import with_group_effects
from imputeval.dependent_rows.wide import WideForm
from imputeval.tables.matrix import Matrix


def complete(
    imputer: CheckedImputer, matrix: Matrix, context: Context, rng: np.random.Generator
) -> Matrix:
    """Fill every gap. An imputer that takes the long form gets the table as it is. For others:

    1. A short panel is imputed with one row a group.
    2. Otherwise, the columns of the group are imputed once a group,
    3. and the other columns with their group's effect as a further predictor.

    Last, with any imputer, a cumulative column is kept from falling.
    """
    if context.times is not None and (order := _time_order(context)) is not None:
        in_order = matrix.with_values(matrix.values[order])
        filled = complete(imputer, in_order, context.of_rows(order), rng)
        return matrix.with_values(filled.values[np.argsort(order)])
    if context.groups is None or imputer.traits.long_form:
        return keep_rising(imputer.complete(matrix, context), matrix, context)
    filled = matrix
    if wide := WideForm.of(matrix, context):
        filled = wide.to_long(imputer.complete(wide.matrix, Context(wide_form=True)))
    if filled.gaps().any():
        filled = fill_group_columns(imputer, filled, context.groups)
        incomplete = np.flatnonzero(filled.gaps().any(axis=0))
        random = None if imputer.traits.deterministic else rng
        if random is None and context.times is not None:
            # Effects that each leave out their own row would, side by side, give that row away.
            random = np.random.default_rng(0)
        given = with_group_effects(filled, context.groups, incomplete, random)
        filled = matrix.with_values(imputer.complete(given, context).values[:, : len(matrix.names)])
    return keep_rising(filled, matrix, context)


def has_quick_draws(imputer: CheckedImputer, context: Context) -> bool:
    """Whether `draw` costs one fit, and not one imputation a draw."""
    return imputer.traits.draw is not None and context.times is None


def draw(
    imputer: CheckedImputer,
    matrix: Matrix,
    column: str,
    n: int,
    context: Context,
    rng: np.random.Generator,
) -> Array:
    """Gaps × n imputations of the only incomplete column."""
    position = matrix.names.index(column)
    if context.times is not None:
        gaps, calls = matrix.gaps()[:, position], 1 if imputer.traits.deterministic else n
        tables = (complete(imputer, matrix, context, rng) for _ in range(calls))
        draws = np.column_stack([table.values[gaps, position] for table in tables])
        return np.broadcast_to(draws, (len(draws), n))
    groups = None if imputer.traits.long_form else context.groups
    if groups is not None and position not in group_columns(matrix, groups):
        matrix = with_group_effects(matrix, groups, np.array([position]), None)
    return imputer.draw(matrix.frame(), column, n, context)


def _time_order(context: Context) -> Array | None:
    """The rows by group and time, or None if they stand so. A score may pass them in any order."""
    assert context.times is not None
    groups = row_groups(context, len(context.times))
    order = np.lexsort((context.times, groups))
    return None if (np.diff(order) == 1).all() else order
