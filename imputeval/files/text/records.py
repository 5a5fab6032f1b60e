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
_AROUND = re.compile(r"\A\s*((//|```).*\n)+|```\s*\Z")  # comments above, and Markdown's fences


def is_json(text: str) -> bool:
    return bool(_START.match(_AROUND.sub("", text[:100_000])))


def read(text: str, options: ReadOptions) -> Source:
    values = _values(_AROUND.sub(lambda found: "\n" * found[0].count("\n"), text))
    records = values[0] if len(values) == 1 and isinstance(values[0], list) else values
    flat = all(isinstance(record, dict) for record in records)
    if not flat or not any(records) or (records is values and len(values) == 1):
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
    places = list(range(len(rows)))
    grid = Grid(header, None, places, rows, [place + 1 for place in places], [])
    typed = type_grid(grid, replace(options, decimal=options.decimal or "."), ",")
    return Source(typed.frame.rename_axis("record"), {"format": "JSON"}, typed.notes)


def _values(text: str) -> list[Any]:
    decoder, space = json.JSONDecoder(parse_float=str, parse_int=str), re.compile(r"\s*")
    values, place = [], 0
    try:
        while (gap := space.match(text, place)) and gap.end() < len(text):
            value, place = decoder.raw_decode(text, gap.end())
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(f"it is JSON, but damaged ({error}). Export it again.") from None
    return values


def _as_text(value: Any) -> str:
    return "" if value is None else str(value)
