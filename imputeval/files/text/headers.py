"""Finding the header row, if there is one, and any rows of units or questions under it."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice, pairwise, repeat, zip_longest

from imputeval.core.errors import InputError
from imputeval.files.text import numbers
from imputeval.files.text.error_values import ERROR_VALUES
from imputeval.files.text.numbers import looks_numeric

COMMENT_MARKS = ("#", "```")  # the second surrounds a table copied from Markdown
_SAMPLE_ROWS = 500
_ENOUGH_ROWS = 5
# Texts that occur as values in a column of numbers, and never as its name or unit.
_NON_NUMERIC_ANSWER = re.compile(
    r"[-–—*x]+|\.+|[<>≤≥].*|n\.?[dr]\.?|bdl|[-+]?inf(inity)?|missing|unknown|refused|declined"
    r"|no (answer|data|response)|not \w+|don.?t know|dk|pending|absent|skipped|error",
    re.IGNORECASE,
)
_DASHES = re.compile(r"[-–—=]+")
_SURVEY_MARK = re.compile(r'\{"ImportId":.*|(Open-Ended )?Response')  # Qualtrics, SurveyMonkey


def filled(record: list[str]) -> list[str]:
    return [cell.strip() for cell in record if cell.strip()]


@dataclass(frozen=True)
class RowComparison:
    """How a row's cells compare with the columns under it. Names differ from them; data do not."""

    numbers: list[str]  # its numbers above numeric columns
    in_range: bool  # whether all those could be values of their columns
    words: list[str]  # its words above numeric columns that do not hold them
    numeric_columns: int
    matching: int  # cells above text columns that look like the cells below
    unknown_levels: int  # cells above categorical columns that are none of their levels

    @classmethod
    def of(cls, row: list[str], below: list[list[str]], gaps: frozenset[str]) -> "RowComparison":
        below = [other for other in below[:_SAMPLE_ROWS] if other != row]
        found, words, in_range = [], [], True
        numeric = matching = unknown_levels = 0
        columns = chain(zip_longest(*below, fillvalue=""), repeat(()))
        for cell, cells in zip(map(str.strip, row[:200]), columns, strict=False):
            column = Counter(map(str.strip, cells))
            for gap in [text for text in column if text.lower() in gaps]:
                del column[gap]
            first = list(islice(column, 30))
            count = sum(map(looks_numeric, first))
            is_numeric = count > 0 and count >= 0.7 * sum(
                not _NON_NUMERIC_ANSWER.fullmatch(t) for t in first
            )
            numeric += is_numeric
            if cell.lower() in gaps or not column:
                continue
            if is_numeric and looks_numeric(cell):
                found.append(cell)
                in_range = in_range and _is_near_range(cell, list(filter(looks_numeric, column)))
            elif is_numeric:
                if cell not in column and not _NON_NUMERIC_ANSWER.fullmatch(cell):
                    words.append(cell)
            elif cell in column or _pattern(cell) in map(_pattern, first):
                matching += 1
            elif len(column) <= column.total() / 3:
                unknown_levels += 1
        return cls(found, in_range, words, numeric, matching, unknown_levels)

    @property
    def is_years_or_positions(self) -> bool:
        """Whether the numbers are column names, such as 1990, 1995, 2001 or 1, 2, 3."""
        if not self.numbers or self.matching or not all(map(str.isdecimal, self.numbers)):
            return False
        values = [int(text) for text in self.numbers]
        steps = {right - left for left, right in pairwise(values)}
        years = all(1800 <= value <= 2200 for value in values)
        if len(values) == 1:
            return years or not self.in_range
        if min(steps) <= 0:  # only years, evenly spaced, may descend
            return years and len(steps) == 1 and steps != {0}
        return years or steps == {1} or (len(steps) == 1 and len(values) > 2) or not self.in_range

    @property
    def is_names(self) -> bool:
        return len(self.words) > len(self.numbers) / 2 or self.is_years_or_positions


def header_position(rows: list[list[str]], width: int, gaps: frozenset[str]) -> int:
    """The position of the first of these non-blank rows that is no comment, title or preamble."""
    if len(rows) > 2 and rows[2][0].startswith('{"ImportId"'):
        return 0  # Qualtrics writes names, questions, and then these
    most_filled = max(len(filled(row)) for row in rows)
    start = next((position for position, row in enumerate(rows) if not _is_comment(row)), 0)
    if start:  # the last comment can be the header itself, as in `# x,y`
        last, following = rows[start - 1], RowComparison.of(rows[start], rows[start + 1 :], gaps)
        names_follow = following.is_names or following.unknown_levels > following.matching
        if len(last) == width and not names_follow and not any(map(looks_numeric, last)):
            is_sentence = last[0].lstrip("# ").count(" ") > 1 or ":" in last[0]
            if (following.numbers or following.matching) and not is_sentence:
                start -= 1
    top = rows[start : start + 50]
    has_numbers = any(looks_numeric(cell) for row in top for cell in row[1:])

    def is_short(row: list[str]) -> bool:
        return len(filled(row)) <= most_filled / 2 or (has_numbers and len(row) < width)

    # A preamble is narrower than the table, so try the first row of full width. But R's
    # write.table also gives a header that is one cell short, as it has none for the row names.
    widest = max(map(_last_filled, top))
    full = next(
        (p for p, row in enumerate(top) if _last_filled(row) == widest and not is_short(row)), 0
    )
    if full and all(len(filled(row)) < len(filled(top[full])) for row in top[:full]):
        comparison = RowComparison.of(top[full], rows[start + full + 1 :], gaps)
        over_row_names = full == 1 and len(top[0]) == width - 1 and not comparison.words
        starts_at_left = bool(top[full][0].strip()) or all(map(is_short, top[:full]))
        if comparison.is_names and starts_at_left and not over_row_names:
            return start + full
    # Otherwise skip titles, and short rows above a longer row of names.
    for position, (row, next_row) in enumerate(pairwise(top)):
        cells, below = filled(row), filled(next_row)
        names_below = len(below) > len(cells) and not any(map(looks_numeric, below))
        is_title = len(cells) == 1 and (most_filled > 2 or len(row) < width)
        if not (is_title or (names_below and is_short(row))):
            return start + position
    return start


