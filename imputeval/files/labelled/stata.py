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
from imputeval.files.labelled.codebook import LETTERS, Codebook, Variable
from imputeval.files.source import ReadOptions, Source

_LETTER_RANGE = ((LETTERS[0], LETTERS[-1]),)
_STORED_LETTERS = {
    "int8": np.arange(102, 128),
    "int16": np.arange(32_742, 32_768),
    "int32": np.arange(2_147_483_622, 2_147_483_648),
    "float32": LETTERS / 2.0**896,
    "float64": LETTERS,
}
_LABEL_LETTERS = dict(zip(_STORED_LETTERS["int32"].tolist(), LETTERS.tolist(), strict=True))
_LARGEST_LONG = 2_147_483_620


class _Reader(StataReader):  # type: ignore[misc]
    stored: pd.DataFrame

    def _do_convert_missing(self, data: pd.DataFrame, convert_missing: bool) -> pd.DataFrame:
        self.stored = data.copy()
        return super()._do_convert_missing(data, convert_missing)


class _Writer(StataWriterUTF8):  # type: ignore[misc]
    letters: dict[str, tuple[Array, Array]]

    def _check_column_names(self, data: pd.DataFrame) -> pd.DataFrame:
        return data  # pandas would rename words that Stata itself allows, such as `class`

    def _prepare_data(self) -> Any:
        records = super()._prepare_data()
        for name, (rows, letters) in self.letters.items():
            records[name][rows] = _STORED_LETTERS[records[name].dtype.name][letters]
        return records


def read(path: Path, options: ReadOptions) -> Source:
    with _Reader(path, convert_dates=False, convert_categoricals=False) as reader:
        titles = reader.variable_labels()
        limits.check_shape(reader._nobs, len(titles))
        table, sets = reader.read(), reader.value_labels()
        has_letters = reader._format_version >= 113 and len(table) > 0
        variables, renamed = {}, False
        for name, display, labels in zip(table, reader._fmtlist, reader._lbllist, strict=True):
            if not types.is_numeric_dtype(table[name]):
                variables[name] = Variable(
                    table[name].astype(object), titles[name], display=display
                )
                continue
            codes = table[name].to_numpy(float, copy=True)
            stored = reader.stored[name].to_numpy() if has_letters else codes
            if has_letters:
                rows, letters = _letters_in(stored, _STORED_LETTERS[stored.dtype.name])
                codes[rows] = LETTERS[letters]
            renamed |= labels in sets and labels != name
            variables[name] = Variable(
                pd.Series(codes),
                titles[name],
                {_LABEL_LETTERS.get(c, float(c)): text for c, text in sets.get(labels, {}).items()},
                _LETTER_RANGE,
                display,
                storage=stored.dtype.name,
            )
        title = reader.data_label
    unsaved = {
        "notes and characteristics": b"<characteristics><ch>" in path.read_bytes(),
        "names of the label sets": renamed,
    }
    lost = tuple(what for what, held in unsaved.items() if held)
    return Codebook("Stata", variables, title, unsaved=lost).source(options)


def save(book: Codebook, path: Path) -> list[str]:
    valid = names.STATA.apply(book.variables)
    columns, titles, labels, letters, unlabelled, cut = {}, {}, {}, {}, [], []
    for name, (old, variable) in zip(valid, book.variables.items(), strict=True):
        title = variable.title or (old if old != name else "")
        titles[name] = title[:80]
        cut += [name] * (len(title) > 80)
        if not types.is_float_dtype(variable.codes):
            columns[name] = variable.codes.fillna("").astype(object)
            unlabelled += [name] * bool(variable.labels or variable.missing)
            continue
        variable = _with_letters(variable)
        letters[name] = _letters_in(variable.codes.to_numpy(), LETTERS)
        columns[name] = _stored(variable.codes.mask(variable.codes.isin(LETTERS)), variable.storage)
        labels[name] = _whole_labels(variable)
        unlabelled += [name] * (len(labels[name]) < len(variable.labels))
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
        "Stata's variable labels end at 80 characters, which cut those of": cut,
    }
    return [
        *names.renaming_notes(book.variables, valid),
        *(f"{problem} {quoted(where)}." for problem, where in problems.items() if where),
        *(["The copy lacks the file's documents."] if book.documents else []),
    ]


def _letters_in(values: Array, stored: Array) -> tuple[Array, Array]:
    """The rows that hold one of .a to .z, and which one each holds."""
    rows = np.flatnonzero(np.isin(values, stored))
    return rows, np.searchsorted(stored, values[rows])


def _with_letters(variable: Variable) -> Variable:
    """Another program's missing codes as .a, .b and so on, with their labels."""
    if variable.missing in ((), _LETTER_RANGE):
        return variable
    codes = variable.missing_codes()
    letters = [*LETTERS, *[np.nan] * len(codes)]
    return variable.recoded(dict(zip(codes, letters, strict=False)), _LETTER_RANGE)


def _whole_labels(variable: Variable) -> dict[int, str]:
    stored = {letter: code for code, letter in _LABEL_LETTERS.items()}
    return {
        stored.get(code) or int(code): label
        for code, label in variable.labels.items()
        if code in stored or (code == int(code) and abs(code) <= _LARGEST_LONG)
    }


def _stored(codes: pd.Series, storage: str) -> pd.Series:
    """The variable's own storage type, or a wider one if a fill needs it."""
    known = codes.dropna()
    if storage.startswith("int") and ((known % 1 == 0) & (known.abs() <= _LARGEST_LONG)).all():
        for kind in ("int8", "int16", "int32"):
            wide_enough = np.dtype(kind).itemsize >= np.dtype(storage).itemsize
            if (
                wide_enough
                and known.between(-np.iinfo(kind).max, _STORED_LETTERS[kind][0] - 2).all()
            ):
                return codes.astype(kind.capitalize())
    return codes.astype("float32") if storage == "float32" else codes
