"""A delimited file's records, split on demand: one string for each cell would take gigabytes."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from imputeval.core.errors import InputError

_NUL = "\0"  # joins parsed cells; `decode` refuses any text that holds one
_OTHER_BREAKS = "\v\f\x1c\x1d\x1e\x85\u2028\u2029"


def split_lines(text: str) -> list[str]:
    if any(character in text for character in _OTHER_BREAKS):  # which `splitlines` would cut at
        return re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text)
    return text.splitlines(keepends=True)


class Records(Sequence[list[str]]):
    """Each record's cells. A quoted cell can make a record span several lines.

    `starts` has the index of each record's first line, followed by the number of lines.
    """

    def __init__(self, lines: list[str], separator: str, *, plain: bool) -> None:
        """`plain` lines have no quotes or spaces, so they can be split without a CSV parser."""
        self.lines, self.separator = lines, separator
        self.starts: Sequence[int] = range(len(lines) + 1)
        self._joined, self._joiner, self._ending = lines, separator, "\r\n"
        self._raw = re.compile(
            rf'( *(?:"(?:[^"]|"")*")?[^{re.escape(separator)}]*){re.escape(separator)}'
        )
        if not plain:
            self._joined, self.starts = _parsed(lines, separator)
            self._joiner, self._ending = _NUL, ""

    def __len__(self) -> int:
        return len(self._joined)

    def __getitem__(self, position: Any) -> Any:
        return self._joined[position].rstrip(self._ending).split(self._joiner)

    def __iter__(self) -> Iterator[list[str]]:
        joiner, ending = self._joiner, self._ending
        return (joined.rstrip(ending).split(joiner) for joined in self._joined)

    def raw(self, position: int) -> tuple[list[str], str]:
        """A record's cells exactly as written, and its line ending."""
        record = "".join(self.lines[self.starts[position] : self.starts[position + 1]])
        body = record.rstrip("\r\n")
        if self._joiner != _NUL:
            return body.split(self.separator), record[len(body) :]
        return self._raw.findall(body + self.separator), record[len(body) :]


def _parsed(lines: list[str], separator: str) -> tuple[list[str], list[int]]:
    """Each record's cells joined by NUL, and the `starts` of `Records`."""
    # One more line is added: an unclosed quote shows by taking it into its cell.
    reader = csv.reader(chain(lines, [_NUL]), delimiter=separator, skipinitialspace=True)
    records, starts = [], [0]
    try:
        for record in reader:
            records.append(_NUL.join(record))
            starts.append(reader.line_num)
    except csv.Error:  # a cell of over 128 KiB
        starts.append(0)
    if starts[-2] != len(lines):  # the added line did not become a record of its own
        raise InputError(
            f"a quote opened on line {starts[-2] + 1} is never closed, or its cell is over "
            f"{csv.field_size_limit():,} characters. Close it, or double a quote that is text."
        )
    return records[:-1], starts[:-1]
