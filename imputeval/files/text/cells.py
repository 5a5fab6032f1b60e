"""Turning columns of text into typed columns, and values back into text in the same style."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import compress, islice
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError
from imputeval.core.protocols import Array
from imputeval.files.names import unique_names
from imputeval.files.source import ReadOptions
from imputeval.files.text import numbers
from imputeval.files.text.grid import GAPS, NUMERIC_GAPS, Grid

_BLOCK_CELLS = 100_000
_STRINGS = np.dtypes.StringDType()  # a quarter of the memory of Python's own
_TWO_CAPITALS = re.compile("[A-Z]{2}")


class TextColumn:
    """One column's cells, held as distinct texts and each row's place among them."""

    def __init__(self, name: str, cells: Array, options: ReadOptions) -> None:
        self.name, self.options = name, options
        places, distinct = pd.factorize(cells)
        texts = list(map(str.strip, distinct.tolist()))
        if not all(map(str.isascii, texts)):
            texts = [unicodedata.normalize("NFC", text) for text in texts]
        self.places = places.astype(np.int32)
        self.gaps = self._gaps(texts, NUMERIC_GAPS, str.lower)
        if self.gaps.all():  # without a number beside it, None is a word
            self.gaps = self._gaps(texts, GAPS)
        known = list(compress(texts, (~self.gaps).tolist()))
        # Without a point or comma in it, the decimal mark cannot matter.
        self.marked_text = next((text for text in known if "." in text or "," in text), None)
        self.readings = {".": numbers.parse(known, ".")}
        self.readings[","] = numbers.parse(known, ",") if self.marked_text else self.readings["."]
        self.texts = np.array(texts, _STRINGS)
        self.decimal = "."
        self.style: numbers.Numbers | None = None

    def _gaps(
        self, texts: list[str], usual: frozenset[str], fold: Callable[[str], str] = str
    ) -> Array:
        def among(spellings: Any, cells: Any = texts) -> Array:
            return np.fromiter(map(spellings.__contains__, cells), bool, len(texts))

        gaps = among(usual, map(fold, texts))
        if self.options.not_na:
            gaps &= ~among(set(self.options.not_na) - {""})
        return gaps | among(set(self.options.na)) if self.options.na else gaps

    def as_numbers(self, decimal: str, style: numbers.Numbers) -> Any:
        self.decimal, self.style = decimal, style
        values = np.full(len(self.texts), np.nan)
        values[~self.gaps] = style.values
        for code in self.options.na:  # -999 also stands for -999.0
            if parsed := numbers.parse([code], decimal) or numbers.parse([code], "."):
                values[values == parsed.values[0]] = np.nan
        self.gaps, self._values = np.isnan(values), values
        return (
            pd.array(values[self.places], dtype="Int64") if style.integers else values[self.places]
        )

    def as_text(self, na_is_bare: Callable[[int, int], bool], notes: list[str]) -> Any:
        texts = self.texts.tolist()
        self.gaps = self._gaps(texts, GAPS)
        levels = set(compress(texts, (~self.gaps).tolist()))
        undecided = "NA" in texts and "NA" not in (*self.options.na, *self.options.not_na)
        if undecided and len(levels) > 1 and all(map(_TWO_CAPITALS.fullmatch, levels)):
            is_na = self.texts == "NA"
            if not na_is_bare(is_na[self.places].argmax(), (~self.gaps)[self.places].argmax()):
                self.gaps &= ~is_na
                notes.append(
                    f"In column {self.name!r}, NA stands among two-letter codes and was read as "
                    "one of them. If it means a gap, add --na NA."
                )
        values = np.array(texts, dtype=object)
        values[self.gaps] = None
        return values[self.places]

    def gap_spellings(self) -> pd.Series:
        """How often each way of writing a gap occurs."""
        return pd.Series(np.bincount(self.places)[self.gaps], self.texts[self.gaps].tolist(), int)

    def speller(self) -> Callable[[Any], str]:
        """Writes values as this column does; one that it already holds keeps its spelling."""
        if (style := self.style) is None:
            return str
        held = dict(zip(self._values.tolist(), self.texts.tolist(), strict=True))

        def spell(value: Any) -> str:
            if type(value) not in (int, float):
                return str(value)
            value = int(value) if style.integers and float(value).is_integer() else value
            return held.get(value) or numbers.spell(value, self.decimal, style)

        return spell


@dataclass(frozen=True)
class TypedGrid:
    frame: pd.DataFrame
    columns: list[TextColumn]
    decimal: str
    gap_spellings: list[str]  # the commonest first
    notes: list[str]


def text_columns(grid: Grid, options: ReadOptions) -> list[TextColumn]:
    names = unique_names(grid.header)
    return [
        TextColumn(name, cells, options.of_column(name, names))
        for name, cells in zip(names, _columns(grid), strict=True)
    ]


def _columns(grid: Grid) -> Iterator[Array]:
    """Each column's cells in turn. Until then, those of a long table are held compactly."""
    width, rows = len(grid.header), iter(grid.rows)
    size = max(_BLOCK_CELLS // width, 100)
    kind = _STRINGS if len(grid.body) > 10 * size else object
    parts: list[list[Array]] = [[] for _ in grid.header]
    while block := list(islice(rows, size)):
        for own, cells in zip(parts, zip(*block, strict=False), strict=False):
            own.append(np.array(cells, kind))
    while parts:
        yield np.concatenate([part.astype(object) for part in parts.pop(0)])


def type_grid(
    grid: Grid,
    options: ReadOptions,
    separator: str,
    is_quoted: Callable[[int, int], bool] = lambda row, column: False,
    decimal: str | None = None,
) -> TypedGrid:
    columns, notes = text_columns(grid, options), list(grid.notes)
    decimal = options.decimal or decimal or decimal_mark(columns, separator, grid.lines, notes)
    marks = [decimal] if options.decimal else [decimal, "," if decimal == "." else "."]
    typed = {}
    for position, column in enumerate(columns):
        mark = next((mark for mark in marks if column.readings[mark]), decimal)
        if style := column.readings[mark]:
            typed[position] = column.as_numbers(mark, style)
            continue

        def na_is_bare(na_row: int, level_row: int, position: int = position) -> bool:
            """R quotes every level and leaves a gap's NA bare."""
            return is_quoted(level_row, position) and not is_quoted(na_row, position)

        typed[position] = column.as_text(na_is_bare, notes)
    frame = pd.DataFrame(typed, index=pd.Index(grid.lines, name="line")).set_axis(
        grid.header, axis=1
    )
    spellings = pd.concat([column.gap_spellings() for column in columns]).groupby(level=0).sum()
    commonest = spellings.sort_values(ascending=False, kind="stable").index.tolist()
    return TypedGrid(frame, columns, decimal, commonest, notes)


def decimal_mark(
    columns: list[TextColumn], separator: str, lines: list[int], notes: list[str]
) -> str:
    """The mark that the file's own numbers prove or, failing that, its separator implies."""
    proven, unclear = set(), None
    for column in columns:
        if (text := column.marked_text) is not None:
            fitting = [mark for mark in ".," if column.readings[mark]]
            if len(fitting) == 1:
                proven.add(fitting[0])
            elif fitting and unclear is None:
                unclear = (column, text)
    if len(proven) == 1:
        return proven.pop()
    usual = "," if separator == ";" else "."
    if unclear is None:
        return "." if proven or separator != ";" else usual
    column, text = unclear
    line = lines[int(np.argmax(column.places == np.argmax(column.texts == text)))]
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
