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
from imputeval.files.text import headers
from imputeval.files.text.headers import filled
from imputeval.files.text.numbers import looks_numeric

GAPS = frozenset(["", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "<NA>", ".", "?"])
# Among numbers these can mean nothing else, in any case; among words they might.
NUMERIC_GAPS = frozenset(
    [gap.lower() for gap in GAPS]
    + ["none", "n.a.", "\\n", "#null!", "#div/0!", "#value!", "#num!", "#nv", "#na"]
)
_TOP = 500
_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """`body` holds the places, among the given records, of the table's rows."""

    header: list[str]
    header_line: int | None
    body: list[int]
    rows: Iterable[list[str]]
    lines: list[int]
    notes: list[str]
    skipped: bool = False


@dataclass(frozen=True)
class _Rows:
    """The body's records, with short ones padded."""

    records: Sequence[list[str]]
    body: list[int]
    width: int

    def __iter__(self) -> Iterator[list[str]]:
        for row in map(self.records.__getitem__, self.body):
            yield row if len(row) >= self.width else row + [""] * (self.width - len(row))


def find_table(records: Sequence[list[str]], lines: list[int], options: ReadOptions) -> Grid:
    """Locate the table among records, of which `lines` gives the line numbers."""
    used, marked, sizes, digests = [], [], [], []
    for place, record in enumerate(records):  # the one pass over a long file
        sizes.append(len(record))
        digests.append(hash(record[0]) if record else 0)
        if record and ((start := record[0].strip()) or any(map(str.strip, record))):
            used.append(place)
            if start.startswith(headers.COMMENT_MARKS):
                marked.append(place)
    if not used:
        raise InputError("it is empty. Give a file with a header and rows.")
    plain = list(islice(filterfalse(set(marked).__contains__, used), 200)) or used
    width = Counter(sizes[place] for place in plain[1:200] or plain).most_common(1)[0][0]
    words = [code.rpartition("=")[2].lower() for code in options.na]
    gaps = NUMERIC_GAPS | {word for word in words if not looks_numeric(word)}
    notes, at, first = [], None, used[0]
    if options.header_row:
        at = _at(lines, options.header_row)
    elif options.header_row is None:
        top = [records[place] for place in used[: bisect(used, plain[0]) + _TOP]]
        found = headers.header_place(top, width, gaps)
        at = first = used[found]
        # R's write.table gives its row names no header cell, so its names stand one to the left.
        below = [
            row[len(row) == len(top[found]) + 1 and bool(row[-1]) :] for row in top[found + 1 :]
        ]
        if headers.is_data(top[found], below, lines[at], gaps):
            notes.append(
                f"Line {lines[at]} looks like data, so the file was read as having no header. "
                f"If it holds the names, add --header-row {lines[at]}."
            )
            at = None
    header = [""] * width if at is None else [cell.strip() for cell in records[at]]
    first = first if at is None else at + 1
    rest = [place for place in used if place >= first]
    if not rest:
        raise InputError("it has a header but no rows. Give a file with data under its header.")
    if len(header) == width - 1 and any(records[place][-1].strip() for place in rest):
        header = ["", *header] if _has_row_names(records, rest, width) else header
    marked = [place for place in marked if place >= first]
    comments = _comments(records, marked, len(header), gaps) if len(marked) <= len(rest) / 2 else []
    rest = list(filterfalse(set(comments).__contains__, rest))
    further = 0 if at is None else headers.further_rows([records[p] for p in rest[:_TOP]], gaps)
    skipped = {
        "above the header": [place for place in used if place < first and place != at],
        "of units or descriptions under the header": rest[:further],
        "of comments": comments,
        "that repeat the header": [
            p
            for p in rest
            if at is not None and digests[p] == digests[at] and records[p] == records[at]
        ],
        "of totals or remarks under the table": _footer(records, rest[further:], len(header)),
    }
    left_out = {place for places in skipped.values() for place in places}
    if not (rest := [place for place in rest if place not in left_out]):
        raise InputError(
            "every row repeats the header. Give a file with data under its header, or add "
            "--header-row 0 if it has none."
        )
    # Between rows, a line of bare separators is a row without values; an empty line is nothing.
    body = [
        place
        for place in range(rest[0], rest[-1] + 1)
        if place not in left_out and (sizes[place] > 1 or "".join(records[place]).strip())
    ]
    limits.check_shape(len(body), len(header))
    notes += [
        f"Skipped lines {where}: {quoted([lines[place] for place in places], 5)}."
        + (" Use --header-row if the header is elsewhere." if "above" in where else "")
        for where, places in skipped.items()
        if places
    ]
    rows, body_lines = _Rows(records, body, len(header)), [lines[place] for place in body]
    notes += _uneven(((lines[p], records[p]) for p in body if sizes[p] != len(header)), len(header))
    while not header[-1] and not any(row[len(header) - 1].strip() for row in rows):
        header = header[:-1]  # a separator at the end of each line
    header_line = None if at is None else lines[at]
    return Grid(header, header_line, body, rows, body_lines, notes, bool(left_out))


def _at(lines: list[int], header_row: int) -> int:
    if header_row not in lines:
        raise InputError(
            f"no row starts on line {header_row}. Give --header-row the header's line."
        )
    return lines.index(header_row)


def _comments(
    records: Sequence[list[str]], marked: list[int], width: int, gaps: frozenset[str]
) -> list[int]:
    """Of the lines that begin with a comment's mark, those that cannot be data."""

    def is_comment(record: list[str]) -> bool:
        if record[0].strip().lower() in gaps or re.fullmatch(r"#\w+[!?]", record[0]):
            return False  # a spreadsheet's error
        alone = width > 1 and len(filled(record)) == 1
        return len(record) != width or (alone and bool(re.match(r"#\s+\D", record[0])))

    return [place for place in marked if is_comment(records[place])]


def _has_row_names(records: Sequence[list[str]], rest: list[int], width: int) -> bool:
    """R's write.table gives its row names no header cell."""
    firsts = {records[place][0] for place in rest if len(records[place]) == width}
    return len(firsts) == len(rest)


def _footer(records: Sequence[list[str]], rest: list[int], width: int) -> list[int]:
    """The last lines, where they are totals or remarks and cannot be data."""
    sample = rest[: min(50, len(rest) // 2)]
    first_is_number = all(
        looks_numeric(c) for p in sample for c in filled(records[p][:1]) if c != "NA"
    )
    footer: list[int] = []
    for depth in range(1, min(len(rest), 10)):
        place, cells = rest[-depth], filled(records[rest[-depth]])
        apart = place - rest[-depth - 1] > 1
        wordy = len(cells) == 1 and width > 1 and bool(records[place][0].strip())
        wordy = wordy and len(cells[0]) > 8 and not looks_numeric(cells[0])
        is_total = bool(_TOTAL.fullmatch(cells[0])) and not any(
            cells[0] in records[other] for other in rest[:-depth]
        )
        if not (wordy or is_total):
            break
        if is_total or apart or first_is_number or len(records[place]) == 1:
            footer = rest[-depth:]
    return footer


def _uneven(rows: Iterable[tuple[int, list[str]]], width: int) -> list[str]:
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
