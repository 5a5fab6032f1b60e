"""Rows that arrive later, into the normal form of the table that was learnt from, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.errors import InputError, quoted
from imputeval.core.protocols import Array
from imputeval.files.limits import EXACT_INTEGERS
from imputeval.files.names import unique_names
from imputeval.tables.dates import DateScale, date_scale
from imputeval.tables.matrix import Matrix
from imputeval.tables.normal import NormalForm


@dataclass(frozen=True)
class _Dates:
    """The training column's distinct dates, beside which new ones are counted in its unit."""

    examples: pd.Series
    unit: str

    def scale(self, column: pd.Series, name: str) -> DateScale:
        both = pd.concat([self.examples, column.astype(object)], ignore_index=True)
        if (scale := date_scale(both, name)) is None or scale.unit != self.unit:
            raise InputError(
                f"Column {name!r} does not hold dates in whole {self.unit}, as it did in the "
                "training rows. Write both alike."
            )
        return scale


class TrainingColumns:
    """What the training table showed of each column. It keeps none of the table's rows."""

    def __init__(self, form: NormalForm) -> None:
        originals = dict(zip(form.columns, (c for _, c in form.original.items()), strict=True))
        self._empty = Matrix.of(form.table.iloc[:0])
        self._dtypes = {name: column.dtype for name, column in originals.items()}
        self._whole = {name for name, typed in form.columns.items() if typed.whole}
        self._constants = {
            name: originals[name].dropna().iloc[0]
            for name, typed in form.columns.items()
            if typed.constant
        }
        self._dates = {
            name: _Dates(
                originals[name].dropna().drop_duplicates().astype(object), typed.dates.unit
            )
            for name, typed in form.columns.items()
            if typed.dates
        }

    def normal(self, rows: pd.DataFrame) -> tuple[Matrix, list[str]]:
        """The rows as the imputer knows them, and notes on what it cannot use or fill."""
        columns = dict(zip(unique_names(rows.columns), (c for _, c in rows.items()), strict=True))
        if absent := [name for name in self._empty.names if name not in columns]:
            raise InputError(
                f"The new rows have no column {quoted(absent)}. Add it, empty if need be, or "
                "exclude it when learning."
            )
        values, notes = np.empty((len(rows), len(self._empty.names)), order="F"), list[str]()
        for position, (name, dtype) in enumerate(
            zip(self._empty.names, self._empty.dtypes, strict=True)
        ):
            column = columns.pop(name)
            if isinstance(dtype, pd.CategoricalDtype):
                values[:, position] = _codes(column, name, dtype.categories, notes)
            elif dates := self._dates.get(name):
                values[:, position] = dates.scale(column, name).values[len(dates.examples) :]
            else:
                values[:, position] = _numbers(column, name)
        if left := [n for n, c in columns.items() if n not in self._constants and c.hasnans]:
            notes.append(f"Gaps remain in the columns that were not learnt: {quoted(left)}.")
        return self._empty.with_values(values), notes

    def with_fills(self, rows: pd.DataFrame, filled: Matrix) -> pd.DataFrame:
        result, places = rows.copy(), {name: p for p, name in enumerate(filled.names)}
        all_gaps = rows.isna().to_numpy()
        for position, name in enumerate(unique_names(rows.columns)):
            gaps = all_gaps[:, position]
            if name in places and gaps.any():
                fills = filled.values[:, places[name]]
                gaps = gaps & ~np.isnan(fills)
                values = self._as_users(
                    filled.decode(places[name], fills[gaps]), name, rows.iloc[:, position]
                )
            elif name in self._constants and gaps.any():
                values = np.array([self._constants[name]] * gaps.sum(), object)
            else:
                continue
            result.isetitem(
                position, _put(rows.iloc[:, position], gaps, values, self._dtypes[name])
            )
        return result

    def _as_users(self, values: Array, name: str, column: pd.Series) -> Array:
        if dates := self._dates.get(name):
            return np.array(dates.scale(column, name).restore(values), object)
        counts = name in self._whole and (np.abs(values) < EXACT_INTEGERS).all()
        return np.round(values).astype(np.int64) if counts else values


def _codes(column: pd.Series, name: str, levels: pd.Index, notes: list[str]) -> Array:
    """A few rows of a file can make numbers of what is text in many: levels match as text too."""
    places, distinct = pd.factorize(column)
    known: dict[Any, int] = {str(level): code for code, level in enumerate(levels)}
    known |= {level: code for code, level in enumerate(levels)}
    codes = [known.get(value, known.get(str(value), np.nan)) for value in distinct.tolist()]
    if unseen := [v for v, code in zip(distinct.tolist(), codes, strict=True) if np.isnan(code)]:
        notes.append(
            f"Column {name!r} holds {quoted(unseen, 4)}, which the training rows do not. Such "
            "cells stay as they are, and count as unknown in filling the rest of their rows."
        )
    return np.asarray(np.take([*codes, np.nan], places), float)


def _numbers(column: pd.Series, name: str) -> Array:
    numbers = column
    if not types.is_numeric_dtype(column):
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        if (stray := numbers.isna() & column.notna()).any():
            raise InputError(
                f"Column {name!r} was numeric in the training rows, but here it holds "
                f"{quoted(column[stray].unique(), 4)}. If those mean a gap, make them one."
            )
    values = numbers.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _put(column: pd.Series, gaps: Array, values: Array, trained_dtype: Any) -> pd.Series:
    """The column with its gaps filled, in the first dtype that holds the result unchanged.

    A new column that is all gaps has no dtype of its own to speak of.
    """
    if types.is_float_dtype(column) and values.dtype.kind in "fi":
        floats = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        floats[gaps] = values
        return pd.Series(floats, column.index, column.dtype)
    cells = column.to_numpy(dtype=object, copy=True)
    cells[gaps] = values
    plain = pd.Series(cells, column.index, object)
    for dtype in (trained_dtype,) if gaps.all() else (column.dtype, trained_dtype):
        if isinstance(dtype, pd.CategoricalDtype):
            return plain.astype(_widened(dtype, plain))
        try:
            if ((typed := plain.astype(dtype))[gaps] == plain[gaps]).all():
                return typed
        except (TypeError, ValueError, OverflowError):
            continue
    return plain.infer_objects()


def _widened(dtype: pd.CategoricalDtype, values: pd.Series) -> pd.CategoricalDtype:
    added = [value for value in values.dropna().unique() if value not in dtype.categories]
    return pd.CategoricalDtype([*dtype.categories, *added], dtype.ordered) if added else dtype
