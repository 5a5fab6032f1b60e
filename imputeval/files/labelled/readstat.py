"""SPSS and SAS files, through pyreadstat."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from imputeval.core.errors import require
from imputeval.files import limits, names
from imputeval.files.labelled.codebook import EXTENDED_MISSING, Codebook, Variable
from imputeval.files.labelled.decoding import to_source
from imputeval.files.source import ReadOptions, Source


def read_spss(path: Path, options: ReadOptions) -> Source:
    read = require("pyreadstat", "formats", "Reading SPSS").read_sav
    table, meta = _read_within_limits(read, path, encoding=options.encoding, user_missing=True)
    return to_source(_codebook("SPSS", table, meta, meta.variable_value_labels), options)


def read_portable(path: Path, options: ReadOptions) -> Source:
    table, meta = _read_within_limits(
        require("pyreadstat", "formats", "Reading SPSS").read_por, path
    )
    return to_source(_codebook("SPSS", table, meta, meta.variable_value_labels), options)


def read_sas(path: Path, options: ReadOptions) -> Source:
    """Value labels come from a catalog of the same name, or `formats`, beside the file."""
    library = require("pyreadstat", "formats", "Reading SAS")
    with path.open("rb") as file:
        read = library.read_xport if file.read(6) == b"HEADER" else library.read_sas7bdat
    table, meta = _read_within_limits(read, path, encoding=options.encoding)
    catalogs = [path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")]
    catalog = next((catalog for catalog in catalogs if catalog.is_file()), None)
    label_sets = library.read_sas7bcat(str(catalog))[1].value_labels if catalog else {}
    labels = {
        column: label_sets[name]
        for column, name in meta.variable_to_label.items()
        if name in label_sets
    }
    return to_source(_codebook("SAS", table, meta, labels), options)


def write_spss(book: Codebook, path: Path) -> list[str]:
    valid = names.SPSS.apply(book.variables)
    variables = dict(
        zip(valid, map(_with_numeric_missing_codes, book.variables.values()), strict=True)
    )
    titles = {new: old for new, old in zip(valid, book.variables, strict=True) if new != old}

    def by_variable(field: str) -> dict[str, Any]:
        return {name: value for name, v in variables.items() if (value := getattr(v, field))}

    columns = {name: _padded(v) if v.is_text else v.codes for name, v in variables.items()}
    # The width of a text follows from its values, which a fill may have made longer.
    formats = {n: form for n, form in by_variable("display").items() if not variables[n].is_text}
    require("pyreadstat", "formats", "Writing SPSS").write_sav(
        pd.DataFrame(columns),
        str(path),
        file_label=book.title,
        note=list(book.documents) or None,
        column_labels=titles | by_variable("title"),
        variable_value_labels=by_variable("labels"),
        missing_ranges={
            name: [low if low == high else {"lo": low, "hi": high} for low, high in ranges]
            for name, ranges in by_variable("missing").items()
        },
        variable_measure=by_variable("measure"),
        variable_format=formats,
        variable_display_width=by_variable("width"),
        compress=path.suffix.lower() == ".zsav",
    )
    return names.renaming_notes(book.variables, valid)


def _padded(variable: Variable) -> pd.Series:
    """pyreadstat takes a text's width from its longest value, so pad one. SPSS pads all."""
    texts = variable.codes.fillna("").astype(object)
    if len(texts) and (declared := re.fullmatch(r"A(\d+)", variable.display)):
        texts.iloc[0] += " " * (int(declared[1]) - len(texts.iloc[0].encode()))
    return texts


def _read_within_limits(read: Callable[..., Any], path: Path, **options: Any) -> Any:
    _, meta = read(str(path), metadataonly=True, **options)
    limits.check_shape(meta.number_rows or 0, meta.number_columns)
    # pyreadstat's own conversion would take a duration for a time of day.
    return read(str(path), disable_datetime_conversion=True, **options)


def _codebook(program: str, table: pd.DataFrame, meta: Any, labels: Mapping[str, Any]) -> Codebook:
    variables = {}
    for name, column in table.items():
        is_text = meta.readstat_variable_types[name] == "string"
        value_labels = labels.get(name, {})
        variables[name] = Variable(
            column.astype(object if is_text else float),
            meta.column_names_to_labels.get(name) or "",
            {
                code: label
                for code, label in value_labels.items()
                if isinstance(code, str) == is_text
            },
            tuple((span["lo"], span["hi"]) for span in meta.missing_ranges.get(name, [])),
            meta.original_variable_types.get(name) or "",
            meta.variable_measure.get(name, "unknown"),
            meta.variable_display_width.get(name),
        )
    unsaved = ("multiple response sets",) if getattr(meta, "mr_sets", None) else ()
    return Codebook(program, variables, meta.file_label or "", tuple(meta.notes), unsaved)


def _with_numeric_missing_codes(variable: Variable) -> Variable:
    """Stata's .a, .b and so on as missing codes below every value, such as -101 and -102."""
    if not variable.missing or variable.missing[0][0] != EXTENDED_MISSING[0]:
        return variable
    values = [*variable.codes[variable.codes < EXTENDED_MISSING[0]].abs().nlargest(1), 99]
    values += [abs(code) for code in variable.labels if code < EXTENDED_MISSING[0]]
    start = 10.0 ** math.ceil(math.log10(max(values) + 1))
    new = {
        code: -start - 1 - EXTENDED_MISSING.tolist().index(code)
        for code in variable.missing_codes()
    }
    return variable.recoded(new, ((min(new.values()), max(new.values())),) if new else ())
