"""A table as text, for the terminal and the page alike."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


@dataclass(frozen=True)
class Table:
    """Text ready to show. `numeric` lists the columns to align on the right."""

    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: range = range(0)
    caption: str = ""


def printable(text: str) -> str:
    """The text with its control characters written as escapes."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def number(value: Any, typical: float | None = None) -> str:
    """A value with the decimals that show three digits of `typical`, so that a column aligns."""
    if pd.isna(value):
        return "–"
    size = abs(value if typical is None or pd.isna(typical) else typical)
    if size and not 1e-4 <= size < 1e9:
        return f"{value:.3g}"
    decimals = max(0, min(2 - math.floor(math.log10(size)), 6)) if size else 3
    return f"{value:z,.{decimals}f}"


def in_words(items: Sequence[str], most: int = 9) -> str:
    """A list as it stands in a sentence, cut short if it is long."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
