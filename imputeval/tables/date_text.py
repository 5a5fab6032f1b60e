"""Dates written as text or as digits: recognising, parsing and formatting them."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from itertools import product

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    rf"(\d{{4}}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(\d\d){{1,2}}"
    rf"|\d\d?[- ]?{_MONTH}[- ]?\d{{2,4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}})([T ,].*)?|\d\d?:\d\d:\d\d.*",
    re.IGNORECASE,
)
_DAYS = [
    *(f"%Y{s}%m{s}%d" for s in "-/."),
    *(
        f"{a}{s}{b}{s}{y}"
        for a, b in (("%d", "%m"), ("%m", "%d"))
        for s in "-/."
        for y in ("%Y", "%y")
    ),
    *(f"%d{s}{m}{s}{y}" for s in ("", "-", " ") for m in ("%b", "%B") for y in ("%Y", "%y")),
    *(f"{m} %d{comma} %Y" for m in ("%b", "%B") for comma in (",", "")),
]
_TIMES = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S %p"]
_FORMATS = [*_DAYS, *map("".join, product(_DAYS, (" ", "T", ", "), _TIMES)), *_TIMES, "%Y-%m"]
_DIGIT_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_ZONE = re.compile(r"(?<=:\d\d)(?:\.\d+)?(Z| UTC| ?[-+]\d\d:?\d\d)$")


@dataclass(frozen=True)
class DateStyle:
    """A `strftime` format, with what it cannot express portably: padding, case and decimals."""

    date_format: str
    unpadded: tuple[str, ...] = ()
    case: Callable[[str], str] = str
    decimals: int = 6

    def to_text(self, date: datetime) -> str:
        date_format = self.date_format.replace("%f", f"{date:%f}"[: self.decimals])
        for field in self.unpadded:
            date_format = date_format.replace(field, str(int(date.strftime(field))))
        return self.case(date.strftime(date_format))


def digit_format(numbers: Array) -> str | None:
    """The date format of numbers such as 20200131, if too many are dates for that to be chance."""
    digits = len(f"{np.median(numbers):.0f}")
    if digits not in _DIGIT_FORMATS or (numbers != np.round(numbers)).any():
        return None
    distinct = np.unique(numbers)
    sample = distinct[:: len(distinct) // 1000 + 1]
    years = sample // 10 ** (digits - 4)
    texts = pd.Series([f"{number:.0f}" for number in sample[(years >= 1800) & (years < 2200)]])
    valid = int(parse(texts, _DIGIT_FORMATS[digits]).notna().sum())
    # By chance, one number in eight ends in a month and one in thirty in a month and a day.
    if digits == 6:
        return _DIGIT_FORMATS[digits] if valid == len(sample) >= 6 else None
    return _DIGIT_FORMATS[digits] if valid >= max(3, 0.9 * len(sample)) else None


def parse(texts: pd.Series, date_format: str) -> pd.Series:
    return pd.to_datetime(texts.astype(object), format=date_format, errors="coerce")


def best_formats(texts: pd.Series) -> dict[str, pd.Series]:
    """The formats that fit most texts, each with its dates: several if they are ambiguous."""
    examples = [text for text in texts.head(20) if any(map(str.isdigit, text))][:3]
    fitting = dict[str, None]()
    for example in examples:
        zone = found[1] if (found := _ZONE.search(example)) else ""
        for date_format in _FORMATS:
            if date_format.count(":") == example.removesuffix(zone).count(":"):
                try:
                    datetime.strptime(example, date_format + zone)
                except ValueError:
                    continue
                fitting[date_format + zone] = None
    tried = {date_format: parse(texts, date_format) for date_format in fitting}
    most = max((dates.count() for dates in tried.values()), default=0)
    best: dict[str, pd.Series] = {}
    for date_format, dates in tried.items():
        if dates.count() == most and not any(map(dates.equals, best.values())):
            best[date_format] = dates
    return best


def style_of(texts: pd.Series, dates: pd.Series, date_format: str) -> DateStyle:
    """The style of a format that reproduces the most of the column's own texts."""
    step = len(texts) // 200 + 1
    pairs = list(zip(texts.iloc[::step], dates.iloc[::step], strict=True))
    fractions = [len(found[1]) for text, _ in pairs if (found := re.search(r":\d\d\.(\d+)", text))]
    styles = [
        DateStyle(date_format, days + hours, case, max(fractions, default=6))
        for days in ((), ("%d", "%m"), ("%d",))
        for hours in ((), ("%H", "%I"))
        for case in (str, str.upper, str.lower)
    ]
    return max(styles, key=lambda style: sum(style.to_text(date) == text for text, date in pairs))
