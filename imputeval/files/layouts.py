"""Several imputations in one long file, laid out as R's mice, Stata, SPSS or SAS expects them.

mice: the help page of `as.mids`. `.imp` runs from 0, the incomplete table, and every block has its
rows in the same order.
Stata: `mi import flong`, as UCLA's Stata FAQ "How can I use multiply imputed data where original
data is not included" shows it. Without m = 0 the fills would be overwritten.
SPSS: "Analyzing Multiple Imputation Data" in IBM's manual, for a file split by `Imputation_`.
SAS: "The MI Procedure: Output Data Sets" and "The MIANALYZE Procedure" in the SAS/STAT guide.
There is no block for the incomplete table.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.errors import InputError, quoted, unknown
from imputeval.files import names
from imputeval.files.formats import ending_of, writable_format, write_codebook, write_table
from imputeval.files.labelled.codebook import Codebook, Variable
from imputeval.files.labelled.encoding import to_codebook
from imputeval.files.source import Source, is_missing_code, without_missing_codes


@dataclass(frozen=True)
class _LongFile:
    """A written file, for the commands that load it. `keys` are the columns that were added."""

    path: Path
    table: pd.DataFrame
    keys: list[str]
    imputed: list[str]
    level_orders: dict[str, Sequence[object]]

    @property
    def ending(self) -> str:
        return _usual_ending(self.path)

    def quoted_path(self, mark: str) -> str:
        return mark + self.path.as_posix().replace(mark, mark * 2) + mark

    def text_columns(self) -> list[str]:
        return [name for name, column in self.table.items() if _is_text(column)]


def _mice_lines(file: _LongFile) -> list[str]:
    path = _r_string(file.path.as_posix())
    # Left to itself, R would take levels such as 007 or T for numbers or truth values.
    classes = ", ".join(f'{name} = "factor"' for name in file.text_columns())
    text = f'{path}, na.strings = "", encoding = "UTF-8"'
    text += f", colClasses = c({classes})" if classes else ""
    read = {
        ".csv": f"read.csv({text})",
        ".tsv": f"read.delim({text})",
        ".dta": _with_factors(f"haven::read_dta({path})", file.text_columns()),
        ".sav": _with_factors(f"haven::read_sav({path})", file.text_columns()),
        ".xlsx": f"readxl::read_excel({path}, guess_max = {len(file.table)})",
        ".parquet": f"arrow::read_parquet({path})",
    }[file.ending]
    if file.ending not in (".csv", ".tsv", ".dta", ".sav"):
        read = f"as.data.frame(unclass({read}), stringsAsFactors = TRUE)"
    # R would put the levels in alphabetical order.
    ordered = [
        f"{name} = ordered({name}, {_r_vector(levels)})"
        for name, levels in file.level_orders.items()
        if name in file.text_columns()
    ]
    if ordered:
        read = f"transform({read}, {', '.join(ordered)})"
    keys = "" if file.keys[0] == ".imp" else ', .imp = "{}", .id = "{}"'.format(*file.keys)
    return [f"imp <- mice::as.mids({read}{keys})"]


def _r_string(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def _r_vector(texts: Sequence[object]) -> str:
    return f"c({', '.join(map(_r_string, texts))})"


def _with_factors(read: str, factors: list[str]) -> str:
    """R code in which only these columns become factors: a number may have a label too.

    These files write a gap in text as "", and may have labels that no row holds.
    """
    convert = (
        f"for (name in {_r_vector(factors)}) "
        'd[[name]] <- factor(haven::as_factor(d[[name]]), exclude = c(NA, "")); '
    )
    return (
        f"local({{d <- as.data.frame({read}); {convert if factors else ''}haven::zap_labels(d)}})"
    )


def _stata_lines(file: _LongFile) -> list[str]:
    path = file.quoted_path('"')
    text = "varnames(1) case(preserve) encoding(utf-8) bindquote(strict) asdouble clear"
    lines = [
        {
            ".dta": f"use {path}, clear",
            ".csv": f"import delimited {path}, {text}",
            ".tsv": f"import delimited {path}, delimiters(tab) {text}",
            ".xlsx": f"import excel {path}, firstrow clear",
            ".sav": f"import spss {path}, clear",
        }[file.ending]
    ]
    if file.ending not in (".dta", ".sav"):  # mi takes only numeric variables as imputed
        spare = names.STATA.apply(["text"], taken=file.table.columns)[0]
        for name in (name for name in file.text_columns() if name in file.imputed):
            lines += [
                f"rename {name} {spare}",
                f"encode {spare}, generate({name})",
                f"drop {spare}",
            ]
    imputed = f" imputed({' '.join(file.imputed)})" if file.imputed else ""
    lines.append("mi import flong, m({}) id({})".format(*file.keys) + f"{imputed} clear")
    return lines


def _spss_lines(file: _LongFile) -> list[str]:
    path = file.quoted_path("'")
    read = {".sav": f"GET FILE={path}.", ".dta": f"GET STATA FILE={path}."}.get(
        file.ending, f"* Open {path} with File > Import Data."
    )
    return [read, "SORT CASES BY Imputation_.", "SPLIT FILE LAYERED BY Imputation_."]


def _sas_lines(file: _LongFile) -> list[str]:
    kind = "tab" if file.ending == ".tsv" else file.ending[1:]
    rows = " guessingrows=max;" if kind in ("csv", "tab") else ""
    path = file.quoted_path("'")
    return [
        f"proc import datafile={path} out=imputed dbms={kind} replace;{rows} run;",
        "fit your model with BY _Imputation_; and pool its estimates with PROC MIANALYZE.",
    ]


@dataclass(frozen=True)
class _Layout:
    program: str
    keys: tuple[str, ...]  # the added columns: the imputation's number, and perhaps the row's
    first: int  # the first block's number: 0 if the incomplete table is written too
    rules: names.NameRules
    endings: tuple[str, ...]
    lines: Callable[[_LongFile], list[str]]  # the commands that load the file in the program


_ENDINGS = (".csv", ".tsv", ".xlsx", ".dta", ".sav")
_LAYOUTS = {
    "mice": _Layout("R", (".imp", ".id"), 0, names.R, (*_ENDINGS, ".parquet"), _mice_lines),
    "stata": _Layout("Stata", ("imp", "imp_id"), 0, names.STATA, _ENDINGS, _stata_lines),
    "spss": _Layout("SPSS", ("Imputation_",), 0, names.SPSS, _ENDINGS, _spss_lines),
    "sas": _Layout("SAS", ("_Imputation_",), 1, names.SAS, _ENDINGS[:-1], _sas_lines),
}
LAYOUTS = tuple(_LAYOUTS)
_FORMAT_RULES = {".dta": names.STATA, ".sav": names.SPSS}


def require_layout(layout: str, path: Path, imputations: int) -> None:
    """Refuse, before the work is done, a file that the layout's program could not pool."""
    if layout not in _LAYOUTS:
        raise InputError(unknown("layout", layout, LAYOUTS))
    writable_format(path)
    target = _LAYOUTS[layout]
    unreadable_gzip = path.suffix.lower() == ".gz" and target.program != "R"
    if unreadable_gzip or _usual_ending(path) not in target.endings:
        raise InputError(
            f"The {layout} layout cannot be written to '{path}'. "
            f"Give it one of the endings {quoted(target.endings)}."
        )
    if imputations < 2:
        raise InputError("Pooling needs at least 2 imputations. Add, say, --imputations 20.")


