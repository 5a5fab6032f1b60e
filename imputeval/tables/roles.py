"""Columns with a role: the target, which no imputer sees, and those that keep their gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from imputeval.core.context import Context
from imputeval.core.errors import KeyedInputError, plural, quoted, require_columns
from imputeval.core.notes import Note
from imputeval.core.reading import TableOptions
from imputeval.tables.column_types import ColumnType
from imputeval.tables.overrides import listed_columns


def with_roles(context: Context, reading: TableOptions, names: list[str]) -> Context:
    target, leave = reading.target, listed_columns(reading.leave, names)
    require_columns([] if target is None else [target], names, "target")
    require_columns(leave, names, "leave")
    if target is not None and target in (context.group, context.time):
        role = "group" if target == context.group else "time"
        raise KeyedInputError(
            f"Column {target!r} cannot be both the target and the {role}: imputers use the {role}, "
            "and must not see the target. Drop one of the two.",
            "target",
        )
    left = tuple(name for name in names if name in leave and name != target)
    return replace(context, target=target, leave=left)


def in_role(typed: ColumnType, name: str, context: Context) -> ColumnType:
    """The column's type, given its role. The target is set aside, but keeps its values."""
    if name == context.target:
        if typed.kind == "set aside":
            raise KeyedInputError(
                f"Column {name!r} cannot be the target: {typed.reason}. Name another column.",
                "target",
            )
        return ColumnType("set aside", typed.values, "it is the target", notes=typed.notes)
    if name in context.leave and typed.constant:
        return ColumnType("set aside", reason="it has a single value")
    return typed


def without_fills(typed: ColumnType, given: pd.Series) -> ColumnType:
    """The target as typed on the complete table, with the gaps that it was `given` with."""
    values = typed.values.copy()
    values[given.isna().to_numpy()] = np.nan
    return replace(typed, values=values)


def role_notes(columns: dict[str, ColumnType], context: Context) -> list[Note]:
    notes = []
    if context.target is not None:
        text = f"Column {context.target!r} is the target: no imputer sees it."
        if gaps := int(pd.isna(columns[context.target].values).sum()):
            text += f" It stays empty in {plural(gaps, 'row')}."
        notes.append(Note("target", text, column=context.target))
    if left := [name for name in context.leave if columns[name].kind != "set aside"]:
        text = f"Used to predict other columns, but neither filled nor scored: {quoted(left)}."
        notes.append(Note("leave", text, columns=left))
    return notes


def open_gaps(table: pd.DataFrame, context: Context) -> pd.DataFrame:
    """Where the table has gaps, other than those that it keeps."""
    return table.isna() & ~table.columns.isin(context.leave)


def with_kept_gaps(filled: pd.DataFrame, given: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The filled table, with the columns that keep their gaps as they were given."""
    left = [name for name in context.leave if name in given]
    if not left:
        return filled
    result = filled.copy()
    for name in left:
        result[name] = given[name].array
    return result
