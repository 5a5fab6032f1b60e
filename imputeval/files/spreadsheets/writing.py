"""Writing .xlsx: a new workbook, or a copy of the one that was read with some cells changed."""

import io
import re
import warnings
import zipfile
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, quoted, require
from imputeval.core.protocols import Array
from imputeval.files.source import changed_cells, with_empty_rows
from imputeval.files.spreadsheets.escapes import escaped, unescaped
from imputeval.files.spreadsheets.sheets import Sheet
from imputeval.files.text.grid import Grid

EXACT_IN_EXCEL = 10**15  # Excel keeps 15 digits
_MAX_ROWS, _MAX_COLUMNS = 1_048_575, 16_384
_MAX_CHARACTERS = 32_767  # in a cell; openpyxl cuts off the rest without a word


def write(frame: pd.DataFrame, path: Path) -> list[str]:
    openpyxl = require("openpyxl", "formats", "Writing Excel")
    if len(frame) > _MAX_ROWS or frame.shape[1] > _MAX_COLUMNS:
        raise InputError(f"a sheet holds {_MAX_ROWS:,} rows at most. Choose CSV or Parquet.")
    workbook = openpyxl.Workbook()
    cells = _Cells(workbook.active)
    for column, (name, values) in enumerate(frame.items(), 1):
        if values.dtype.kind == "M" and not values.dt.tz and values.dt.normalize().equals(values):
            values = values.dt.date
        for row, value in enumerate([name, *values.tolist()], 1):
            cells.set(row, column, None if pd.isna(value) else value)
    for row in np.flatnonzero(frame.isna().all(axis=1).to_numpy()).tolist():
        cells.set(row + 2, 1, "NA")  # a blank row would be read as no row
    workbook.save(path)
    return cells.notes()


@dataclass(frozen=True)
class OriginalWorkbook:
    """The file as it was read. `frame` is its table, which starts after `first_column` columns."""

    content: bytes
    sheet: Sheet
    grid: Grid
    first_column: int
    frame: pd.DataFrame

    def rewrite(self, after: pd.DataFrame, path: Path, added: Array | None = None) -> list[str]:
        """Save the workbook with the changed cells set in the style of their columns."""
        import openpyxl

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            # Load values, not formulas: openpyxl would save those without their results.
            book = openpyxl.load_workbook(io.BytesIO(self.content), data_only=True, rich_text=True)
        cells = _Cells(book[self.sheet.name])
        cells.cut_long_texts(self.sheet.rows)
        lines = np.array(self.grid.lines)
        lines = lines if added is None else cells.insert_rows(lines, added)
        before = with_empty_rows(self.frame, added)
        for position, rows, values in changed_cells(before, after):
            column = self.first_column + position
            cells.split_merged(lines[rows], column + 1)
            observed = self.frame.iloc[:, position]
            known = np.flatnonzero(observed.notna().to_numpy())
            stored = (self.sheet.rows[self.grid.body[row]][column] for row in known)
            # A fill such as "7", in a column of text and numbers, is stored as its donor was.
            stored_as = dict(zip(observed.dropna().tolist(), stored, strict=True))
            example = lines[before.iloc[:, position].notna().to_numpy().argmax()]
            style = cells.sheet.cell(example, column + 1).number_format
            for line, value in zip(lines[rows].tolist(), values, strict=True):
                if (cell := cells.sheet.cell(line, column + 1)).number_format == "General":
                    cell.number_format = style
                value = stored_as.get(value, value) if isinstance(value, str) else value
                cells.set(line, column + 1, value)
        for line in lines[after.isna().all(axis=1).to_numpy()].tolist():
            cells.set(line, self.first_column + 1, "NA")
        book.save(path)
        lost = ["The copy holds values only: no formulas, charts or macros."]
        said = (f"In the copy: {w.message}." for w in caught if w.category is UserWarning)
        return [
            *(lost if self._has_more_than_values() else []),
            *cells.notes(),
            *dict.fromkeys(said),
        ]

    def _has_more_than_values(self) -> bool:
        with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
            parts = archive.namelist()
            sheets = (archive.read(name) for name in parts if name.startswith("xl/worksheets/"))
            return any(re.search(rb"[<:]f[ >]", xml) for xml in sheets) or any(
                name.startswith(("xl/drawings/", "xl/vba")) for name in parts
            )