def write_layout(
    incomplete: pd.DataFrame,
    imputed: Sequence[pd.DataFrame],
    layout: str,
    path: Path,
    source: Source | None = None,
    level_orders: Mapping[str, Sequence[object]] | None = None,
) -> list[str]:
    """Write the tables as one file. Returns notes, which end with the lines to type.

    `level_orders` has the levels of each ordered column, from the lowest.
    """
    require_layout(layout, path, len(imputed))
    target, kind = _LAYOUTS[layout], writable_format(path)
    keys, columns = _valid_names(target, incomplete, _FORMAT_RULES.get(_usual_ending(path)))
    blocks = [incomplete, *imputed][target.first :]
    numbers = np.repeat(np.arange(target.first, len(imputed) + 1), len(incomplete))
    rows = np.tile(np.arange(1, len(incomplete) + 1), len(blocks))
    added = pd.DataFrame(dict(zip(keys, (numbers, rows), strict=False)))
    stacked = pd.concat([block.set_axis(columns, axis=1) for block in blocks], ignore_index=True)
    has_codes = np.array([is_missing_code(stacked[name]).any() for name in columns])
    stacked = pd.DataFrame({name: _portable(column) for name, column in stacked.items()})
    gaps, gaps_left = incomplete.isna().to_numpy(), imputed[0].isna().to_numpy()
    filled = list(compress(columns, (gaps & ~gaps_left).any(axis=0)))
    still_incomplete = list(compress(columns, gaps_left.any(axis=0) | has_codes))
    table = pd.concat([added, stacked], axis=1)
    if kind.write_codebook is None:
        notes = write_table(table, path)
    else:
        book = _stacked_codes(blocks, stacked, kind.name, source)
        variables = {key: Variable(added[key].astype(float), storage="int32") for key in keys}
        for name, old, variable in zip(columns, incomplete, book.variables.values(), strict=True):
            if not variable.title and str(old) != name:
                variable = replace(variable, title=str(old))
            # These files cannot mark a gap in text, though SAS takes blank text for one.
            needs_numbers = target.program != "SAS" and name in filled
            variables[name] = _as_labelled_numbers(variable) if needs_numbers else variable
        notes = write_codebook(replace(book, variables=variables), path)
    if still_incomplete:
        notes.append(
            f"Every imputation keeps gaps in {quoted(still_incomplete)}. {target.program} "
            "leaves those rows out of a model that uses these columns."
        )
    renamed = dict(zip(names.unique_names(incomplete.columns), columns, strict=True))
    orders = {renamed[name]: levels for name, levels in (level_orders or {}).items()}
    first, *further = target.lines(_LongFile(path, table, keys, filled, orders))
    return [
        *names.renaming_notes(incomplete, columns),
        *notes,
        f"In {target.program}, type: {first}",
        *(f"Then: {line}" for line in further),
    ]


