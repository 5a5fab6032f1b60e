"""Telling names from data: which row is the header, if any, and which others belong to it."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice, pairwise, repeat, zip_longest

from imputeval.core.errors import InputError
from imputeval.files.text import numbers
from imputeval.files.text.numbers import looks_numeric

COMMENT_MARKS = ("#", "```")  # the second fences a table copied from Markdown
_SAMPLE = 500
_ENOUGH_ROWS = 5
# Words that stand in a column of numbers as answers, and never as its name or unit.
_ANSWER = re.compile(
    r"[-–—*x]+|\.+|[<>≤≥].*|n\.?[dr]\.?|bdl|[-+]?inf(inity)?|missing|unknown|refused|declined"
    r"|no (answer|data|response)|not \w+|don.?t know|dk|pending|absent|skipped|error",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-–—=]+")
_SURVEY_MARK = re.compile(r'\{"ImportId":.*|(Open-Ended )?Response')  # Qualtrics, SurveyMonkey


def filled(record: list[str]) -> list[str]:
    return [cell.strip() for cell in record if cell.strip()]


@dataclass(frozen=True)
class Likeness:
    """How a row's cells compare with the columns under it."""

    numbers: list[str]  # over columns of numbers: numbers,
    in_range: bool  # whether those could be values of their columns,
    words: list[str]  # and words that their columns do not hold
    numeric_columns: int
    familiar: int  # over other columns: cells like those under them,
    alien: int  # and cells that are none of their column's few levels

    @classmethod
    def of(cls, row: list[str], below: list[list[str]], gaps: frozenset[str]) -> "Likeness":
        below = [other for other in below[:_SAMPLE] if other != row]
        found, words, in_range = [], [], True
        numeric = familiar = alien = 0
        columns = chain(zip_longest(*below, fillvalue=""), repeat(()))
        for cell, cells in zip(map(str.strip, row[:200]), columns, strict=False):
            column = Counter(map(str.strip, cells))
            for gap in [text for text in column if text.lower() in gaps]:
                del column[gap]
            first = list(islice(column, 30))
            count = sum(map(looks_numeric, first))
            is_numeric = count > 0 and count >= 0.7 * sum(not _ANSWER.fullmatch(t) for t in first)
            numeric += is_numeric
            if cell.lower() in gaps or not column:
                continue
            if is_numeric and looks_numeric(cell):
                found.append(cell)
                in_range = in_range and _could_be_among(cell, list(filter(looks_numeric, column)))
            elif is_numeric:
                words += [cell] * (cell not in column and not _ANSWER.fullmatch(cell))
            elif cell in column or _shape(cell) in map(_shape, first):
                familiar += 1
            else:
                alien += len(column) <= column.total() / 3
        return cls(found, in_range, words, numeric, familiar, alien)

    @property
    def counts_columns(self) -> bool:
        """Years and positions are names: whole, in order, and evenly spaced unless years."""
        if not self.numbers or self.familiar or not all(map(str.isdecimal, self.numbers)):
            return False
        values = [int(text) for text in self.numbers]
        steps = {right - left for left, right in pairwise(values)}
        years = all(1800 <= value <= 2200 for value in values)
        if len(values) == 1 or min(steps) <= 0:
            return (years and len(steps) <= 1 and steps != {0}) or not (steps or self.in_range)
        return years or steps == {1} or (len(steps) == 1 and len(values) > 2) or not self.in_range

    @property
    def is_names(self) -> bool:
        return len(self.words) > len(self.numbers) / 2 or self.counts_columns


