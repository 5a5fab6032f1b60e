"""Rows that belong together: what they share, and what they can tell one another."""

import re

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.rules.finding.evidence import agreement_evidence
from imputeval.rules.language.scales import Cells, cells_of
from imputeval.tables.groups import group_codes
from imputeval.tables.matrix import Matrix, standardised
from imputeval.tables.normal import NormalForm

# The log of the odds against a column being constant within groups by chance.
_EVIDENCE = 5.0
_LEVELS = 3
_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|nr|key)|id[\W_].*|.*(person|subject|patient|participant|respondent).*"
    r"|household|family|firm|school|(dist|sch|hh|fam|p)id|fcode)|.*[a-z]I[dD]"
)


def constant_columns(cells: Cells, groups: Array) -> tuple[str, ...]:
    return tuple(name for name in cells if agreement_evidence(groups, cells[name]) > _EVIDENCE)


def shared(values: Array, groups: Array) -> Array:
    """Each row with the first value of its group, or NaN if the group has none."""
    rows = np.flatnonzero(~np.isnan(values))[::-1]
    first = np.full(groups.max() + 1, np.nan)
    first[groups[rows]] = values[rows]
    return np.asarray(first[groups])


def with_group_effects(matrix: Matrix, groups: Array, names: list[str]) -> Matrix:
    """The table with further predictors: what its group's other rows say of each named column."""
    context = np.nan_to_num(standardised(matrix.values))
    effects, taken = {}, set(matrix.names)
    for name in names:
        position = matrix.names.index(name)
        values, others = matrix.values[:, position], np.delete(context, position, axis=1)
        targets = [np.where(np.isnan(values), np.nan, context[:, position])]
        if matrix.levels[position] > 2 and not matrix.ordered[position]:
            counts = np.bincount(values[~np.isnan(values)].astype(np.intp))
            common = np.argsort(-counts, kind="stable")[:_LEVELS]
            targets = [np.where(np.isnan(values), np.nan, values == code) for code in common]
        for number, target in enumerate(targets, 1):
            label = f"{name} in its group {number}"
            while label in taken:
                label += "'"
            effects[label] = _effect_of_the_others(target, others, groups)
    return Matrix(
        np.asfortranarray(np.column_stack([matrix.values, *effects.values()])),
        [*matrix.names, *effects],
        [*matrix.dtypes, *[np.dtype(float)] * len(effects)],
    )


def _effect_of_the_others(values: Array, predictors: Array, groups: Array) -> Array:
    """The group's random intercept (Henderson's predictor), estimated without the row itself.

    With the row, a model would learn to lean on a value that a gap does not have.
    """
    known = ~np.isnan(values)
    x = np.column_stack([np.ones(known.sum()), predictors[known]])
    slopes = np.linalg.solve(x.T @ x + np.eye(x.shape[1]), x.T @ values[known])
    residuals = np.zeros(len(values))
    residuals[known] = values[known] - x @ slopes
    others = np.bincount(groups, known)[groups] - known
    totals = np.bincount(groups, residuals)[groups] - residuals
    variance = max(np.square(residuals[known]).mean(), 1e-300)
    within_group = residuals @ totals / max(others[known].sum(), 1)
    correlation = np.clip(within_group / variance, 0.02, 0.98)
    return np.asarray(totals / (others + (1 - correlation) / correlation))


def likely_group(form: NormalForm) -> str | None:
    """A column that repeats as an identifier does: by its name, or by what stays put with it."""
    cells = cells_of(Matrix.of(form.table))
    for name, (_, column) in zip(form.columns, form.original.items(), strict=True):
        if pd.api.types.is_float_dtype(column) and (column.dropna() % 1 != 0).any():
            continue
        try:
            groups = group_codes(column)
        except TypeError:  # lists and the like
            continue
        count = groups.max() + 1
        if not 10 <= count <= 0.9 * len(groups):
            continue
        in_runs = (
            np.count_nonzero(np.diff(groups)) < count and 2 <= np.median(np.bincount(groups)) <= 50
        )
        if _NAME.fullmatch(name) or (in_runs and set(constant_columns(cells, groups)) - {name}):
            return name
    return None
