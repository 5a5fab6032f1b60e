"""Checks the columns that a task names, and turns them into numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from imputeval.core.errors import KeyedInputError, quoted, require_columns
from imputeval.core.protocols import Array
from imputeval.formulas.categories import sorted_levels
from imputeval.tables.matrix import Matrix, is_categorical
from imputeval.tables.onehot import Encoder


def check_roles(
    table: pd.DataFrame, covariates: Sequence[str], many_levels: bool = False, **column_of_role: str
) -> None:
    """Refuse unknown columns, columns in two roles, and many levels where one number is needed."""
    require_columns(covariates, table.columns, "covariates")
    for role, name in column_of_role.items():
        require_columns([name], table.columns, role)
        if not many_levels:
            require_one_number(table, name, role)
    named = pd.Index([*column_of_role.values(), *covariates])
    if named.has_duplicates:
        raise KeyedInputError(f"{quoted(named[named.duplicated()])} is named twice. Name it once.")
    if not covariates and len(named) == table.shape[1]:
        raise KeyedInputError("No column is left as a covariate. Use a table with more columns.")


def require_one_number(table: pd.DataFrame, name: str, role: str) -> None:
    require_columns([name], table.columns, role)
    if is_categorical(table[name]) and len(table[name].cat.categories) > 2:
        raise KeyedInputError(
            f"The {role} {name!r} has over two levels. Choose a numeric or two-valued column"
            + (", or a regression's family ordinal or multinomial." if role == "outcome" else "."),
            role,
        )


def covariate_matrix(
    table: pd.DataFrame, covariates: Sequence[str], *taken: str
) -> tuple[Array, list[str]]:
    """The covariates (by default, all columns not `taken`) as numbers, and the names of those.

    A categorical covariate gives an indicator for each level but the first.
    """
    used = table[list(covariates) or [name for name in table.columns if name not in taken]]
    indicated: list[Array | None] = []
    names = []
    for name, column in used.items():
        if is_categorical(column):
            levels = sorted_levels(column)[1:]
            indicated.append(column.cat.categories.get_indexer(levels))
            names += [f"{name}[{level}]" for level in levels]
        else:
            indicated.append(None)
            names.append(name)
    return np.asfortranarray(Encoder.of(indicated).encode(Matrix.of(used).values)), names


def as_number(column: pd.Series) -> Array:
    """A column's numbers. Of two levels, the later in sorted order is 1 and the other 0."""
    numbers = column == sorted_levels(column)[-1] if is_categorical(column) else column
    return np.asarray(numbers, dtype=float)
