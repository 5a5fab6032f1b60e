"""CSV and its relatives. Writing back copies every byte but those of the changed cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice
from operator import itemgetter
from pathlib import Path

import pandas as pd

from imputeval.core.errors import InputError, quoted
from imputeval.files import foreign, limits
from imputeval.files.source import ReadOptions, Source, changed_cells
from imputeval.files.text import records
from imputeval.files.text.cells import TypedGrid, type_grid
from imputeval.files.text.decoding import Encoded, decode, write_text
from imputeval.files.text.grid import find_table
from imputeval.files.text.headers import COMMENT_MARKS
from imputeval.files.text.lines import Records, split_lines

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\s*')
_BLOCK = 10_000


def read(path: Path, options: ReadOptions) -> Source:
    text, encoded = decode(path, options.encoding)
    text = text.removesuffix("\x1a")  # DOS's end-of-file mark
    foreign.refuse_text(text)
    if records.is_json(text) and options.separator is None:
        source = records.read(text, options)
        return replace(source, notes=encoded.notes + source.notes)
    limits.check_shape(max(text.count("\n"), text.count("\r")) - 1, 1)
    lines = split_lines(text)
    hint = _EXCEL_HINT.fullmatch(lines[0]) if lines else None
    separator = _named(options.separator) or (hint and hint[1]) or _guess_separator(lines)
    limits.check_shape(
        len(lines) - 1, min(line.count(separator) for line in lines[-3:] or [""]) + 1
    )
    plain = separator != " " and '"' not in text and " " not in text
    del text
    if hint:
        lines[0] = "\n"
    rows = Records(lines, separator, plain=plain)
    grid = find_table(rows, [start + 1 for start in rows.starts[:-1]], options)
    if hint:
        lines[0] = hint[0]
    layout = _Layout(encoded, rows, grid.body)
    typed = type_grid(grid, options, separator, layout.is_quoted)
    details = {
        "format": "text",
        "encoding": encoded.encoding + (" with a byte-order mark" if encoded.mark else ""),
        "separator": _SEPARATORS.get(separator, separator),
        "decimal mark": "comma" if typed.decimal == "," else "point",
        "header": f"line {grid.header_line}" if grid.header_line else "none",
        "gaps written as": quoted(typed.gap_spellings) or "none",
    }
    return Source(
        typed.frame,
        details,
        encoded.notes + typed.notes,
        lambda frame, target: layout.rewrite(typed, frame, target),
        "skipped lines" if grid.skipped else "",
    )


def write(frame: pd.DataFrame, path: Path) -> list[str]:
    separator = "\t" if {".tsv", ".tab"} & set(map(str.lower, path.suffixes[-2:])) else ","
    frame = frame.copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "m":
            frame.isetitem(position, column.map(_hours, na_action="ignore"))
    write_text(path, [frame.to_csv(sep=separator, index=False, lineterminator="\n")])
    return []


def _hours(span: pd.Timedelta) -> str:
    """A duration as 26:05:00, which spreadsheets and statistics programs read."""
    hours, rest = divmod(abs(span), pd.Timedelta(hours=1))
    sign = "-" if span < pd.Timedelta(0) else ""
    return f"{sign}{hours:02}{(pd.Timestamp(0) + rest).time().isoformat()[2:]}"


def _named(separator: str | None) -> str | None:
    names = {name: character for character, name in _SEPARATORS.items()} | {"\\t": "\t"}
    character = names.get(separator or "", separator)
    if character is not None and (len(character) != 1 or character in '"\r\n'):
        raise InputError(f"--separator takes one character, or `tab`, not {separator!r}.")
    return character


def _guess_separator(lines: list[str]) -> str:
    """The character that cuts most rows into equally many cells; ties go to the rarer in prose."""
    lines = (
        list(islice((line for line in lines if not line.startswith(COMMENT_MARKS)), 2000)) or lines
    )

    def evenness(separator: str) -> float:
        try:
            rows = islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), 200)
            widths = Counter(len(row) for row in rows if "".join(row).strip())
        except csv.Error:
            return 0.0
        width, count = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
        cut = widths.total() - widths[1]
        # Rows that leave out their last gaps are uneven, but all of them are cut.
        return (count + cut) / widths.total() if width > 1 else 0.0

    scores = {separator: evenness(separator) for separator in _SEPARATORS}
    marks = {separator: score for separator, score in scores.items() if separator != " "}
    if max(marks.values()) == 0:
        return " " if scores[" "] > 1.8 else ","
    return max(marks, key=lambda separator: marks[separator] * (0.9 if separator == "," else 1))


@dataclass(frozen=True)
class _Layout:
    """`body` says which of the file's records each row of the table is."""

    encoded: Encoded
    records: Records
    body: list[int]

    def is_quoted(self, row: int, column: int) -> bool:
        cells, _ = self.records.raw(self.body[row])
        return column < len(cells) and cells[column].lstrip().startswith('"')

    def rewrite(self, typed: TypedGrid, frame: pd.DataFrame, path: Path) -> list[str]:
        separator = self.records.separator
        gap = next(iter(typed.gap_spellings), "NA" if separator == " " else "")
        needs_quotes = re.compile(f'["\r\n{re.escape(separator)}]').search
        changes: list[tuple[int, int, str]] = []
        for column, rows, values in changed_cells(typed.frame, frame):
            example = int(typed.frame.iloc[:, column].notna().to_numpy().argmax())
            always_quoted = typed.columns[column].style is None and self.is_quoted(example, column)
            spell = typed.columns[column].speller()
            for row, value in zip(rows.tolist(), values, strict=True):
                text = gap if value is None else spell(value)
                if needs_quotes(text) or (always_quoted and value is not None):
                    text = '"' + text.replace('"', '""') + '"'
                changes.append((self.body[row], column, text))
        changes.sort(key=itemgetter(0))
        lines = self._edited(changes)
        blocks = iter(lambda: "".join(islice(lines, _BLOCK)), "")
        write_text(path, blocks, self.encoded.encoding, self.encoded.mark)
        return []

    def _edited(self, changes: list[tuple[int, int, str]]) -> Iterator[str]:
        records, copied = self.records, 0
        for place, own in groupby(changes, itemgetter(0)):
            cells, ending = records.raw(place)
            for _, column, text in own:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            yield from records.lines[copied : records.starts[place]]
            yield records.separator.join(cells) + ending
            copied = records.starts[place + 1]
        yield from records.lines[copied:]
