"""Spreadsheets. A sheet is read as rows of text, by the same rules as a CSV file."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, quoted
from imputeval.files.source import ReadOptions, Source
from imputeval.files.spreadsheets.sheets import Sheet, read_sheet
from imputeval.files.spreadsheets.writing import EXACT_IN_EXCEL, OriginalWorkbook
from imputeval.files.text.cells import decimal_mark, text_columns, type_grid
from imputeval.files.text.grid import find_table

_DTYPES = {
    dt.date: "datetime64[us]",
    dt.timedelta: "timedelta64[us]",
    dt.time: "O",
    bool: "boolean",
}


def read(path: Path, options: ReadOptions) -> Source:
    content = path.read_bytes()
    sheet = read_sheet(content, path.name, options.sheet)
    _fill_merged_down(sheet)
    _require_results([cell for row, cell in sheet.uncomputed if not any(sheet.rows[row - 1 : row])])
    width = max(map(len, sheet.rows), default=0)
    first_column = min((_first_filled(row) for row in sheet.rows if row), default=0)
    padded = [row and row[first_column:] + [None] * (width - len(row)) for row in sheet.rows]
    records = [row and [_as_text(value, ".") for value in row] for row in padded]
    grid = find_table(records, list(range(1, len(records) + 1)), options)
    lines = set(grid.lines)
    _require_results([cell for row, cell in sheet.uncomputed if row in lines])
    cells = [padded[place] for place in grid.body]
    notes = [*sheet.notes, *grid.notes]
    if blank := [place + 1 for place in range(grid.body[0], grid.body[-1]) if not padded[place]]:
        notes.append(f"Skipped blank rows: {quoted(blank, 5)}.")

    # Find the decimal mark from the numbers stored as text, and write the others with it too.
    text_cells = [[value if isinstance(value, str) else "" for value in row] for row in cells]
    columns = text_columns(replace(grid, rows=text_cells), options)
    mark = options.decimal or decimal_mark(columns, ",", grid.lines, notes)
    if mark != ".":
        grid = replace(grid, rows=[[_as_text(value, mark) for value in row] for row in cells])
    typed = type_grid(replace(grid, notes=notes), options, ",", decimal=mark)
    frame = typed.frame
    for position in range(frame.shape[1]):
        if (
            converted := _as_dates_or_booleans(
                [row[position] for row in cells], frame.iloc[:, position]
            )
        ) is not None:
            frame.isetitem(position, converted)
    rewrite = OriginalWorkbook(content, sheet, grid, first_column, frame).rewrite
    details = {
        "format": "Excel",
        "sheet": sheet.name,
        "header": f"row {grid.header_line}" if grid.header_line else "none",
    }
    extras = "formatting"
    if sheet.others:
        extras += ", other sheets"
    if grid.skipped:
        extras += ", skipped rows"
    return Source(frame, details, typed.notes, rewrite if sheet.editable else None, extras)


def _first_filled(row: list[Any]) -> int:
    return next(place for place, value in enumerate(row) if value not in (None, ""))


def _fill_merged_down(sheet: Sheet) -> None:
    """Copy a merged value down its rows. Not across: there it is a title or a remark."""
    for top, left, bottom, _ in sheet.merged:
        if top < len(sheet.rows) and left < len(sheet.rows[top]):
            for row in filter(None, sheet.rows[top + 1 : bottom + 1]):
                row += [None] * (left + 1 - len(row))
                row[left] = sheet.rows[top][left]


def _require_results(cells: list[str]) -> None:
    if cells:
        raise InputError(
            f"the formulas in {quoted(cells, 5)} have no stored result. Open the file in a "
            "spreadsheet and save it, so that they are calculated."
        )


def _as_dates_or_booleans(cells: list[Any], column: pd.Series) -> Any:
    """The cells in their own type if all are dates, times or booleans; otherwise None."""
    known = column.notna().to_numpy()
    kinds = {type(cell) for cell, present in zip(cells, known, strict=True) if present}
    for kind, dtype in _DTYPES.items():
        if kinds and all(issubclass(found, kind) for found in kinds):
            values = [cell if present else None for cell, present in zip(cells, known, strict=True)]
            return pd.array(values, dtype) if kind is bool else np.array(values, dtype)
    return None


def _as_text(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < EXACT_IN_EXCEL
        return str(int(value)) if whole else repr(value).replace(".", decimal)
    return "" if value is None else str(value)
