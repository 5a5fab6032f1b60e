"""Finding the table in rows of text: its header, its body, and the lines that are neither."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import filterfalse, islice

from imputeval.core.errors import InputError, plural, quoted
from imputeval.files import limits
from imputeval.files.source import ReadOptions
from imputeval.files.text import headers, two_headers
from imputeval.files.text.error_values import ERROR_VALUES
from imputeval.files.text.footers import footer
from imputeval.files.text.headers import filled
from imputeval.files.text.numbers import looks_numeric

GAPS = ERROR_VALUES | {"", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "<NA>", ".", "?"}
# In a column of numbers these are gaps too, in upper or lower case. In text they may be levels.
NUMERIC_GAPS = frozenset([gap.lower() for gap in GAPS] + ["none", "n.a.", "\\n", "#na"])
_TOP_ROWS = 500  # rows that are examined to find the header


@dataclass(frozen=True)
class Grid:
    """A table of text. For each row, `body` has its position in the records; `lines`, its line."""

    header: list[str]
    header_line: int | None
    body: list[int]
    rows: Iterable[list[str]]
    lines: list[int]
    notes: list[str]
    skipped: bool = False


@dataclass(frozen=True)
class _PaddedRows:
    records: Sequence[list[str]]
    body: list[int]
    width: int

    def __iter__(self) -> Iterator[list[str]]:
        for row in map(self.records.__getitem__, self.body):
            yield row if len(row) >= self.width else row + [""] * (self.width - len(row))


def find_table(records: Sequence[list[str]], lines: list[int], options: ReadOptions) -> Grid:
    """Locate the table among records, of which `lines` gives the line numbers.

    1. Take the commonest length of a record as the width of the table.
    2. Find the header, unless the user has given its line. Two header rows are joined.
    3. Skip what is no data: a preamble, units, comments, repeated headers and a footer.
    4. Check the length of each remaining row.
    """
    non_blank, maybe_comments, sizes, first_cell_hashes = [], [], [], []
    for position, record in enumerate(records):  # a single pass: splitting records is slow
        sizes.append(len(record))
        first_cell_hashes.append(hash(record[0]) if record else 0)
        if record and ((start := record[0].strip()) or any(map(str.strip, record))):
            non_blank.append(position)
            if start.startswith(headers.COMMENT_MARKS):
                maybe_comments.append(position)
    if not non_blank:
        raise InputError("it is empty. Give a file with a header and rows.")
    uncommented = (
        list(islice(filterfalse(set(maybe_comments).__contains__, non_blank), 200)) or non_blank
    )
    width = Counter(sizes[position] for position in uncommented[1:200] or uncommented).most_common(
        1
    )[0][0]
    words = [code.rpartition("=")[2].lower() for code in options.na]
    gaps = NUMERIC_GAPS | {word for word in words if not looks_numeric(word)}
    notes, header_at, first = [], None, non_blank[0]
    joined, header_rows = None, list[int]()
    if options.header_row:
        header_at = _position_of_line(lines, options.header_row)
    elif options.header_row is None:
        top = [records[p] for p in non_blank[: bisect(non_blank, uncommented[0]) + _TOP_ROWS]]
        found = headers.header_position(top, width, gaps)
        first = non_blank[found]
        below = [_without_row_name(row, len(top[found])) for row in top[found + 1 :]]
        if joined := two_headers.find(top, non_blank, found, gaps):
            header_rows, header_at = joined.rows, joined.rows[-1]
            notes.append(joined.note([lines[position] for position in header_rows]))
        elif headers.is_data(top[found], below, lines[first], gaps):
            notes.append(
                f"Line {lines[first]} looks like data, so the file was read as having no header. "
                f"If it holds the names, add --header-row {lines[first]}."
            )
        else:
            header_at = first
    header = [""] * width if header_at is None else [cell.strip() for cell in records[header_at]]
    header = joined.names if joined else header
    header_rows = header_rows or ([] if header_at is None else [header_at])
    first = first if header_at is None else header_at + 1
    rest = [position for position in non_blank if position >= first]
    if not rest:
        raise InputError("it has a header but no rows. Give a file with data under its header.")
    if len(header) == width - 1 and any(records[position][-1].strip() for position in rest):
        header = ["", *header] if _has_row_names(records, rest, width) else header
    maybe_comments = [position for position in maybe_comments if position >= first]
    comments = (
        _comments(records, maybe_comments, len(header), gaps)
        if len(maybe_comments) <= len(rest) / 2
        else []
    )
    rest = list(filterfalse(set(comments).__contains__, rest))
    descriptions = (
        0
        if header_at is None
        else headers.count_description_rows([records[p] for p in rest[:_TOP_ROWS]], gaps)
    )
    skipped = {
        "above the header": [
            position for position in non_blank if position < first and position not in header_rows
        ],
        "of units or descriptions under the header": rest[:descriptions],
        "of comments": comments,
        "that repeat the header": [
            p
            for row in header_rows
            for p in rest
            if first_cell_hashes[p] == first_cell_hashes[row] and records[p] == records[row]
        ],
        "of totals or remarks under the table": footer(
            records, rest[descriptions:], len(header), gaps
        ),
    }
    left_out = {position for positions in skipped.values() for position in positions}
    if not (rest := [position for position in rest if position not in left_out]):
        raise InputError(
            "every row repeats the header. Give a file with data under its header, or add "
            "--header-row 0 if it has none."
        )
    # Within the table, a line of only separators is a row of gaps. An empty line is no row.
    body = [
        position
        for position in range(rest[0], rest[-1] + 1)
        if position not in left_out and (sizes[position] > 1 or "".join(records[position]).strip())
    ]
    limits.check_shape(len(body), len(header))
    notes += [
        f"Skipped lines {where}: {quoted([lines[position] for position in positions], 5)}."
        + (" Use --header-row if the header is elsewhere." if "above" in where else "")
        for where, positions in skipped.items()
        if positions
    ]
    rows, body_lines = (
        _PaddedRows(records, body, len(header)),
        [lines[position] for position in body],
    )
    notes += _check_row_lengths(
        ((lines[p], records[p]) for p in body if sizes[p] != len(header)), len(header)
    )
    while not header[-1] and not any(row[len(header) - 1].strip() for row in rows):
        header = header[:-1]  # a separator at the end of each line
    header_line = None if header_at is None else lines[header_at]
    return Grid(header, header_line, body, rows, body_lines, notes, bool(left_out))


def _position_of_line(lines: list[int], header_row: int) -> int:
    if header_row not in lines:
        raise InputError(
            f"no row starts on line {header_row}. Give --header-row the header's line."
        )
    return lines.index(header_row)


def _without_row_name(row: list[str], header_width: int) -> list[str]:
    """R's write.table starts each row with a name that has no header cell."""
    return row[1:] if len(row) == header_width + 1 and row[-1] else row