def _is_comment(row: list[str]) -> bool:
    first = row[0].strip() if row else ""
    return first.startswith(COMMENT_MARKS) and first not in ERROR_VALUES


def has_survey_mark(row: list[str]) -> bool:
    return any(map(_SURVEY_MARK.fullmatch, row))


def is_data(row: list[str], below: list[list[str]], line: int, gaps: frozenset[str]) -> bool:
    """Whether the row where a header should be is the first row of data."""
    comparison = RowComparison.of(row, below, gaps)
    if (
        comparison.words
        or comparison.is_years_or_positions
        or comparison.unknown_levels > comparison.matching
    ):
        return False
    enough = len(below) >= _ENOUGH_ROWS
    cells = [cell for cell in filled(row) if cell.lower() not in gaps]
    if not comparison.numbers and not (cells and all(map(looks_numeric, cells))):
        return enough and comparison.matching == len(cells) > 1
    if enough and comparison.in_range and comparison.numbers:
        return True
    if comparison.matching or all(map(looks_numeric, cells)):
        raise InputError(
            f"line {line} holds numbers, not column names. Use --header-row 0 if the file "
            f"has no header, or --header-row {line} if these are the names."
        )
    return False


def count_description_rows(below: list[list[str]], gaps: frozenset[str]) -> int:
    """How many rows under the header hold units, questions or a survey tool's own names."""
    marked = [
        position + 1
        for position, row in enumerate(below[:2])
        for column, cell in enumerate(row)
        if _SURVEY_MARK.fullmatch(cell)
        and (cell.startswith("{") or position == 0)
        and not any(
            cell in other[column : column + 1] for other in below[position + 1 : _SAMPLE_ROWS]
        )
    ]
    count = max(marked, default=0)
    if len(below) == 2 and not count:  # one response is too few to compare the row above it with
        cells = filled(below[0])
        has_answers = any(map(looks_numeric, filled(below[1]))) and not _count_questions(below[1])
        return int(
            has_answers and _count_questions(cells) >= 2 and not any(map(looks_numeric, cells))
        )
    while count < min(3, len(below) - 2) and _is_description(
        below[count], below[count + 1 :], gaps
    ):
        count += 1
    return count if count < len(below) else 0


def _is_description(row: list[str], below: list[list[str]], gaps: frozenset[str]) -> bool:
    comparison, cells = RowComparison.of(row, below, gaps), filled(row)
    if comparison.numbers or comparison.matching:
        return False
    if all(map(_DASHES.fullmatch, cells)):  # an underline, unless the data hold such dashes too
        return not any(set(cells) & set(filled(other)) for other in below[:_SAMPLE_ROWS])
    if len(comparison.words) >= max(2, comparison.numeric_columns / 3):
        return True
    # One word above numbers may be an answer. It is a unit only if no other cell looks like data.
    rest = [cell for cell in cells if cell not in comparison.words and cell.lower() not in gaps]
    if comparison.words and len(row) > 1 and len(rest) == comparison.unknown_levels:
        return comparison.numeric_columns <= 3
    return comparison.unknown_levels > 0 and _count_questions(cells) >= max(2, len(cells) / 2)


def _count_questions(cells: list[str]) -> int:
    return sum(len(cell) > 8 and cell.endswith("?") for cell in cells)


def _last_filled(row: list[str]) -> int:
    return max((position for position, cell in enumerate(row, 1) if cell.strip()), default=0)


def _pattern(text: str) -> str:
    """The pattern of a text, which the dates or identifiers of one column share."""
    return re.sub(r"\d+", "0", text)


def _is_near_range(cell: str, texts: list[str]) -> bool:
    """Whether a number lies within one range of the smallest and largest of the texts."""
    parsed = numbers.parse([cell, *texts], ".") or numbers.parse([cell, *texts], ",")
    if parsed is None:  # codes with leading zeros
        return len(cell) in map(len, texts)
    value, low, high = parsed.values[0], parsed.values[1:].min(), parsed.values[1:].max()
    return bool(2 * low - high <= value <= 2 * high - low)
