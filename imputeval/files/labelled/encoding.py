"""From a table to a codebook, for writing a Stata or SPSS file."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.protocols import Array
from imputeval.files.labelled.codebook import Codebook, Variable
from imputeval.files.labelled.time_encodings import time_encoding_of
from imputeval.files.limits import EXACT_INTEGERS
from imputeval.files.names import unique_names
from imputeval.files.source import Source, changed_cells

_TIME_DISPLAYS = {
    "Stata": {"date": "%td", "datetime": "%tc", "duration": "%tcHH:MM:SS"},
    "SPSS": {"date": "DATE11", "datetime": "DATETIME20", "duration": "TIME10"},
}


def to_codebook(frame: pd.DataFrame, program: str, source: Source | None) -> Codebook:
    """The codebook of a table for `program`. If its source had one, those codes are reused."""
    if source is None or (book := source.codebook) is None:
        columns = zip(unique_names(frame.columns), frame.items(), strict=True)
        return Codebook(program, {name: _new_variable(c, program) for name, (_, c) in columns})
    variables = list(book.variables.values())
    for position, rows, _ in changed_cells(source.frame, frame):
        before, after = source.frame.iloc[:, position], frame.iloc[:, position]
        variables[position] = _with_changes(book, variables[position], before, after, rows)
    unsaved = book.unsaved
    if program != book.program:
        unsaved += (f"{book.program}'s display formats",)
        variables = [
            replace(_new_variable(column, program), title=variable.title)
            if column.dtype.kind in "Mm"
            else replace(variable, display="")
            for variable, (_, column) in zip(variables, frame.items(), strict=True)
        ]
    named = dict(zip(book.variables, variables, strict=True))
    return replace(book, program=program, variables=named, unsaved=unsaved)


def _with_changes(
    book: Codebook, variable: Variable, before: pd.Series, after: pd.Series, rows: Array
) -> Variable:
    """The variable with the values that `after` has in `rows`, translated to its codes."""
    new, labels = after.iloc[rows], dict(variable.labels)
    inferred = types.infer_dtype(new.dropna().astype(object))
    is_time = inferred.startswith(("date", "time"))
    has_labels_as_levels = isinstance(before.dtype, pd.CategoricalDtype) and (
        not types.is_integer_dtype(before.cat.categories)
    )
    if has_labels_as_levels or (labels and inferred == "string"):
        code_of = {label: code for code, label in labels.items()}
        code_of |= dict(zip(before, variable.codes, strict=True))
        for level in (level for level in new.dropna().unique() if level not in code_of):
            code = str(level) if variable.is_text else _unused_code(variable, labels)
            code_of[level], labels[code] = code, str(level)
        new = new.astype(object).map(code_of, na_action="ignore")
    elif is_time and (encoding := book.time_encoding(variable)):
        new = pd.Series(
            encoding.to_counts(pd.to_datetime(new) if encoding.epoch else pd.to_timedelta(new))
        )
    elif is_time or (inferred != "empty" and (inferred == "string") != variable.is_text):
        # An empty column was filled from another table, with values of a different type.
        return replace(_new_variable(after, book.program), title=variable.title)
    codes = variable.codes.to_numpy(copy=True)
    codes[rows] = new.astype(object).to_numpy(na_value=np.nan)
    return replace(variable, codes=pd.Series(codes, dtype=codes.dtype), labels=labels)


def _unused_code(variable: Variable, labels: Mapping[Any, str]) -> float:
    """A code for a new level: the first integer above those in use that is no missing code."""
    used = pd.Series([0.0, *labels, *variable.codes.dropna().unique()])
    code = float(used[~variable.is_missing(used)].max() // 1 + 1)
    for low, high in sorted(variable.missing):
        code = float(high // 1 + 1) if low <= code <= high else code
    return code


def _new_variable(column: pd.Series, program: str) -> Variable:
    column = column.reset_index(drop=True)
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = {float(code): str(level) for code, level in enumerate(column.cat.categories, 1)}
        measure = "ordinal" if column.cat.ordered else "nominal"
        codes = (column.cat.codes + 1.0).where(column.notna())
        return Variable(codes, labels=labels, measure=measure)
    if (times := _as_times(column)) is not None:
        days = times.dtype.kind == "M" and times.dt.normalize().equals(times)
        kind = "duration" if times.dtype.kind == "m" else "date" if days else "datetime"
        display = _TIME_DISPLAYS[program][kind]
        encoding = time_encoding_of(program, display)
        assert encoding is not None
        if kind == "duration" and encoding.epoch:  # Stata shows one as a time on its epoch
            encoding = replace(encoding, epoch=None)
            display = display if times.max() < pd.Timedelta(days=1) else "%15.0gc"
        return Variable(pd.Series(encoding.to_counts(times)), display=display)
    too_long = types.is_integer_dtype(column) and (column.dropna().abs() > EXACT_INTEGERS).any()
    if (types.is_numeric_dtype(column) or types.infer_dtype(column) == "decimal") and not too_long:
        return Variable(pd.Series(column.to_numpy(dtype=float, na_value=np.nan)))
    return Variable(column.astype(object).map(str, na_action="ignore").astype(object))


def _as_times(column: pd.Series) -> pd.Series | None:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "Mm":
        return column
    inferred = types.infer_dtype(column.dropna()) if column.dtype == object else ""
    if inferred == "date":
        return pd.Series(np.array(column.where(column.notna(), None), "datetime64[us]"))
    if inferred == "time":
        return pd.to_timedelta(column.map(dt.time.isoformat, na_action="ignore"))
    return None