def _comments(
    records: Sequence[list[str]], maybe_comments: list[int], width: int, gaps: frozenset[str]
) -> list[int]:
    """Of the lines that begin with a comment's mark, those that cannot be data."""

    def is_comment(record: list[str]) -> bool:
        if record[0].strip().lower() in gaps or re.fullmatch(r"#\w+[!?]", record[0]):
            return False  # a spreadsheet's error value, such as #REF!
        alone = width > 1 and len(filled(record)) == 1
        return len(record) != width or (alone and bool(re.match(r"#\s+\D", record[0])))

    return [position for position in maybe_comments if is_comment(records[position])]


def _has_row_names(records: Sequence[list[str]], rest: list[int], width: int) -> bool:
    """Whether every row starts with a different cell, as the row names of R's write.table do."""
    firsts = {records[position][0] for position in rest if len(records[position]) == width}
    return len(firsts) == len(rest)


def _check_row_lengths(rows: Iterable[tuple[int, list[str]]], width: int) -> list[str]:
    """Refuse rows with too many cells, and note those with too few."""
    short = []
    for line, row in rows:
        if len(row) < width:
            short.append(line)
        elif filled(row[width:]):
            raise InputError(
                f"line {line} has {plural(len(row), 'cell')}, but the header has {width}. Put "
                "quotes around cells that hold the separator, or set --separator or --header-row."
            )
    if not short:
        return []
    return [
        f"Lines with fewer cells than the header were taken to end in gaps: {quoted(short, 5)}."
    ]