class _Cells:
    """Changes to an openpyxl worksheet, with notes on what they could not keep."""

    def __init__(self, sheet: Any) -> None:
        self.sheet = sheet
        self._cut: list[str] = []
        self._split: list[str] = []
        self._has_stale_ranges = False

    def set(self, row: int, column: int, value: Any) -> None:
        too_long = isinstance(value, int) and abs(value) >= EXACT_IN_EXCEL
        if too_long or value in (float("inf"), -float("inf")) or getattr(value, "tzinfo", None):
            value = str(value)
        cell = self.sheet.cell(row, column)
        if not isinstance(value, str):
            cell.value = value
            return
        cell.value = text = escaped(value)
        cell.data_type = "s"  # openpyxl takes text that begins with = for a formula
        if len(text) > _MAX_CHARACTERS:
            self._cut.append(cell.coordinate)

    def cut_long_texts(self, rows: list[list[Any]]) -> None:
        """Other programs write longer texts than Excel allows, and a copy cannot keep them."""
        for line, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                if type(value) is str and len(value) > _MAX_CHARACTERS:
                    self.set(line, column, value)

    def split_merged(self, lines: Array, column: int) -> None:
        for span in list(self.sheet.merged_cells.ranges):
            inside = (span.min_row <= lines) & (lines <= span.max_row)
            if span.min_col <= column <= span.max_col and inside.any():
                self._split_span(span)

    def insert_rows(self, lines: Array, added: Array) -> Array:
        """Insert the `added` rows among the table's own `lines`. Returns the lines of all rows."""
        from openpyxl.worksheet.cell_range import CellRange

        sheet, old_rows_above = self.sheet, np.cumsum(~added)[added]
        # The line that each new row pushes down: the one after the row that it follows.
        pushed = np.r_[lines[0], lines + 1][old_rows_above]
        moved_spans = []
        for span in list(sheet.merged_cells.ranges):
            top, bottom = np.searchsorted(pushed, [span.min_row, span.max_row], "right").tolist()
            if top != bottom:
                self._split_span(span)
            elif top:
                sheet.unmerge_cells(span.coord)
                span.shift(row_shift=top)
                moved_spans.append(span.coord)
        last, width = sheet.max_row, sheet.max_column
        for shift, first in reversed(list(enumerate(pushed.tolist(), 1))):
            if first <= last:
                sheet.move_range(CellRange(None, 1, first, width, last), rows=shift)
            last = min(last, first - 1)
        for coord in moved_spans:
            sheet.merge_cells(coord)
        result = np.empty(len(added), int)
        result[~added] = lines + np.searchsorted(pushed, lines, "right")
        result[added] = pushed + np.arange(len(pushed))
        neighbours = result[~added][np.maximum(old_rows_above - 1, 0)]
        for line, neighbour in zip(result[added].tolist(), neighbours.tolist(), strict=True):
            for column in range(1, width + 1):
                sheet.cell(line, column)._style = copy(sheet.cell(neighbour, column)._style)
        self._has_stale_ranges = bool(
            sheet.tables
            or sheet.auto_filter.ref
            or sheet.conditional_formatting
            or sheet.data_validations.count
        )
        return result

    def notes(self) -> list[str]:
        notes = []
        if self._cut:
            notes.append(
                f"A cell holds {_MAX_CHARACTERS:,} characters at most, so the text was cut short "
                f"in {quoted(self._cut)}. CSV and Parquet keep all of it."
            )
        if self._split:
            notes.append(
                f"Merged cells were split where they had to change: {quoted(self._split)}."
            )
        if self._has_stale_ranges:
            notes.append(
                "The ranges of the sheet's tables, filters, validation and conditional formats "
                "were not extended for the added rows."
            )
        return notes

    def _split_span(self, span: Any) -> None:
        self._split.append(span.coord)
        self.sheet.unmerge_cells(span.coord)
        value = self.sheet.cell(span.min_row, span.min_col).value
        for line in range(span.min_row + 1, span.max_row + 1):
            self.set(line, span.min_col, unescaped(value) if isinstance(value, str) else value)
