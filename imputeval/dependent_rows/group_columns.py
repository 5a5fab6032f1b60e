"""Columns that have one value a group, such as a school's size."""

import numpy as np

from imputeval.contracts import traces
from imputeval.contracts.checked import CheckedImputer
from imputeval.core.context import Context
from imputeval.core.protocols import Array
from imputeval.dependent_rows.group_effects import as_numbers
from imputeval.tables.matrix import Matrix

# It takes this many repeats of a value within groups to show that a column belongs to the group.
_LEAST_REPEATS = 5


def first_in_group(values: Array, groups: Array) -> Array:
    """Each group's first observed value, or NaN if it has none."""
    rows = np.flatnonzero(~np.isnan(values))[::-1]
    first = np.full(groups.max() + 1, np.nan)
    first[groups[rows]] = values[rows]
    return first


def group_columns(matrix: Matrix, groups: Array) -> list[int]:
    """The columns whose observed values agree within every group."""
    found = []
    for position, values in enumerate(matrix.values.T):
        observed, first = ~np.isnan(values), first_in_group(values, groups)
        repeats = observed.sum() - np.count_nonzero(~np.isnan(first))
        if repeats >= _LEAST_REPEATS and (values == first[groups])[observed].all():
            found.append(position)
    return found


def fill_group_columns(imputer: CheckedImputer, matrix: Matrix, groups: Array) -> Matrix:
    """Impute the columns of the group in a table with one row a group, as mice's 2lonly methods do.

    Their predictors are one another, the groups' means of all other columns, and the groups' sizes
    (van Buuren, 2018, Flexible Imputation of Missing Data, section 7.8).
    """
    own = group_columns(matrix, groups)
    if not matrix.gaps()[:, own].any():
        return matrix
    firsts = np.column_stack([first_in_group(matrix.values[:, c], groups) for c in own])
    predictors = {"size of the group": np.bincount(groups).astype(float)}
    for position in sorted(set(range(len(matrix.names))) - set(own)):
        for number, values in enumerate(as_numbers(matrix, position), 1):
            predictors[f"mean {number} of {matrix.names[position]}"] = _means(values, groups)
    varying = {name: v for name, v in predictors.items() if np.nanmin(v) < np.nanmax(v)}
    table = matrix.select(own).with_values(firsts).with_columns(varying)
    with traces.unrecorded():
        # An imputer that follows the user's model must know that the model does not apply here.
        context = Context(wide_form=imputer.traits.uses_model)
        filled = imputer.complete(table, context) if np.isnan(firsts).any() else table
    values = matrix.values.copy(order="F")
    values[:, own] = filled.values[groups, : len(own)]
    return matrix.with_values(values)


def _means(values: Array, groups: Array) -> Array:
    counts = np.bincount(groups, ~np.isnan(values))
    return np.bincount(groups, np.nan_to_num(values)) / np.where(counts > 0, counts, np.nan)
