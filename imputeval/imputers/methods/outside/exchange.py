"""The CSV files that `command` gives to a program and takes from it."""

import csv
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from imputeval.core.errors import ContractError, plural, quoted
from imputeval.core.protocols import Array
from imputeval.tables.finished.spelling import UNKNOWN_LEVEL, level_codes, match_names
from imputeval.tables.matrix import Matrix

# What R, pandas, Stata and Julia write for a gap, or read as one unless told otherwise.
_GAP_SPELLINGS = {"", ".", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "missing"}
_HOW_TO_READ = (
    'A gap is an empty cell, and nothing else is: read with na.strings = "" in R, or with '
    'keep_default_na=False, na_values="" in pandas.'
)


def write_input(table: Matrix, path: Path, gap: str) -> None:
    """Names and text levels are quoted, and numbers have all their digits."""
    columns = []
    for values, dtype in zip(table.values.T, table.dtypes, strict=True):
        if isinstance(dtype, pd.CategoricalDtype):
            texts = [*map(_cell, dtype.categories.tolist()), gap]
            columns.append([texts[code] for code in np.nan_to_num(values, nan=-1).astype(int)])
        else:
            columns.append(
                [gap if math.isnan(value) else _cell(value) for value in values.tolist()]
            )
    rows = [map(_cell, table.names), *zip(*columns, strict=True)]
    # Readers skip an empty line, which is what a gap in a table of one column would be.
    lines = (",".join(row) or '""' for row in rows)
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="")


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    return '"' + str(value).replace('"', '""') + '"'


def read_output(path: Path, given: Matrix) -> Matrix:
    """The program's table with the given names and levels. The host checks the observed cells."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        header, *rows = [row for row in csv.reader(file) if row] or [[]]
    if len(rows) != len(given.values):
        raise ContractError(
            f"The program wrote {plural(len(rows), 'row')} under its header; expected "
            f"{len(given.values):,}. Write one completed table, with every row."
        )
    if {len(row) for row in rows} == {len(header) + 1}:  # R's write.table names no row names
        header = ["", *header]
    if any(len(row) != len(header) for row in rows):
        raise ContractError("The program wrote rows of different lengths. Write CSV, with commas.")
    values = np.empty(given.values.shape, order="F")
    for column, position in enumerate(_positions(given.names, header)):
        cells = pd.Series([row[position] for row in rows], dtype=object)
        read = _levels if given.levels[column] else _numbers
        values[:, column] = read(cells, given, column)
    return given.with_values(values)


def _positions(names: list[str], header: list[str]) -> list[int]:
    """By name or, where a program has changed names beyond recognition, by position."""
    found, first = match_names(names, header), len(header) - len(names)
    in_place = all(found[name] == first + at for at, name in enumerate(names) if name in found)
    if first in (0, 1) and in_place:  # one further column, in front, holds row names
        return list(range(first, len(header)))
    if lacking := [name for name in names if name not in found]:
        raise ContractError(
            f"The program wrote no column {quoted(lacking)}; its header is {quoted(header)}. "
            "Write every column, with commas between them."
        )
    return [found[name] for name in names]


def _is_gap(cells: pd.Series) -> Array:
    return np.array([cell.strip().lower() in _GAP_SPELLINGS for cell in cells], bool)


def _numbers(cells: pd.Series, given: Matrix, column: int) -> Array:
    try:
        values = np.array([float(cell) for cell in cells.mask(_is_gap(cells), "nan")])
    except ValueError as error:
        raise ContractError(
            f"The program wrote text in the numeric column {given.names[column]!r} ({error})."
        ) from None
    _require_filled(values, given.names[column], "")
    return values


def _levels(cells: pd.Series, given: Matrix, column: int) -> Array:
    name, observed = given.names[column], given.values[:, column]
    levels = given.dtypes[column].categories
    is_gap = _is_gap(cells) & ~cells.isin([str(level) for level in levels]).to_numpy()
    codes = level_codes(cells.mask(is_gap), levels.tolist(), observed)
    misread = np.isin(observed, np.flatnonzero(_is_gap(levels.astype(str)))) & (codes != observed)
    if misread.any():
        lost = levels[np.unique(observed[misread]).astype(int)]
        warnings.warn(
            f"The program took the level {quoted(lost)} of {name!r} for a gap. {_HOW_TO_READ}",
            stacklevel=1,
        )
        codes[misread] = observed[misread]
    _require_filled(codes, name, f" {_HOW_TO_READ}")
    strange = codes == UNKNOWN_LEVEL
    if not strange.any():
        return codes
    numbers = pd.to_numeric(cells[strange], errors="coerce").to_numpy(float)
    is_binary = len(levels) == 2 and pd.api.types.is_numeric_dtype(levels)
    if not (is_binary and np.isfinite(numbers).all() and np.isnan(observed[strange]).all()):
        raise ContractError(
            f"The program wrote {quoted(cells[strange].unique(), 3)} in column {name!r}, whose "
            f"levels are {quoted(levels.tolist(), 5)}. Read that column as text or a factor, or "
            "add `numeric_only: true` to get categories as 0/1 columns."
        )
    warnings.warn(f"Fills of {name!r} were moved to the nearer of its two values.", stacklevel=1)
    codes[strange] = np.abs(numbers[:, None] - levels.to_numpy(float)).argmin(axis=1)
    return codes


def _require_filled(values: Array, name: str, advice: str) -> None:
    if gaps := int(np.isnan(values).sum()):
        raise ContractError(
            f"The program left {plural(gaps, 'gap')} in column {name!r}. Fill every gap.{advice}"
        )
