"""Stata files, through pandas.

pandas has no public way to a file's row count, display formats, storage types or label sets, and
cannot write the missing values .a to .z. The two subclasses here reach them.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from pandas.io.stata import StataReader, StataWriterUTF8

from imputeval.core.errors import quoted
from imputeval.core.protocols import Array
from imputeval.files import limits, names
from imputeval.files.labelled.codebook import EXTENDED_MISSING, Codebook, Variable
from imputeval.files.labelled.decoding import to_source
from imputeval.files.source import ReadOptions, Source

_EXTENDED_RANGE = ((EXTENDED_MISSING[0], EXTENDED_MISSING[-1]),)
# The numbers that stand for .a to .z in each storage type. Value labels use those of int32.
_EXTENDED_BY_STORAGE = {
    "int8": np.arange(102, 128),
    "int16": np.arange(32_742, 32_768),
    "int32": np.arange(2_147_483_622, 2_147_483_648),
    "float32": EXTENDED_MISSING / 2.0**896,
    "float64": EXTENDED_MISSING,
}
_EXTENDED_IN_LABELS = dict(
    zip(_EXTENDED_BY_STORAGE["int32"].tolist(), EXTENDED_MISSING.tolist(), strict=True)
)
_LARGEST_LONG = 2_147_483_620


class _Reader(StataReader):  # type: ignore[misc]
    stored: pd.DataFrame  # the values before pandas turns .a to .z into NaN

    def _do_convert_missing(self, data: pd.DataFrame, convert_missing: bool) -> pd.DataFrame:
        self.stored = data.copy()
        return super()._do_convert_missing(data, convert_missing)


class _Writer(StataWriterUTF8):  # type: ignore[misc]
    letters: dict[str, tuple[Array, Array]]  # for each variable, `_find_extended` of its codes

    def _check_column_names(self, data: pd.DataFrame) -> pd.DataFrame:
        return data  # pandas would rename words that Stata itself allows, such as `class`

    def _prepare_data(self) -> Any:
        records = super()._prepare_data()
        for name, (rows, letters) in self.letters.items():
            records[name][rows] = _EXTENDED_BY_STORAGE[records[name].dtype.name][letters]
        return records


def read(path: Path, options: ReadOptions) -> Source:
    with _Reader(path, convert_dates=False, convert_categoricals=False) as reader:
        titles = reader.variable_labels()
        limits.check_shape(reader._nobs, len(titles))
        table, label_sets = reader.read(), reader.value_labels()
        has_extended = reader._format_version >= 113 and len(table) > 0
        variables, renamed = {}, False
        for name, display, labels in zip(table, reader._fmtlist, reader._lbllist, strict=True):
            if not types.is_numeric_dtype(table[name]):
                variables[name] = Variable(
                    table[name].astype(object), titles[name], display=display
                )
                continue
            codes = table[name].to_numpy(float, copy=True)
            stored = reader.stored[name].to_numpy() if has_extended else codes
            if has_extended:
                rows, letters = _find_extended(stored, _EXTENDED_BY_STORAGE[stored.dtype.name])
                codes[rows] = EXTENDED_MISSING[letters]
            renamed |= labels in label_sets and labels != name
            variables[name] = Variable(
                pd.Series(codes),
                titles[name],
                {
                    _EXTENDED_IN_LABELS.get(c, float(c)): text
                    for c, text in label_sets.get(labels, {}).items()
                },
                _EXTENDED_RANGE,
                display,
                storage=stored.dtype.name,
            )
        title = reader.data_label
    unsaved = {
        "notes and characteristics": b"<characteristics><ch>" in path.read_bytes(),
        "names of the label sets": renamed,
    }
    lost = tuple(what for what, held in unsaved.items() if held)
    return to_source(Codebook("Stata", variables, title, unsaved=lost), options)


def write(book: Codebook, path: Path) -> list[str]:
    valid = names.STATA.apply(book.variables)
    columns, titles, labels, letters, unlabelled, shortened = {}, {}, {}, {}, [], []
    for name, (old, variable) in zip(valid, book.variables.items(), strict=True):
        title = variable.title or (old if old != name else "")
        titles[name] = title[:80]
        if len(title) > 80:
            shortened.append(name)
        if variable.is_text:
            columns[name] = variable.codes.fillna("").astype(object)
            if variable.labels or variable.missing:
                unlabelled.append(name)
            continue
        variable = _with_extended_missing(variable)
        letters[name] = _find_extended(variable.codes.to_numpy(), EXTENDED_MISSING)
        columns[name] = _in_storage_type(
            variable.codes.mask(variable.codes.isin(EXTENDED_MISSING)), variable.storage
        )
        labels[name] = _integer_labels(variable)
        if len(labels[name]) < len(variable.labels):
            unlabelled.append(name)
    writer = _Writer(
        path,
        pd.DataFrame(columns),
        write_index=False,
        version=118,
        data_label=book.title[:80],
        variable_labels=titles,
        value_labels={name: own for name, own in labels.items() if own},
    )
    writer.letters = letters
    displays = (variable.display for variable in book.variables.values())
    writer.fmtlist = [own or usual for own, usual in zip(displays, writer.fmtlist, strict=True)]
    writer.write_file()
    problems = {
        "Stata labels whole numbers only, so labels or missing codes were lost in": unlabelled,
        "Stata's variable labels end at 80 characters, which cut those of": shortened,
    }
    return [
        *names.renaming_notes(book.variables, valid),
        *(f"{problem} {quoted(where)}." for problem, where in problems.items() if where),
        *(["The copy lacks the file's documents."] if book.documents else []),
    ]


def _find_extended(values: Array, stored: Array) -> tuple[Array, Array]:
    """The rows that hold one of .a to .z, and which one each holds."""
    rows = np.flatnonzero(np.isin(values, stored))
    return rows, np.searchsorted(stored, values[rows])


def _with_extended_missing(variable: Variable) -> Variable:
    """Another program's missing codes as .a to .z, with their labels. Any more become gaps."""
    if variable.missing in ((), _EXTENDED_RANGE):
        return variable
    codes = variable.missing_codes()
    letters = [*EXTENDED_MISSING, *[np.nan] * len(codes)]
    return variable.recoded(dict(zip(codes, letters, strict=False)), _EXTENDED_RANGE)


def _integer_labels(variable: Variable) -> dict[int, str]:
    stored = {letter: code for code, letter in _EXTENDED_IN_LABELS.items()}
    return {
        stored.get(code) or int(code): label
        for code, label in variable.labels.items()
        if code in stored or (code == int(code) and abs(code) <= _LARGEST_LONG)
    }


def _in_storage_type(codes: pd.Series, storage: str) -> pd.Series:
    """The variable's own storage type, or a wider one if a fill needs it."""
    known = codes.dropna()
    if storage.startswith("int") and ((known % 1 == 0) & (known.abs() <= _LARGEST_LONG)).all():
        for kind in ("int8", "int16", "int32"):
            wide_enough = np.dtype(kind).itemsize >= np.dtype(storage).itemsize
            if (
                wide_enough
                and known.between(-np.iinfo(kind).max, _EXTENDED_BY_STORAGE[kind][0] - 2).all()
            ):
                return codes.astype(kind.capitalize())
    return codes.astype("float32") if storage == "float32" else codes
