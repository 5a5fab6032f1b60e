"""CSV and other delimited text. Rewriting copies every byte but those of the changed cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, quoted
from imputeval.core.protocols import Array
from imputeval.files import limits, unsupported
from imputeval.files.source import ReadOptions, Source, changed_cells, with_empty_rows
from imputeval.files.text import json_records
from imputeval.files.text.cells import TypedGrid, type_grid
from imputeval.files.text.decoding import TextEncoding, decode, write_encoded
from imputeval.files.text.grid import find_table
from imputeval.files.text.headers import COMMENT_MARKS
from imputeval.files.text.lines import Records, split_lines

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\s*')  # a first line such as "sep=;"
_BLOCK = 10_000  # lines written at a time


def read(path: Path, options: ReadOptions) -> Source:
    text, text_encoding = decode(path, options.encoding)
    text = text.removesuffix("\x1a")  # DOS's end-of-file mark
    unsupported.refuse_text(text)
    if json_records.is_json(text) and options.separator is None:
        source = json_records.read(text, options)
        return replace(source, notes=text_encoding.notes + source.notes)
    limits.check_shape(max(text.count("\n"), text.count("\r")) - 1, 1)
    lines = split_lines(text)
    hint = _EXCEL_HINT.fullmatch(lines[0]) if lines else None
    separator = (
        _separator_from_option(options.separator) or (hint and hint[1]) or _guess_separator(lines)
    )
    limits.check_shape(
        len(lines) - 1, min(line.count(separator) for line in lines[-3:] or [""]) + 1
    )
    plain = separator != " " and '"' not in text and " " not in text
    del text  # frees as much memory as the file is long
    if hint:
        lines[0] = "\n"  # hidden while the table is found, and restored for rewriting
    rows = Records(lines, separator, plain=plain)
    grid = find_table(rows, [start + 1 for start in rows.starts[:-1]], options)
    if hint:
        lines[0] = hint[0]
    original = _OriginalFile(text_encoding, rows, grid.body)
    typed = type_grid(grid, options, separator, original.is_quoted)
    details = {
        "format": "text",
        "encoding": text_encoding.encoding
        + (" with a byte-order mark" if text_encoding.mark else ""),
        "separator": _SEPARATORS.get(separator, separator),
        "decimal mark": "comma" if typed.decimal == "," else "point",
        "header": f"line {grid.header_line}" if grid.header_line else "none",
        "gaps written as": quoted(typed.gap_spellings) or "none",
    }
    return Source(
        typed.frame,
        details,
        text_encoding.notes + typed.notes,
        partial(original.rewrite, typed),
        "skipped lines" if grid.skipped else "",
    )


def write(frame: pd.DataFrame, path: Path) -> list[str]:
    separator = "\t" if {".tsv", ".tab"} & set(map(str.lower, path.suffixes[-2:])) else ","
    frame = frame.copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "m":
            frame.isetitem(position, column.map(_duration_text, na_action="ignore"))
    write_encoded(path, [frame.to_csv(sep=separator, index=False, lineterminator="\n")])
    return []


def _duration_text(span: pd.Timedelta) -> str:
    """A duration as 26:05:00, which spreadsheets and statistics programs read."""
    hours, rest = divmod(abs(span), pd.Timedelta(hours=1))
    sign = "-" if span < pd.Timedelta(0) else ""
    return f"{sign}{hours:02}{(pd.Timestamp(0) + rest).time().isoformat()[2:]}"


def _separator_from_option(separator: str | None) -> str | None:
    names = {name: character for character, name in _SEPARATORS.items()} | {"\\t": "\t"}
    character = names.get(separator or "", separator)
    if character is not None and (len(character) != 1 or character in '"\r\n'):
        raise InputError(f"--separator takes one character, or `tab`, not {separator!r}.")
    return character


def _guess_separator(lines: list[str]) -> str:
    """The character that splits the most rows into the same number of cells.

    Commas and spaces also occur inside cells. So a comma loses a close contest, and a space wins
    only if nothing else splits the rows and it splits nearly all of them evenly.
    """
    lines = (
        list(islice((line for line in lines if not line.startswith(COMMENT_MARKS)), 2000)) or lines
    )

    def evenness(separator: str) -> float:
        """The share of rows with the commonest width, plus the share that are split at all."""
        try:
            rows = islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), 200)
            widths = Counter(len(row) for row in rows if "".join(row).strip())
        except csv.Error:
            return 0.0
        width, count = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
        split = widths.total() - widths[1]
        # The second share helps files whose rows leave out their trailing gaps.
        return (count + split) / widths.total() if width > 1 else 0.0

    scores = {separator: evenness(separator) for separator in _SEPARATORS}
    visible = {separator: score for separator, score in scores.items() if separator != " "}
    if max(visible.values()) == 0:
        return " " if scores[" "] > 1.8 else ","
    return max(visible, key=lambda separator: visible[separator] * (0.9 if separator == "," else 1))


@dataclass(frozen=True)
class _OriginalFile:
    """The file as it was written. `body` has the record's position for each row of the table."""

    text_encoding: TextEncoding
    records: Records
    body: list[int]

    def is_quoted(self, row: int, column: int) -> bool:
        cells, _ = self.records.raw(self.body[row])
        return column < len(cells) and cells[column].lstrip().startswith('"')

    def rewrite(
        self, typed: TypedGrid, frame: pd.DataFrame, path: Path, added: Array | None = None
    ) -> list[str]:
        separator = self.records.separator
        gap = next(iter(typed.gap_spellings), "NA" if separator == " " else "")
        needs_quotes = re.compile(f'["\r\n{re.escape(separator)}]').search
        is_added = np.zeros(len(frame), bool) if added is None else added
        all_gaps = dict.fromkeys(range(frame.shape[1]), gap)
        changes = {row: dict(all_gaps) for row in np.flatnonzero(is_added).tolist()}
        for column, rows, values in changed_cells(with_empty_rows(typed.frame, added), frame):
            always_quoted = typed.columns[column].style is None and self.is_quoted(
                int(typed.frame.iloc[:, column].notna().to_numpy().argmax()), column
            )
            to_text = typed.columns[column].formatter()
            for row, value in zip(rows.tolist(), values, strict=True):
                text = gap if value is None else to_text(value)
                if needs_quotes(text) or (always_quoted and value is not None):
                    text = '"' + text.replace('"', '""') + '"'
                changes.setdefault(row, {})[column] = text
        lines = self._edited(changes, is_added)
        blocks = iter(lambda: "".join(islice(lines, _BLOCK)), "")
        write_encoded(path, blocks, self.text_encoding.encoding, self.text_encoding.mark)
        return []

    def _edited(self, changes: dict[int, dict[int, str]], added: Array) -> Iterator[str]:
        """The file's lines. `changes` has the new text of cells, by row and then by column."""
        records, copied = self.records, 0
        own_rows = (np.cumsum(~added) - 1).tolist()  # for an added row, the one that it follows
        newline = records.raw(0)[1] or "\n"
        for row in sorted(changes):
            position = self.body[max(own_rows[row], 0)]
            cells, ending = records.raw(position)
            start, end = records.starts[position], records.starts[position + 1]
            if added[row]:
                cells = [""] * len(cells)
                start = end = end if own_rows[row] >= 0 else start
            for column, text in changes[row].items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            yield from records.lines[copied:start]
            line = records.separator.join(cells)
            if added[row] and not ending:  # beside the last line, which has no line break
                line = newline + line if own_rows[row] >= 0 else line + newline
            yield line + ending
            copied = end
        yield from records.lines[copied:]
