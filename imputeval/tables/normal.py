"""From a user's table to the normal form that components see, and back."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.context import Context
from imputeval.core.errors import InputError, plural, quoted, require_columns
from imputeval.core.notes import SET_ASIDE, Note, as_notes
from imputeval.core.protocols import Array, Data
from imputeval.core.reading import TableOptions
from imputeval.files import limits
from imputeval.files.names import unique_names
from imputeval.files.source import without_kept
from imputeval.tables.column_types import ColumnType, classify, set_aside
from imputeval.tables.groups import read_groups
from imputeval.tables.kinds import as_frame as as_frame
from imputeval.tables.matrix import Matrix, as_floats, is_categorical


@dataclass(frozen=True)
class NormalForm:
    """`table` and `context` are for components, and `complete` has the true values, if known.

    `original` is the user's table and `columns` the types of its columns, to give it back.
    """

    table: pd.DataFrame
    complete: pd.DataFrame | None
    original: pd.DataFrame
    columns: dict[str, ColumnType]
    notes: list[Note]
    context: Context

    def column(self, name: str) -> pd.Series:
        """A column as the user gave it."""
        return self.original.iloc[:, list(self.columns).index(name)]

    def with_rows(self, rows: Array) -> "NormalForm":
        table, complete, original = (
            None if part is None else part.iloc[rows].reset_index(drop=True)
            for part in (self.table, self.complete, self.original)
        )
        columns = {
            name: typed if typed.values is None else replace(typed, values=typed.values[rows])
            for name, typed in self.columns.items()
        }
        return NormalForm(
            table, complete, original, columns, self.notes, self.context.of_rows(rows)
        )

    def with_fills(self, filled: pd.DataFrame) -> pd.DataFrame:
        """The user's table with its gaps taken from a normal form, where that has a value."""
        result = self.original.copy()
        for position, (name, typed) in enumerate(self.columns.items()):
            column = self.original.iloc[:, position]
            gaps = _without_nan_values(column).isna().to_numpy()
            if typed.constant and gaps.any():
                result.isetitem(
                    position,
                    _put(column, gaps, [without_kept(column).dropna().iloc[0]] * gaps.sum()),
                )
            elif name in filled and (gaps := gaps & filled[name].notna().to_numpy()).any():
                values = _as_users(filled[name][gaps], column, typed)
                result.isetitem(position, _put(column, gaps, values))
        return result

    def with_gaps(self, amputed: pd.DataFrame) -> pd.DataFrame:
        """The user's table with the new gaps of a normal form; integers become nullable."""
        result = self.original.copy()
        for position, name in enumerate(self.columns):
            if name in amputed and (new := amputed[name].isna() & self.table[name].notna()).any():
                column = self.original.iloc[:, position]
                if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iub":
                    column = column.convert_dtypes()
                result.isetitem(position, column.mask(new.to_numpy()))
        return result


def normalise(data: Data, reading: TableOptions | None = None) -> NormalForm:
    reading = reading or TableOptions()
    original = as_frame(data.table)
    limits.check_shape(*original.shape)
    if original.empty:
        raise InputError("The table has no rows or no columns. Give one that holds data.")
    names = unique_names(original.columns)
    forced = _overrides(data, reading, names)
    truth = None if data.complete is None else _aligned(as_frame(data.complete), original, names)
    context, context_notes = _context(original.set_axis(names, axis=1), reading)
    columns, notes = {}, as_notes("file", data.notes)
    for name, (label, column) in zip(
        names, (original if truth is None else truth).items(), strict=True
    ):
        if str(label).strip() not in ("", name):
            notes.append(Note("column", f"The repeated header {label!r} is called {name!r} here."))
        if name == context.group:
            typed = set_aside("it names the groups")
        elif forced.get(name) == "exclude":
            typed = set_aside("it was excluded")
        else:
            typed = classify(_without_nan_values(column), name, forced.get(name))
            if typed.reason:
                text = f"Column {name!r} was set aside: {typed.reason}."
                notes.append(Note(SET_ASIDE, text, column=name))
        columns[name] = typed
        notes += as_notes("column", typed.notes)
    notes += as_notes("context", context_notes)
    kept = {name: typed.values for name, typed in columns.items() if typed.kind != "set aside"}
    table = pd.DataFrame(kept, index=pd.RangeIndex(len(original)))
    if truth is None:
        return NormalForm(table, None, original, columns, notes, context)
    gaps = original.isna().set_axis(names, axis=1)[list(kept)].to_numpy()
    matrix = Matrix.of(table)
    if matrix.gaps().any():
        raise InputError(
            f"The complete table has gaps in {quoted(table.columns[table.isna().any()])}. "
            "Exclude those columns, or leave `complete` out."
        )
    incomplete = matrix.with_values(np.where(gaps, np.nan, matrix.values)).frame()
    return NormalForm(incomplete, table, original, columns, notes, context)


