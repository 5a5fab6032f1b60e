"""From a user's table to the normal form that components see, and back."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.context import AnalysisModel, Context
from imputeval.core.errors import InputError, plural, quoted, require_columns
from imputeval.core.notes import SET_ASIDE, Note, as_notes
from imputeval.core.protocols import Array, Data
from imputeval.core.reading import TableOptions
from imputeval.files import limits
from imputeval.files.names import unique_names
from imputeval.files.source import without_missing_codes
from imputeval.tables.column_types import ColumnType, classify, set_aside
from imputeval.tables.matrix import Matrix, as_floats, is_categorical
from imputeval.tables.overrides import as_ordered, asked_types, level_orders
from imputeval.tables.python_tables import as_frame as as_frame
from imputeval.tables.roles import in_role, role_notes, with_roles, without_fills
from imputeval.tables.rows.order import order_rows


@dataclass(frozen=True)
class NormalForm:
    """`table` and `context` are for components, and `complete` has the true values, if known.

    `original` is the user's table and `columns` the types of its columns, to give it back.
    With a time, all stand by group and time, and `given_order` lists the rows in the user's order.
    In that order, `is_added` marks the rows that the user's table lacked.
    """

    table: pd.DataFrame
    complete: pd.DataFrame | None
    original: pd.DataFrame
    columns: dict[str, ColumnType]
    notes: list[Note]
    context: Context
    given_order: Array | None = None
    is_added: Array | None = None

    @property
    def added_rows(self) -> int:
        return 0 if self.is_added is None else int(self.is_added.sum())

    def in_given_order(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table like `original`, with its rows in the user's order. Added rows renumber them."""
        ordered = table if self.given_order is None else table.iloc[self.given_order]
        return ordered.reset_index(drop=True) if self.added_rows else ordered

    @property
    def target(self) -> pd.Series | None:
        """The column to be predicted, in the normal form. It is not in `table`."""
        name = self.context.target
        return None if name is None else pd.Series(self.columns[name].values, name=name)

    def with_target(self, table: pd.DataFrame) -> pd.DataFrame:
        """One of the form's tables, with the target, if any, in its place among the columns."""
        if (target := self.target) is None:
            return table
        both = pd.concat([table, target], axis=1)
        return both[[name for name in self.columns if name in both]]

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
        result, plain = self.original.copy(), self._plain_floats(filled)
        if plain:  # in one step: pandas is slow by column
            cells = self.original.iloc[:, list(plain)].to_numpy()
            fills = filled[list(plain.values())].to_numpy()
            result.isetitem(list(plain), np.where(np.isnan(cells), fills, cells))
        for position, (name, typed) in enumerate(self.columns.items()):
            if position in plain:
                continue
            column = self.original.iloc[:, position]
            gaps = _without_nan_values(column).isna().to_numpy()
            if typed.constant and gaps.any():
                result.isetitem(
                    position,
                    _put(
                        column, gaps, [without_missing_codes(column).dropna().iloc[0]] * gaps.sum()
                    ),
                )
            elif name in filled and (gaps := gaps & filled[name].notna().to_numpy()).any():
                values = _as_users(filled[name][gaps], column, typed)
                result.isetitem(position, _put(column, gaps, values))
        return result

    def _plain_floats(self, filled: pd.DataFrame) -> dict[int, str]:
        """By position, the columns whose fills need no conversion."""
        columns = zip(self.columns.items(), self.original.dtypes, strict=True)
        return {
            position: name
            for position, ((name, typed), dtype) in enumerate(columns)
            if dtype == np.float64
            and typed.kind == "numeric"
            and not (typed.whole or typed.dates or typed.constant)
            and name in filled
        }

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