def header_place(rows: list[list[str]], width: int, gaps: frozenset[str]) -> int:
    """The first of the filled rows that is no comment, title or preamble."""
    fullest = max(len(filled(row)) for row in rows)
    start = next((place for place, row in enumerate(rows) if not is_comment(row)), 0)
    if start:  # `# x,y` can be the header itself
        last, following = rows[start - 1], Likeness.of(rows[start], rows[start + 1 :], gaps)
        names_follow = following.is_names or following.alien > following.familiar
        if len(last) == width and not names_follow and not any(map(looks_numeric, last)):
            prose = last[0].lstrip("# ").count(" ") > 1 or ":" in last[0]
            start -= bool(following.numbers or following.familiar) and not prose
    top = rows[start : start + 50]
    has_numbers = any(looks_numeric(cell) for row in top for cell in row[1:])

    def is_short(row: list[str]) -> bool:
        return len(filled(row)) <= fullest / 2 or (has_numbers and len(row) < width)

    # A preamble's rows end before the table's do; so does R's header above its row names.
    widest = max(map(_extent, top))
    full = next((p for p, row in enumerate(top) if _extent(row) == widest and not is_short(row)), 0)
    if full and all(len(filled(row)) < len(filled(top[full])) for row in top[:full]):
        likeness = Likeness.of(top[full], rows[start + full + 1 :], gaps)
        over_row_names = full == 1 and len(top[0]) == width - 1 and not likeness.words
        whole = bool(top[full][0].strip()) or all(map(is_short, top[:full]))
        if likeness.is_names and whole and not over_row_names:
            return start + full
    for place, (row, next_row) in enumerate(pairwise(top)):
        cells, below = filled(row), filled(next_row)
        # In a table of text alone, a row of words below proves nothing by itself.
        names_below = len(below) > len(cells) and not any(map(looks_numeric, below))
        lone = len(cells) == 1 and (fullest > 2 or len(row) < width)
        if not (lone or (names_below and is_short(row))):
            return start + place
    return start


def is_comment(row: list[str]) -> bool:
    return row[0].lstrip().startswith(COMMENT_MARKS) if row else False


def is_data(row: list[str], below: list[list[str]], line: int, gaps: frozenset[str]) -> bool:
    """Whether the row where a header should be is the first row of data."""
    likeness = Likeness.of(row, below, gaps)
    if likeness.words or likeness.counts_columns or likeness.alien > likeness.familiar:
        return False
    enough = len(below) >= _ENOUGH_ROWS
    cells = [cell for cell in filled(row) if cell.lower() not in gaps]
    if not likeness.numbers and not (cells and all(map(looks_numeric, cells))):
        return enough and likeness.familiar == len(cells) > 1
    if enough and likeness.in_range and likeness.numbers:
        return True
    if likeness.familiar or all(map(looks_numeric, cells)):
        raise InputError(
            f"line {line} holds numbers, not column names. Use --header-row 0 if the file "
            f"has no header, or --header-row {line} if these are the names."
        )
    return False


def further_rows(below: list[list[str]], gaps: frozenset[str]) -> int:
    """How many rows under the header hold units, questions or a survey tool's own names."""
    marked = [
        place + 1
        for place, row in enumerate(below[:2])
        for column, cell in enumerate(row)
        if _SURVEY_MARK.fullmatch(cell)
        and (cell.startswith("{") or place == 0)
        and not any(cell in other[column : column + 1] for other in below[place + 1 : _SAMPLE])
    ]
    count = max(marked, default=0)
    while count < min(3, len(below) - 2) and _describes(below[count], below[count + 1 :], gaps):
        count += 1
    return count if count < len(below) else 0


def _describes(row: list[str], below: list[list[str]], gaps: frozenset[str]) -> bool:
    likeness, cells = Likeness.of(row, below, gaps), filled(row)
    if likeness.numbers or likeness.familiar:
        return False
    if all(map(_RULE.fullmatch, cells)):  # a ruled line, or no units; unless dashes mean gaps
        return not any(set(cells) & set(filled(other)) for other in below[:_SAMPLE])
    if len(likeness.words) >= max(2, likeness.numeric_columns / 3):
        return True
    # One word among numbers may be a stray answer, unless the rest of its row is no data either.
    rest = [cell for cell in cells if cell not in likeness.words and cell.lower() not in gaps]
    if likeness.words and len(row) > 1 and len(rest) == likeness.alien:
        return likeness.numeric_columns <= 3
    questions = sum(len(cell) > 8 and cell.endswith("?") for cell in cells)
    return likeness.alien > 0 and questions >= max(2, len(cells) / 2)


def _extent(row: list[str]) -> int:
    return max((place for place, cell in enumerate(row, 1) if cell.strip()), default=0)


def _shape(text: str) -> str:
    """Dates and identifiers differ only in their digits."""
    return re.sub(r"\d+", "0", text)


def _could_be_among(cell: str, texts: list[str]) -> bool:
    parsed = numbers.parse([cell, *texts], ".") or numbers.parse([cell, *texts], ",")
    if parsed is None:  # codes with leading zeros
        return len(cell) in map(len, texts)
    value, low, high = parsed.values[0], parsed.values[1:].min(), parsed.values[1:].max()
    return bool(2 * low - high <= value <= 2 * high - low)
