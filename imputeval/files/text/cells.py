"""Turning columns of text into typed columns, and values back into text in the same style."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import compress, islice
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, plural, quoted
from imputeval.core.protocols import Array
from imputeval.files.names import unique_names
from imputeval.files.source import ReadOptions
from imputeval.files.text import numbers
from imputeval.files.text.error_values import ERROR_VALUES, NOT_AVAILABLE
from imputeval.files.text.grid import GAPS, NUMERIC_GAPS, Grid

_BLOCK_CELLS = 100_000
_COMPACT_STRINGS = np.dtypes.StringDType()  # a quarter of the memory of Python's own
_TWO_CAPITALS = re.compile("[A-Z]{2}")


class TextColumn:
    """One column's cells: its distinct `texts`, and for each row an index into them (`codes`).

    `gaps` marks the texts that mean a gap. `parsed_by_mark` has the other texts as numbers under
    each decimal mark, or None where they are not numbers.
    """

    def __init__(self, name: str, cells: Array, options: ReadOptions) -> None:
        self.name, self.options = name, options
        codes, distinct = pd.factorize(cells)
        texts = list(map(str.strip, distinct.tolist()))
        if not all(map(str.isascii, texts)):
            texts = [unicodedata.normalize("NFC", text) for text in texts]
        self.codes = codes.astype(np.int32)
        self.gaps = self._is_gap(texts, NUMERIC_GAPS, str.lower)
        if self.gaps.all():  # "None" is a gap only among numbers
            self.gaps = self._is_gap(texts, GAPS)
        known = list(compress(texts, (~self.gaps).tolist()))
        # Without a point or comma in it, the decimal mark cannot matter.
        self.example_with_mark = next((text for text in known if "." in text or "," in text), None)
        self.parsed_by_mark = {".": numbers.parse(known, ".")}
        self.parsed_by_mark[","] = (
            numbers.parse(known, ",") if self.example_with_mark else self.parsed_by_mark["."]
        )
        self.texts = np.array(texts, _COMPACT_STRINGS)
        self.decimal = "."
        self.style: numbers.ParsedNumbers | None = None

    def _is_gap(
        self, texts: list[str], usual: frozenset[str], fold: Callable[[str], str] = str
    ) -> Array:
        def among(spellings: Any, cells: Any = texts) -> Array:
            return np.fromiter(map(spellings.__contains__, cells), bool, len(texts))

        gaps = among(usual, map(fold, texts))
        if self.options.not_na:
            gaps &= ~among(set(self.options.not_na) - {""})
        return gaps | among(set(self.options.na)) if self.options.na else gaps

    def as_numbers(self, decimal: str, style: numbers.ParsedNumbers) -> Any:
        self.decimal, self.style = decimal, style
        values = np.full(len(self.texts), np.nan)
        values[~self.gaps] = style.values
        for code in self.options.na:  # -999 also stands for -999.0
            if parsed := numbers.parse([code], decimal) or numbers.parse([code], "."):
                values[values == parsed.values[0]] = np.nan
        self.gaps, self._values = np.isnan(values), values
        return pd.array(values[self.codes], dtype="Int64") if style.integers else values[self.codes]

    def as_text(self, na_is_unquoted: Callable[[int, int], bool], notes: list[str]) -> Any:
        texts = self.texts.tolist()
        self.gaps = self._is_gap(texts, GAPS)
        levels = set(compress(texts, (~self.gaps).tolist()))
        # Among two-letter codes, NA may be Namibia or North America.
        undecided = "NA" in texts and "NA" not in (*self.options.na, *self.options.not_na)
        if undecided and len(levels) > 1 and all(map(_TWO_CAPITALS.fullmatch, levels)):
            is_na = self.texts == "NA"
            if not na_is_unquoted(is_na[self.codes].argmax(), (~self.gaps)[self.codes].argmax()):
                self.gaps &= ~is_na
                notes.append(
                    f"In column {self.name!r}, NA stands among two-letter codes and was read as "
                    "one of them. If it means a gap, add --na NA."
                )
        values = np.array(texts, dtype=object)
        values[self.gaps] = None
        return values[self.codes]

    def gap_spellings(self) -> Counter[str]:
        """How often each way of writing a gap occurs."""
        spellings: Counter[str] = Counter()
        counts = np.bincount(self.codes)[self.gaps].tolist()
        for text, count in zip(self.texts[self.gaps].tolist(), counts, strict=True):
            spellings[text] += count
        return spellings

    def formatter(self) -> Callable[[Any], str]:
        """A function that writes a value in this column's style, reusing existing spellings."""
        if (style := self.style) is None:
            return str
        text_of = dict(zip(self._values.tolist(), self.texts.tolist(), strict=True))

        def to_text(value: Any) -> str:
            if type(value) not in (int, float):
                return str(value)
            value = int(value) if style.integers and float(value).is_integer() else value
            return text_of.get(value) or numbers.to_text(value, self.decimal, style)

        return to_text


