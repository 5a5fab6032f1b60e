"""JSON: a list of records, or one record a line. Values are read as a CSV file's cells are."""

import json
import re
from dataclasses import replace
from typing import Any

from imputeval.core.errors import InputError
from imputeval.files import limits
from imputeval.files.source import ReadOptions, Source
from imputeval.files.text.cells import type_grid
from imputeval.files.text.grid import Grid

_START = re.compile(r'\s*(\[\s*([{\[]|\]\s*$|[-\d"][^\]]*\]\s*$)|\{\s*("[^"\n]*"\s*:|\}))')
_COMMENTS_AND_FENCES = re.compile(r"\A\s*((//|```).*\n)+|```\s*\Z")  # as in Markdown


def is_json(text: str) -> bool:
    return bool(_START.match(_COMMENTS_AND_FENCES.sub("", text[:100_000])))


def read(text: str, options: ReadOptions) -> Source:
    # Comments give way to blank lines, so that an error names the right line.
    values = _parse_values(
        _COMMENTS_AND_FENCES.sub(lambda found: "\n" * found[0].count("\n"), text)
    )
    records = values[0] if len(values) == 1 and isinstance(values[0], list) else values
    all_records = all(isinstance(record, dict) for record in records)
    is_one_object = records is values and len(values) == 1
    if not all_records or not any(records) or is_one_object:
        raise InputError(
            'it is JSON, but not a list of records such as [{"age": 43, "town": "Oslo"}]. '
            "Save it in that form, or as CSV."
        )
    header = list(dict.fromkeys(key for record in records for key in record))
    limits.check_shape(len(records), len(header))
    if nested := [key for key in header if any(type(r.get(key)) in (list, dict) for r in records)]:
        raise InputError(
            f"it is JSON, and {nested[0]!r} holds lists or records. Flatten it, or save it as CSV."
        )
    rows = [[_as_text(record.get(key)) for key in header] for record in records]
    positions = list(range(len(rows)))
    grid = Grid(header, None, positions, rows, [position + 1 for position in positions], [])
    typed = type_grid(grid, replace(options, decimal=options.decimal or "."), ",")
    return Source(typed.frame.rename_axis("record"), {"format": "JSON"}, typed.notes)


def _parse_values(text: str) -> list[Any]:
    """The JSON values that follow one another in the text, with numbers left as text."""
    decoder, space = json.JSONDecoder(parse_float=str, parse_int=str), re.compile(r"\s*")
    values, position = [], 0
    try:
        while (blank := space.match(text, position)) and blank.end() < len(text):
            value, position = decoder.raw_decode(text, blank.end())
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(f"it is JSON, but damaged ({error}). Export it again.") from None
    return values


def _as_text(value: Any) -> str:
    return "" if value is None else str(value)
