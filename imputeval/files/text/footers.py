"""Finding the totals, sources and footnotes under a table."""

import re
from collections.abc import Sequence

from imputeval.files.text.headers import RowComparison, filled
from imputeval.files.text.numbers import looks_numeric

_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?", re.IGNORECASE)
_HEADING = re.compile(r"(?i:(foot)?notes?|sources?|key|legend|comments?|remarks?)|\D.*:")
_MAX_NOTES = 50  # lines
_SAMPLE_ROWS = 200


def footer(
    records: Sequence[list[str]], rest: list[int], width: int, gaps: frozenset[str]
) -> list[int]:
    """Of the positions in `rest`, the last ones, where they cannot be data."""
    notes = _block_of_notes(records, rest, width, gaps)
    return _totals_and_remarks(records, rest[: len(rest) - len(notes)], width) + notes


def _block_of_notes(
    records: Sequence[list[str]], rest: list[int], width: int, gaps: frozenset[str]
) -> list[int]:
    """Lines of one or two cells, from a heading such as "Notes:" or a remark after a blank line."""
    block: list[int] = []
    for depth in range(1, min(len(rest), _MAX_NOTES)):
        row = records[rest[-depth]]
        cells = filled(row)
        if width < 2 or len(cells) > 2 or all(map(looks_numeric, cells)):
            break
        after_blank = rest[-depth] - rest[-depth - 1] > 1
        is_heading = bool(_HEADING.fullmatch(cells[0]))
        if not (after_blank or is_heading):
            continue
        above = [records[position] for position in rest[:-depth][:_SAMPLE_ROWS]]
        comparison = RowComparison.of(row, above, gaps)
        if comparison.matching or any(cells[0] in other for other in above):
            continue
        is_sentence = len(cells) < width and any(cell.count(" ") > 1 for cell in cells)
        is_remark = is_heading or is_sentence or (len(cells) == 1 and bool(comparison.words))
        if (after_blank and is_remark) or cells[0].endswith(":"):
            block = rest[-depth:]
    return block


def _totals_and_remarks(records: Sequence[list[str]], rest: list[int], width: int) -> list[int]:
    """The last lines, where they are totals or remarks and cannot be data."""
    sample = rest[: min(50, len(rest) // 2)]
    first_is_number = all(
        looks_numeric(c) for p in sample for c in filled(records[p][:1]) if c != "NA"
    )
    found: list[int] = []
    for depth in range(1, min(len(rest), 10)):
        position, cells = rest[-depth], filled(records[rest[-depth]])
        after_blank = position - rest[-depth - 1] > 1
        is_remark = len(cells) == 1 and width > 1 and bool(records[position][0].strip())
        is_remark = is_remark and len(cells[0]) > 8 and not looks_numeric(cells[0])
        is_total = bool(_TOTAL.fullmatch(cells[0])) and not any(
            cells[0] in records[other] for other in rest[:-depth]
        )
        if not (is_remark or is_total):
            break
        if is_total or after_blank or first_is_number or len(records[position]) == 1:
            found = rest[-depth:]
    return found
