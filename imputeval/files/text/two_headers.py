"""Headers of two rows, where a name in the upper row spans several in the lower.

variety, Spring,       , Autumn,
       , height, weight, height, weight
"""

from dataclasses import dataclass
from itertools import pairwise, zip_longest

from imputeval.files.text.headers import RowComparison, filled, has_survey_mark


@dataclass(frozen=True)
class JoinedHeader:
    rows: list[int]
    names: list[str]
    example: str

    def note(self, lines: list[int]) -> str:
        return (
            f"Lines {lines[0]} and {lines[1]} both hold column names, which were joined, as in "
            f"{self.example!r}. --header-row {lines[1]} takes the lower ones alone."
        )


def find(
    rows: list[list[str]], positions: list[int], found: int, gaps: frozenset[str]
) -> JoinedHeader | None:
    """The header that the row at `found` is the upper or the lower half of, if any.

    `rows` are the top rows that are not blank, and `positions` their places among all.
    """
    for upper in (found, found - 1):
        if not 0 <= upper < len(rows) - 2 or positions[upper + 1] - positions[upper] > 1:
            continue
        pair, below = rows[upper : upper + 2], rows[upper + 2 :]
        pairs = [(a.strip(), b.strip()) for a, b in zip_longest(*pair, fillvalue="")]
        names = _joined(pairs)
        # The row that was found must lack names, or repeat some, where the two together do not.
        if _count_distinct(names) <= _count_distinct(rows[found]):
            continue
        # A title spans the names under it too, but those need nothing to tell them apart.
        may_be_title = upper < found and _count_distinct(pair[1]) == len(filled(pair[1]))
        least_spans = 2 if may_be_title else 1
        if _count_distinct(names) < len(filled(names)) or _count_spans(pairs) < least_spans:
            continue
        if any(map(has_survey_mark, rows[upper + 1 : upper + 3])):
            continue
        if not _holds_names(pair[1], below, gaps):
            continue
        example = next(name for name, cells in zip(names, pairs, strict=True) if name not in cells)
        places = [upper, upper + 1]
        if not names[0] and len(below) > 1 and filled(below[0]) == below[0][:1]:
            # pandas writes the name of the index on a line of its own.
            names[0], places = below[0][0], [*places, upper + 2]
        return JoinedHeader([positions[place] for place in places], names, example)
    return None


def _joined(pairs: list[tuple[str, str]]) -> list[str]:
    names, span = [], ""
    for upper, lower in pairs:
        if lower in ("", upper):  # one name for both rows, which spans no others
            span = ""
            names.append(upper)
        else:
            span = upper or span
            names.append(f"{span} {lower}".strip())
    return names


def _count_spans(pairs: list[tuple[str, str]]) -> int:
    """The upper names with two lower ones, as their right neighbour is blank or the same."""
    return sum(
        bool(upper and lower not in ("", upper) and next_lower and next_upper in ("", upper))
        for (upper, lower), (next_upper, next_lower) in pairwise(pairs)
    )


def _count_distinct(names: list[str]) -> int:
    return len(set(filled(names)))


def _holds_names(row: list[str], below: list[list[str]], gaps: frozenset[str]) -> bool:
    comparison = RowComparison.of(row, below, gaps)
    years = [text for text in comparison.numbers if text.isdecimal() and 1800 <= int(text) <= 2200]
    if comparison.matching or years != comparison.numbers or (years and comparison.in_range):
        return False
    return len(comparison.words) + len(years) + comparison.unknown_levels >= 2