def _context(table: pd.DataFrame, reading: TableOptions) -> tuple[Context, list[str]]:
    if reading.group is None:
        return Context(), []
    require_columns([reading.group], table.columns, "group")
    groups, notes = read_groups(table[reading.group], reading.group)
    return Context(group=reading.group, groups=groups), notes


def content_hash(*tables: pd.DataFrame | None) -> str:
    """A digest of everything that a component can see of tables in the normal form."""
    hasher = hashlib.sha256()
    for table in tables:
        hasher.update(b"table")
        for name, column in () if table is None else table.items():
            levels = (
                (column.cat.categories.tolist(), column.cat.ordered)
                if is_categorical(column)
                else ()
            )
            hasher.update(repr((name, len(column), levels)).encode())
            values = as_floats(column)
            hasher.update(np.where(np.isnan(values), np.inf, values).tobytes())
    return hasher.hexdigest()[:32]


def _overrides(data: Data, reading: TableOptions, names: list[str]) -> dict[str, str]:
    """The type asked for each column: by the dataset, unless its user asks otherwise."""
    return _asked_types(data, names) | _asked_types(reading, names)


def _asked_types(asker: Data | TableOptions, names: list[str]) -> dict[str, str]:
    """A name beats `all`, and `exclude` beats both."""
    asked = {
        "numeric": _listed(asker.numeric, names),
        "categorical": _listed(asker.categorical, names),
        "exclude": _listed(asker.exclude, names),
    }
    forced: dict[str, str] = {}
    if both := [name for name in asked["numeric"] if name in asked["categorical"]]:
        raise InputError(f"{quoted(both)} cannot be both numeric and categorical. Choose one.")
    for option in ("numeric", "categorical"):
        if asked[option] == ["all"] and "all" not in names:
            forced, asked[option] = dict.fromkeys(names, option), []
    for option, listed in asked.items():
        require_columns(listed, names, option)
        forced |= dict.fromkeys(listed, option)
    return forced


def _listed(given: str | Sequence[Any], names: list[str]) -> list[str]:
    items = [str(item) for item in ([given] if isinstance(given, str | int) else given)]
    split = ([item] if item in names else item.split(",") for item in items)
    return [part.strip() for parts in split for part in parts]


def _without_nan_values(column: pd.Series) -> pd.Series:
    """Nullable and Arrow floats can hold NaN beside NA; as plain floats, both are gaps."""
    if types.is_float_dtype(column) and not isinstance(column.dtype, np.dtype):
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return pd.Series(values, column.index, name=column.name)
    return column


def _aligned(complete: pd.DataFrame, table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The complete table's matching columns, once they are seen to agree with the table."""
    if len(complete) != len(table):
        raise InputError(
            f"The complete table has {plural(len(complete), 'row')} and the incomplete one "
            f"{len(table):,}. Give the same rows in the same order."
        )
    complete = complete.set_axis(unique_names(complete.columns), axis=1)
    require_columns(names, complete.columns, "complete")
    for name, (_, column) in zip(names, table.items(), strict=True):
        known = column.notna().to_numpy()
        ours, theirs = column[known], complete[name][known]
        if types.is_numeric_dtype(ours) and types.is_numeric_dtype(theirs):
            same = np.isclose(ours.to_numpy(float), theirs.to_numpy(float, na_value=np.nan), atol=0)
        else:
            same = ours.astype(str).to_numpy() == theirs.astype(str).to_numpy()
        if not same.all():
            raise InputError(
                f"The complete table differs from the incomplete one in column {name!r}, row "
                f"{np.flatnonzero(known)[same.argmin()] + 1}. Give the same rows in the same order."
            )
    return complete[names].set_axis(table.columns, axis=1)


def _as_users(fills: pd.Series, column: pd.Series, typed: ColumnType) -> list[Any]:
    """Imputed values as valid values of the user's column."""
    if typed.kind == "categorical":
        return list(fills)
    if typed.dates and not is_categorical(column):
        return typed.dates.restore(fills.to_numpy())
    values, known = fills.to_numpy(), ~np.isnan(typed.values)
    observed = typed.values[known]
    if is_categorical(column) or types.is_bool_dtype(column):
        levels, first = np.unique(observed, return_index=True)
        nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, values)
        return list(column[known].iloc[first[nearest]])
    if typed.whole:
        low, high = _integer_range(column)
        return [int(value) for value in np.round(values).clip(low, high)]
    example = column[known].iloc[0]
    if isinstance(example, Decimal):
        return [Decimal(value).quantize(example) for value in values]
    return [repr(value) if isinstance(example, str) else value for value in values.tolist()]


def _integer_range(column: pd.Series) -> tuple[float, float]:
    """What the column's type can hold."""
    if not types.is_integer_dtype(column):
        return -np.inf, np.inf
    bounds = np.iinfo(getattr(column.dtype, "numpy_dtype", column.dtype))
    return max(bounds.min, -(2**62)), min(bounds.max, 2**62)


def _put(column: pd.Series, where: Array, values: list[Any]) -> pd.Series:
    result = column.copy()
    result.iloc[np.flatnonzero(where)] = pd.array(values, dtype=column.dtype)
    return result
