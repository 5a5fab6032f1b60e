"""Rows that belong together: columns that are constant within groups."""

import re

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.dependent_rows.group_columns import first_in_group
from imputeval.rules.finding.evidence import agreement_evidence
from imputeval.rules.language.profiles import Cells, cells_of
from imputeval.tables.matrix import Matrix
from imputeval.tables.normal import NormalForm
from imputeval.tables.rows.groups import group_codes

# The log of the odds against a column being constant within groups by chance.
_EVIDENCE = 5.0
_IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|nr|key)|id[\W_].*|.*(person|subject|patient|participant|respondent).*"
    r"|household|family|firm|school|(dist|sch|hh|fam|p)id|fcode)|.*[a-z]I[dD]"
)


def constant_columns(cells: Cells, groups: Array) -> tuple[str, ...]:
    return tuple(name for name in cells if agreement_evidence(groups, cells[name]) > _EVIDENCE)


def filled_from_group(values: Array, donors: Array, groups: Array) -> Array:
    """Each gap gets the first value that `donors` has in its group, if there is any."""
    return np.where(np.isnan(values), first_in_group(donors, groups)[groups], values)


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