def normalise(
    data: Data,
    reading: TableOptions | None = None,
    model_of: Callable[[list[str]], AnalysisModel | None] = lambda names: None,
) -> NormalForm:
    """`model_of` gives the model that the user will fit, from the names of the columns."""
    given, reading = as_frame(data.table), reading or TableOptions()
    limits.check_shape(*given.shape)
    if given.empty:
        raise InputError("The table has no rows or no columns. Give one that holds data.")
    names = unique_names(given.columns)
    model = model_of(names)
    if model and model.group and not reading.group:
        reading = replace(reading, group=model.group)
    rows = order_rows(given, names, reading)
    original, context, truth = rows.table, replace(rows.context, model=model), None
    context = with_roles(context, reading, names)
    if data.complete is not None:
        if rows.is_added is not None:
            raise InputError("The complete table has no values for added rows. Drop --add-rows.")
        truth = order_rows(_aligned(as_frame(data.complete), given, names), names, reading).table
    columns, notes = _column_types(original if truth is None else truth, data, reading, context)
    if truth is not None and (target := context.target) is not None:
        columns[target] = without_fills(columns[target], original.iloc[:, names.index(target)])
    notes = [*as_notes("file", data.notes), *notes, *rows.notes, *role_notes(columns, context)]
    kept = {name: typed.values for name, typed in columns.items() if typed.kind != "set aside"}
    table, complete = pd.DataFrame(kept, index=pd.RangeIndex(len(original))), None
    if truth is not None:
        table, complete = _with_gaps_of(table, original.set_axis(names, axis=1)), table
    return NormalForm(
        table,
        complete,
        original,
        columns,
        notes,
        context,
        rows.given_order,
        rows.is_added,
    )


def _column_types(
    table: pd.DataFrame, data: Data, reading: TableOptions, context: Context
) -> tuple[dict[str, ColumnType], list[Note]]:
    names, model = unique_names(table.columns), context.model
    # Later askers overrule earlier ones.
    forced = asked_types(data, names)
    for name in model.categorical if model else ():
        # A model may have fixed effects for more levels than an imputer can take.
        is_small = name in names and table.iloc[:, names.index(name)].nunique() <= limits.MAX_LEVELS
        if is_small and forced.get(name) != "exclude":
            forced[name] = "categorical"
    forced |= asked_types(reading, names)
    if context.target is not None and forced.get(context.target) == "exclude":
        del forced[context.target]
    orders = level_orders(reading, names)
    needed = {context.time, context.target, *(model.columns if model else ())}
    columns, notes = {}, []
    for name, (label, column) in zip(names, table.items(), strict=True):
        if str(label).strip() not in ("", name):
            notes.append(Note("column", f"The repeated header {label!r} is called {name!r} here."))
        column, asked = _without_nan_values(column), forced.get(name)
        if name == context.group:
            typed = set_aside("it names the groups")
        elif asked == "exclude":
            typed = set_aside("it was excluded")
        else:
            if name in orders:
                column, asked = as_ordered(column, name, orders[name]), "categorical"
            typed = classify(column, name, asked)
            if typed.reason and name in needed and asked is None:
                typed = _as_numbers_if_possible(column, name) or typed
                if name == context.time and not (model and name in model.columns):
                    typed = replace(typed, notes=[])  # its unit matters only to a coefficient
            typed = in_role(typed, name, context)
            if typed.reason and name != context.target:
                text = f"Column {name!r} was set aside: {typed.reason}."
                notes.append(Note(SET_ASIDE, text, column=name))
        columns[name] = typed
        notes += as_notes("column", typed.notes)
    return columns, notes


def _as_numbers_if_possible(column: pd.Series, name: str) -> ColumnType | None:
    """For a column that looks like an identifier or a date, but is the time or in the model."""
    try:
        return classify(column, name, "numeric")
    except InputError:
        return None


def _with_gaps_of(complete: pd.DataFrame, incomplete: pd.DataFrame) -> pd.DataFrame:
    if complete.isna().any(axis=None):
        raise InputError(
            f"The complete table has gaps in {quoted(complete.columns[complete.isna().any()])}. "
            "Exclude those columns, or leave `complete` out."
        )
    matrix, gaps = Matrix.of(complete), incomplete[complete.columns].isna().to_numpy()
    return matrix.with_values(np.where(gaps, np.nan, matrix.values)).frame()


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
    if isinstance(column.dtype, pd.SparseDtype):  # which cannot be assigned to
        return _put(column.sparse.to_dense(), where, values).astype(column.dtype)
    result = column.copy()
    result.iloc[np.flatnonzero(where)] = pd.array(values, dtype=column.dtype)
    return result