def _usual_ending(path: Path) -> str:
    ending = ending_of(path)
    return {".txt": ".csv", ".tab": ".tsv", ".pq": ".parquet", ".zsav": ".sav"}.get(ending, ending)


def _valid_names(
    layout: _Layout, table: pd.DataFrame, of_format: names.NameRules | None
) -> tuple[list[str], list[str]]:
    """Names for the added columns and the user's, valid for the program and in the file."""
    keys, columns = list(layout.keys), names.unique_names(table.columns)
    for rules in filter(None, (of_format, layout.rules, of_format)):
        if layout.program == "Stata":  # its keys can have any name, so rename them in a clash
            columns = rules.apply(columns)
            keys = rules.apply(keys, taken=columns)
        else:
            keys = rules.apply(keys)
            columns = rules.apply(columns, taken=keys)
    return keys, columns


def _is_text(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) or types.infer_dtype(column) == "string"


def _portable(column: pd.Series) -> pd.Series:
    """Only values that all four programs read alike: truth values as 0 and 1, no missing codes."""
    if types.infer_dtype(column) == "boolean":
        return column.astype("boolean").astype("Int8")
    return without_missing_codes(column)


def _stacked_codes(
    blocks: list[pd.DataFrame], stacked: pd.DataFrame, program: str, source: Source | None
) -> Codebook:
    if source is None or source.codebook is None:
        return to_codebook(stacked, program, None)
    books = [to_codebook(block, program, source) for block in blocks]
    gaps = pd.concat([block.isna() for block in blocks], ignore_index=True)
    variables = {}
    for name, variable in books[0].variables.items():
        codes = pd.concat([book.variables[name].codes for book in books], ignore_index=True)
        # Write plain gaps, not missing codes: to Stata's mi, .a means "never impute".
        variables[name] = replace(variable, codes=codes.mask(gaps[name]))
    return replace(books[0], variables=variables)


def _as_labelled_numbers(variable: Variable) -> Variable:
    if not variable.is_text:
        return variable
    places, levels = pd.factorize(variable.codes, sort=True)
    labels = {code + 1.0: variable.labels.get(text, text) for code, text in enumerate(levels)}
    return Variable(pd.Series(places + 1.0).mask(places < 0), variable.title, labels)
