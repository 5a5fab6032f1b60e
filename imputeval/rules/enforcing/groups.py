"""Rows that belong together: columns that are constant within groups, and random intercepts."""

import re

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.rules.enforcing.free_columns import unused_name
from imputeval.rules.finding.evidence import agreement_evidence
from imputeval.rules.language.profiles import Cells, cells_of
from imputeval.tables.groups import group_codes
from imputeval.tables.matrix import Matrix, standardised
from imputeval.tables.normal import NormalForm

# The log of the odds against a column being constant within groups by chance.
_EVIDENCE = 5.0
# An unordered category gets a random intercept for each of this many commonest levels.
_LEVELS = 3
_IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|nr|key)|id[\W_].*|.*(person|subject|patient|participant|respondent).*"
    r"|household|family|firm|school|(dist|sch|hh|fam|p)id|fcode)|.*[a-z]I[dD]"
)


def constant_columns(cells: Cells, groups: Array) -> tuple[str, ...]:
    return tuple(name for name in cells if agreement_evidence(groups, cells[name]) > _EVIDENCE)


def filled_from_group(values: Array, donors: Array, groups: Array) -> Array:
    """Each gap gets the first value that `donors` has in its group, if there is any."""
    rows = np.flatnonzero(~np.isnan(donors))[::-1]
    first = np.full(groups.max() + 1, np.nan)
    first[groups[rows]] = donors[rows]
    return np.where(np.isnan(values), first[groups], values)


def with_group_effects(matrix: Matrix, groups: Array, names: list[str]) -> Matrix:
    """The table with further predictors: a random intercept for each named column."""
    scaled = np.nan_to_num(standardised(matrix.values))
    effects = {}
    for name in names:
        position = matrix.names.index(name)
        values, others = matrix.values[:, position], np.delete(scaled, position, axis=1)
        targets = [np.where(np.isnan(values), np.nan, scaled[:, position])]
        if matrix.levels[position] > 2 and not matrix.ordered[position]:
            counts = np.bincount(values[~np.isnan(values)].astype(np.intp))
            common = np.argsort(-counts, kind="stable")[:_LEVELS]
            targets = [np.where(np.isnan(values), np.nan, values == code) for code in common]
        for number, target in enumerate(targets, 1):
            label = unused_name(f"{name} in its group {number}", matrix.names)
            effects[label] = _random_intercept(target, others, groups)
    return Matrix(
        np.asfortranarray(np.column_stack([matrix.values, *effects.values()])),
        [*matrix.names, *effects],
        [*matrix.dtypes, *[np.dtype(float)] * len(effects)],
    )


def _random_intercept(values: Array, predictors: Array, groups: Array) -> Array:
    """The group's random intercept (Henderson's predictor), estimated without the row itself.

    Otherwise the predictor would contain the row's own value where that is observed, and not
    where it is missing, and the imputer would overrate it.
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
    """A repeating column with an identifier's name, or with runs in which another is constant."""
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
        if _IDENTIFIER_NAME.fullmatch(name) or (
            in_runs and set(constant_columns(cells, groups)) - {name}
        ):
            return name
    return None
