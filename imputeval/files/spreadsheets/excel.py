"""Spreadsheets. A sheet is read as rows of text, by the same rules as a CSV file."""

import datetime as dt
import io
import re
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, quoted, require
from imputeval.files.source import ReadOptions, Source, changed_cells
from imputeval.files.spreadsheets.sheets import Sheet, read_sheet
from imputeval.files.text.cells import decimal_mark, text_columns, type_grid
from imputeval.files.text.grid import Grid, find_table

_MAX_ROWS, _MAX_COLUMNS = 1_048_575, 16_384
_EXACT_IN_EXCEL = 10**15  # Excel keeps 15 digits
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

    def rewrite(changed: pd.DataFrame, target: Path) -> list[str]:
        return _write_edited_copy(content, sheet, grid, first_column, frame, changed, target)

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


def write(frame: pd.DataFrame, path: Path) -> list[str]:
    openpyxl = require("openpyxl", "formats", "Writing Excel")
    if len(frame) > _MAX_ROWS or frame.shape[1] > _MAX_COLUMNS:
        raise InputError(f"a sheet holds {_MAX_ROWS:,} rows at most. Choose CSV or Parquet.")
    workbook = openpyxl.Workbook()
    empty_rows = frame.isna().all(axis=1).to_numpy()
    for column, (name, values) in enumerate(frame.items(), 1):
        if values.dtype.kind == "M" and not values.dt.tz and values.dt.normalize().equals(values):
            values = values.dt.date
        for row, value in enumerate([name, *values.tolist()], 1):
            _set_cell(workbook.active.cell(row, column), None if pd.isna(value) else value)
    for row in np.flatnonzero(empty_rows).tolist():
        _set_cell(workbook.active.cell(row + 2, 1), "NA")  # a blank row would be read as no row
    workbook.save(path)
    return []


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


def _write_edited_copy(
    content: bytes,
    sheet: Sheet,
    grid: Grid,
    first_column: int,
    before: pd.DataFrame,
    after: pd.DataFrame,
    path: Path,
) -> list[str]:
    """Save the workbook with the changed cells set in the style of their columns."""
    import openpyxl

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        # Load values, not formulas: openpyxl would save those without their results.
        workbook = openpyxl.load_workbook(io.BytesIO(content), data_only=True, rich_text=True)
    worksheet, split = workbook[sheet.name], []
    for position, rows, values in changed_cells(before, after):
        lines, column = np.array(grid.lines)[rows], first_column + position
        for span in list(worksheet.merged_cells.ranges):
            inside = (span.min_row <= lines) & (lines <= span.max_row)
            if span.min_col <= column + 1 <= span.max_col and inside.any():
                split.append(span.coord)
                worksheet.unmerge_cells(span.coord)
                for line in range(span.min_row + 1, span.max_row + 1):
                    _set_cell(
                        worksheet.cell(line, span.min_col),
                        worksheet.cell(span.min_row, span.min_col).value,
                    )
        observed = before.iloc[:, position]
        known = np.flatnonzero(observed.notna().to_numpy())
        cells = (sheet.rows[grid.body[row]][column] for row in known)
        # A fill such as "7", in a column of text and numbers, is stored as its donor was.
        cell_of = dict(zip(observed.dropna().tolist(), cells, strict=True))
        style = (
            worksheet.cell(grid.lines[known[0]], column + 1).number_format if len(known) else None
        )
        for line, value in zip(lines.tolist(), values, strict=True):
            cell = worksheet.cell(line, column + 1)
            if style and cell.number_format == "General":
                cell.number_format = style
            _set_cell(cell, cell_of.get(value, value) if isinstance(value, str) else value)
    for row in np.flatnonzero(after.isna().all(axis=1).to_numpy()):
        _set_cell(worksheet.cell(grid.lines[row], first_column + 1), "NA")
    workbook.save(path)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [name for name in archive.namelist() if name.startswith("xl/")]
        worksheets = (archive.read(name) for name in parts if name.startswith("xl/worksheets/"))
        lossy = any(re.search(rb"[<:]f[ >]", xml) for xml in worksheets) or any(
            name.startswith(("xl/drawings/", "xl/vba")) for name in parts
        )
    return [
        *(["The copy holds values only: no formulas, charts or macros."] if lossy else []),
        *([f"Merged cells were split where they had to change: {quoted(split)}."] if split else []),
        *dict.fromkeys(f"In the copy: {w.message}." for w in caught if w.category is UserWarning),
    ]


def _set_cell(cell: Any, value: Any) -> None:
    beyond_excel = isinstance(value, int) and abs(value) >= _EXACT_IN_EXCEL
    if beyond_excel or value in (float("inf"), -float("inf")) or getattr(value, "tzinfo", None):
        value = str(value)
    cell.value = value
    if isinstance(value, str):
        cell.data_type = "s"  # openpyxl takes text that begins with = for a formula


def _as_text(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < _EXACT_IN_EXCEL
        return str(int(value)) if whole else repr(value).replace(".", decimal)
    return "" if value is None else str(value)