@dataclass(frozen=True)
class TypedGrid:
    frame: pd.DataFrame
    columns: list[TextColumn]
    decimal: str
    gap_spellings: list[str]  # the commonest first; no spreadsheet errors
    notes: list[str]


def text_columns(grid: Grid, options: ReadOptions) -> list[TextColumn]:
    names = unique_names(grid.header)
    return [
        TextColumn(name, cells, options.of_column(name, names))
        for name, cells in zip(names, _columns(grid), strict=True)
    ]


def _columns(grid: Grid) -> Iterator[Array]:
    """Yield each column's cells. To save memory, a long table waits as compact strings."""
    width, rows = len(grid.header), iter(grid.rows)
    size = max(_BLOCK_CELLS // width, 100)
    kind = _COMPACT_STRINGS if len(grid.body) > 10 * size else object
    parts: list[list[Array]] = [[] for _ in grid.header]
    while block := list(islice(rows, size)):
        for blocks, cells in zip(parts, zip(*block, strict=False), strict=False):
            blocks.append(np.array(cells, kind))
    while parts:
        yield np.concatenate([part.astype(object) for part in parts.pop(0)])


def type_grid(
    grid: Grid,
    options: ReadOptions,
    separator: str,
    is_quoted: Callable[[int, int], bool] = lambda row, column: False,
    decimal: str | None = None,
) -> TypedGrid:
    """Make each column numeric if all its cells are numbers or gaps, and otherwise text."""
    columns, notes = text_columns(grid, options), list(grid.notes)
    decimal = options.decimal or decimal or decimal_mark(columns, separator, grid.lines, notes)
    marks = [decimal] if options.decimal else [decimal, "," if decimal == "." else "."]
    typed = {}
    for position, column in enumerate(columns):
        mark = next((mark for mark in marks if column.parsed_by_mark[mark]), decimal)
        if style := column.parsed_by_mark[mark]:
            typed[position] = column.as_numbers(mark, style)
            continue

        def na_is_unquoted(na_row: int, level_row: int, position: int = position) -> bool:
            """R quotes every level, but not the NA of a gap."""
            return is_quoted(level_row, position) and not is_quoted(na_row, position)

        typed[position] = column.as_text(na_is_unquoted, notes)
    frame = pd.DataFrame(typed, index=pd.Index(grid.lines, name="line")).set_axis(
        grid.header, axis=1
    )
    by_column = {column.name: column.gap_spellings() for column in columns}
    spellings = sum(by_column.values(), Counter[str]())
    commonest = sorted(spellings, key=lambda text: (-spellings[text], text))
    if errors := [text for text in commonest if text in ERROR_VALUES - NOT_AVAILABLE]:
        names = [name for name, own in by_column.items() if own.keys() & errors]
        notes.append(
            f"Spreadsheet errors count as gaps: {quoted(errors)}, in "
            f"{plural(sum(spellings[text] for text in errors), 'cell')} of {quoted(names)}."
        )
    usual = [text for text in commonest if text not in errors]
    return TypedGrid(frame, columns, decimal, usual, notes)


def decimal_mark(
    columns: list[TextColumn], separator: str, lines: list[int], notes: list[str]
) -> str:
    """The mark that the file's numbers require or, failing that, that its separator implies.

    A number such as 1,200 fits both marks. It gets a note, or an error if the file gives no hint.
    """
    proven, ambiguous = set(), None
    for column in columns:
        if (text := column.example_with_mark) is not None:
            fitting = [mark for mark in ".," if column.parsed_by_mark[mark]]
            if len(fitting) == 1:
                proven.add(fitting[0])
            elif fitting and ambiguous is None:
                ambiguous = (column, text)
    if len(proven) == 1:
        return proven.pop()
    usual = "," if separator == ";" else "."
    if ambiguous is None:
        return "." if proven or separator != ";" else usual
    column, text = ambiguous
    line = lines[int(np.argmax(column.codes == np.argmax(column.texts == text)))]
    if proven or (separator != "," and usual not in text):
        raise InputError(
            f"{text!r} in column {column.name!r}, line {line}, may have a decimal mark or a "
            "thousands separator. Say which with --decimal . or --decimal ,"
        )
    if "," in text:
        other = "." if usual == "," else ","
        notes.append(
            f"{text!r} in column {column.name!r}, line {line}, was read with the decimal mark "
            f"{usual!r}. If that is wrong, add --decimal {other}"
        )
    return usual
