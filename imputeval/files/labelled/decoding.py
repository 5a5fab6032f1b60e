"""From a codebook to a table: labels become levels, and missing codes become gaps."""

import shlex
from collections.abc import Mapping, Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.errors import quoted
from imputeval.core.protocols import Array
from imputeval.files.labelled import non_response
from imputeval.files.labelled.codebook import EXTENDED_MISSING, Codebook, Variable
from imputeval.files.limits import EXACT_INTEGERS
from imputeval.files.names import unique_names
from imputeval.files.source import MissingCode, ReadOptions, Source, is_among

_EXTENDED_NAMES = {
    code: f".{ascii_lowercase[i]}" for i, code in enumerate(EXTENDED_MISSING.tolist())
}
# SPSS itself marks new numbers as nominal if they have fewer distinct values than this. Past it,
# the mark is more often an oversight than a decision.
_MAX_UNLABELLED_LEVELS = 24


def to_source(book: Codebook, options: ReadOptions) -> Source:
    notes: list[str] = []
    names = list(book.variables)
    frame = pd.DataFrame(
        {name: _decoded(book, name, options.of_column(name, names), notes) for name in names}
    )
    frame = _with_declared_levels(frame, book, notes)
    described = any(v.title or v.labels for v in book.variables.values())
    extras = "codes and variable labels" if described else ""
    return Source(frame, {"format": book.program}, notes, extras=extras, codebook=book)


def _decoded(book: Codebook, name: str, options: ReadOptions, notes: list[str]) -> pd.Series:
    """A variable is categorical only if all its values, missing codes aside, have labels."""
    variable = book.variables[name]
    labels = variable.labels
    missing, user_gaps = variable.is_missing(variable.codes), _holds(variable, options.na)
    preserved = missing & _holds(variable, options.not_na) & ~user_gaps
    file_gaps = missing & ~preserved & ~user_gaps
    if file_gaps.any():
        notes.append(_missing_note(name, variable.codes[file_gaps], labels))
    column = variable.codes.mask(file_gaps | user_gaps)
    if variable.is_text:
        column = column.mask(column.str.strip() == "")
    ordinary = column[~preserved].dropna().unique() if labels else []
    labelled = sorted(code for code in ordinary if code in labels)
    suspect = (
        [] if variable.is_text or not labelled else non_response.likely_codes(ordinary, labels)
    )
    if suspect:
        notes.append(_non_response_note(name, column[column.isin(suspect)], labels))
    if labelled and len(labelled) == len(ordinary):
        codes = sorted(column.dropna().unique())
        levels = unique_names(labels.get(code, _shown(code)) for code in codes)
        ordered = variable.measure == "ordinal" and not preserved.any()
        positions = pd.Index(codes).get_indexer(column)
        return pd.Series(pd.Categorical.from_codes(positions, levels, ordered))
    if labelled and not suspect:
        notes.append(
            f"Column {name!r} keeps its codes, as it has labels on only some values: "
            f"{_listed(column[column.isin(labelled)], labels)}. If one means a gap, use --na."
        )
    if variable.is_text:
        return column
    values = _numbers_or_times(book, variable, column.mask(preserved))
    if preserved.any() and types.is_numeric_dtype(values):
        cells = values.to_numpy(object, na_value=np.nan)
        cells[preserved] = [MissingCode(_shown(code)) for code in column[preserved]]
        return pd.Series(cells, dtype=object)
    return values


def _with_declared_levels(frame: pd.DataFrame, book: Codebook, notes: list[str]) -> pd.DataFrame:
    """Whole numbers that SPSS marks as nominal or ordinal are levels, with or without labels."""
    levels, too_many = {}, []
    for name, variable in book.variables.items():
        column = frame[name]
        if variable.measure not in ("nominal", "ordinal") or not types.is_integer_dtype(column):
            continue
        codes = sorted(column.dropna().unique().tolist())
        if not 2 < len(codes) < column.count():  # two values are levels anyway
            continue
        if len(codes) > _MAX_UNLABELLED_LEVELS:
            too_many.append(name)
        else:
            levels[name] = pd.CategoricalDtype(codes, ordered=variable.measure == "ordinal")
    if levels:
        notes.append(
            f"The file marks {quoted(levels)} as nominal or ordinal, so their codes are levels. "
            "--numeric makes them amounts."
        )
    if too_many:
        notes.append(
            f"The file marks {quoted(too_many)} as nominal or ordinal, but with over "
            f"{_MAX_UNLABELLED_LEVELS} values they count as amounts. "
            "--categorical makes them levels."
        )
    return frame.astype(levels)


def _holds(variable: Variable, texts: Sequence[str]) -> Array:
    """The rows whose code the user has named: by its value, by its label or as in ".a"."""
    names = [*variable.labels.items(), *_EXTENDED_NAMES.items()]
    named = [code for code, text in names if text in texts]
    return np.asarray(is_among(variable.codes, texts) | variable.codes.isin(named))


def _numbers_or_times(book: Codebook, variable: Variable, column: pd.Series) -> pd.Series:
    encoding = book.time_encoding(variable)
    if encoding and (times := encoding.to_times(column.to_numpy())) is not None:
        return pd.Series(times)
    known = column.dropna().to_numpy()  # these formats keep integers that have gaps as floats
    if ((known == np.round(known)) & (np.abs(known) < EXACT_INTEGERS)).all():
        return column.astype("Int64")
    return column.astype("float32") if variable.storage == "float32" else column


def _shown(code: Any) -> str:
    return code if isinstance(code, str) else _EXTENDED_NAMES.get(code, f"{code:.15g}")


def _listed(codes: pd.Series, labels: Mapping[Any, str]) -> str:
    """Each code with its label and its count."""
    counts = codes.value_counts().sort_index()
    listed = [
        f"{_shown(code)}{f' {labels[code]!r}' if code in labels else ''} ({count:,})"
        for code, count in counts.head(8).items()
    ]
    return ", ".join(listed) + (" and more" if len(counts) > 8 else "")


def _missing_note(name: str, codes: pd.Series, labels: Mapping[Any, str]) -> str:
    return (
        f"Column {name!r} has missing codes, which count as gaps: {_listed(codes, labels)}. "
        "To leave one as it is, add for example --not-na "
        + shlex.quote(f"{name}={_shown(codes.min())}")
    )


def _non_response_note(name: str, codes: pd.Series, labels: Mapping[Any, str]) -> str:
    flags = (f"--na {shlex.quote(f'{name}={_shown(code)}')}" for code in sorted(codes.unique()))
    return (
        f"Column {name!r} has codes that may mean no answer, but count as answers: "
        f"{_listed(codes, labels)}. To make them gaps, add {' '.join(flags)}"
    )
