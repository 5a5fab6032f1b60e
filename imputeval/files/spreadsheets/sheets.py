"""Choosing a workbook's sheet, and reading it as rows of Python values."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeAlias

from imputeval.core.errors import InputError, quoted, require, unknown
from imputeval.files import limits
from imputeval.files.spreadsheets.escapes import unescaped

Span: TypeAlias = tuple[int, int, int, int]  # top, left, bottom, right; from 0, inclusive
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell [^>]*?ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)(?<!/)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</[^>]*>)\s*"
    rb"(?:<(?:\w+:)?(v|is)\b[^>]*>([^<]*))?"
)
_ADDRESS = re.compile(rb'\br="([A-Z]+)(\d+)"')
_DENSE_CELLS = 20_000_000  # calamine keeps every cell of a sheet's rectangle, empty or not


@dataclass(frozen=True)
class Sheet:
    """One sheet, whose rows end at their last value. `others` names the other sheets.

    `uncomputed` has the row number and address of each formula without a stored result.
    """

    name: str
    rows: list[list[Any]]
    merged: list[Span]
    others: list[str]
    notes: list[str]
    editable: bool = False
    uncomputed: list[tuple[int, str]] = field(default_factory=list)


def read_sheet(content: bytes, name: str, asked: str | None) -> Sheet:
    """Read .xlsx with openpyxl, which can edit it later, and anything else with calamine."""
    if not content.startswith(b"PK"):  # not `is_zipfile`: an .xls file may embed a zip archive
        return _read_with_calamine(content, asked)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_size(sum(member.file_size for member in archive.infolist()), name)
        parts = archive.namelist()
        if "xl/workbook.bin" in parts or "content.xml" in parts:
            return _read_with_calamine(content, asked)
        if not any(part.startswith("xl/") for part in parts):
            raise InputError("it is a document, but no Excel workbook. Export the table as CSV.")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # on styles and extensions
                return _read_with_openpyxl(content, archive, asked)
        except (InputError, MemoryError):
            raise
        except Exception:  # openpyxl rejects strict workbooks, and many programs' styles
            for part in parts:
                if part.startswith("xl/worksheets/"):
                    _check_extent(archive.read(part))
            return _read_with_calamine(content, asked)


def _read_with_openpyxl(content: bytes, archive: zipfile.ZipFile, asked: str | None) -> Sheet:
    openpyxl = require("openpyxl", "formats", "Reading Excel")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    if not book.worksheets:
        raise LookupError("no worksheets")

    def rows_of(name: str) -> Any:
        book[name].reset_dimensions()  # those that the file states are often wrong
        return book[name].iter_rows(values_only=True)

    visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
    name, others, notes = _choose_sheet(visible, rows_of, asked)
    xml = archive.read(book[name]._worksheet_path)
    bounds = (openpyxl.utils.range_boundaries(ref.decode()) for ref in _MERGE.findall(xml))
    merged = [(top - 1, left - 1, bottom - 1, right - 1) for left, top, right, bottom in bounds]
    area = sum((bottom - top + 1) * (right - left + 1) for top, left, bottom, right in merged)
    asks_to_recalculate = bool(getattr(book.calculation, "fullCalcOnLoad", False))
    rows = [
        row and [unescaped(value) if type(value) is str else value for value in row]
        for row in _trimmed(rows_of(name))
    ]
    editable = area <= limits.MAX_ROWS  # to edit, openpyxl makes an object of every merged cell
    return Sheet(name, rows, merged, others, notes, editable, _uncomputed(xml, asks_to_recalculate))


def _read_with_calamine(content: bytes, asked: str | None) -> Sheet:
    calamine = require("python_calamine", "formats", "Reading this kind of workbook")
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError("it has a password. Save a copy without one.")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows_of(name: str) -> Any:
        sheet = book.get_sheet_by_name(name)
        limits.check_shape(sheet.height, sheet.width)
        return sheet.to_python(skip_empty_area=False)

    visible = {
        sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
        for sheet in book.sheets_metadata
        if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    }
    name, others, notes = _choose_sheet(visible, rows_of, asked)
    merged = [
        (*first, *last) for first, last in book.get_sheet_by_name(name).merged_cell_ranges or []
    ]
    return Sheet(name, _trimmed(rows_of(name)), merged, others, notes)


def _choose_sheet(
    visible: dict[str, bool], rows_of: Callable[[str], Iterable[Any]], asked: str | None
) -> tuple[str, list[str], list[str]]:
    """The sheet to read, the others, and a note on any that were passed over."""
    names, notes = list(visible), []
    if not names:
        raise InputError("it has no sheet of cells. Give a workbook that holds a table.")
    if asked is None:
        widths = {
            name: max(map(_count_filled, islice(rows_of(name), 50)), default=0) for name in names
        }
        used = [name for name in names if widths[name]]
        shown = [name for name in used if visible[name]] or used or names[:1]
        tables = [name for name in shown if widths[name] > 1] or shown
        if len(tables) > 1:
            raise InputError(f"it has several sheets: {quoted(shown)}. Choose one with --sheet.")
        asked = tables[0]
        skipped = {
            "hidden sheets": [name for name in used if name not in shown],
            "sheets with one cell a row": [name for name in shown if name != asked],
        }
        notes = [
            f"Skipped {kind}: {quoted(sheets)}. --sheet reads one of them."
            for kind, sheets in skipped.items()
            if sheets
        ]
    elif asked not in names and asked.isdigit() and 1 <= int(asked) <= len(names):
        asked = names[int(asked) - 1]
    elif asked not in names:
        raise InputError(unknown("sheet", asked, names))
    return asked, [name for name in names if name != asked], notes


def _count_filled(row: Sequence[Any]) -> int:
    return sum(value is not None and bool(str(value).strip()) for value in row)


def _trimmed(rows: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Rows without their trailing blank cells, which can run to the edge of the sheet."""
    result: list[list[Any]] = []
    blank: list[Any] = []
    count = width = 0
    for row in rows:
        end = len(row) if row and row.count(None) < len(row) else 0
        while end and (
            row[end - 1] is None or (type(row[end - 1]) is str and not row[end - 1].strip())
        ):
            end -= 1
        if end:
            count, width = count + 1, max(width, end)
            if width > limits.MAX_COLUMNS:
                raise InputError(
                    f"row {len(result) + 1:,} has a value in column {width:,}; the limit is "
                    f"{limits.MAX_COLUMNS:,} columns. Clear that cell if it is a stray."
                )
            limits.check_shape(count - 1, width)
        result.append(list(row[:end]) if end else blank)
    while result and not result[-1]:
        result.pop()
    return result


def _uncomputed(xml: bytes, asks_to_recalculate: bool) -> list[tuple[int, str]]:
    """Formulas without a result. Some programs store 0 for all, and ask to recalculate."""
    formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >/]", xml) else []
    all_zero = asks_to_recalculate and all(value == b"0" for _, _, value in formulas)
    cells = []
    for attributes, tag, value in formulas:
        is_text = tag == b"is" or (tag and b't="str"' in attributes)
        if (all_zero or not (value.strip() or is_text)) and (at := _ADDRESS.search(attributes)):
            cells.append((int(at[2]), (at[1] + at[2]).decode()))
    return cells


def _check_extent(xml: bytes) -> None:
    from openpyxl.utils import column_index_from_string

    letters, rows = set(), 0
    for address in _ADDRESS.finditer(xml):
        letters.add(address[1].decode())
        rows = max(rows, int(address[2]))
    columns = max(map(column_index_from_string, letters), default=0)
    if rows * columns > _DENSE_CELLS:
        raise InputError(
            f"a sheet spans {rows:,} rows and {columns:,} columns in an unusual form of workbook. "
            "Save it again as .xlsx or CSV."
        )
