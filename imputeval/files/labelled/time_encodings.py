"""Stata, SPSS and SAS store times as numbers. The display format gives their unit and epoch."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array

_MICROSECONDS = {"ms": 1e3, "s": 1e6, "D": 86_400e6}
_FIRST, _LAST = np.datetime64("0001-01-01", "us"), np.datetime64("9999-12-31", "us")
_PER_YEAR = {"week": 52, "month": 12, "quarter": 4, "half": 2, "year": 1}


@dataclass(frozen=True)
class TimeEncoding:
    """Counts of `unit` since `epoch`; without an epoch, durations."""

    unit: str
    epoch: str | None = "1960-01-01"

    def to_times(self, counts: Array) -> Array | None:
        """The counts as NumPy times, or None if any lies outside the years 1 to 9999."""
        known = ~np.isnan(counts)
        counts = np.where(known, counts, 0)
        per_year = _PER_YEAR.get(self.unit)
        # About 10,000 years. Larger counts would overflow the integers below.
        largest = 1e4 * per_year if per_year else 3.2e17 / _MICROSECONDS[self.unit]
        if (np.abs(counts) > largest).any():
            return None
        if per_year:
            years, parts = np.divmod(counts.astype(np.int64), per_year)
            first = np.datetime64(self.epoch, "Y") + years
            if self.unit == "week":
                result = (first.astype("datetime64[D]") + 7 * parts).astype("datetime64[us]")
            else:
                months = parts * (12 // per_year)
                result = (first.astype("datetime64[M]") + months).astype("datetime64[us]")
        else:
            # Convert the whole part as an integer: a float cannot hold centuries of microseconds.
            step = _MICROSECONDS[self.unit]
            ticks = (counts // 1).astype(np.int64) * int(step)
            result = (ticks + np.round(counts % 1 * step).astype(np.int64)).astype(
                "timedelta64[us]"
            )
            if self.epoch:
                result = np.datetime64(self.epoch, "us") + result
        if self.epoch and ((result[known] < _FIRST) | (result[known] > _LAST)).any():
            return None
        result[~known] = "NaT"
        return np.asarray(result)

    def to_counts(self, times: pd.Series) -> Array:
        values = times.to_numpy().astype("datetime64[us]" if self.epoch else "timedelta64[us]")
        if self.unit not in _PER_YEAR:
            spans = values - np.datetime64(self.epoch, "us") if self.epoch else values
            whole, rest = np.divmod(spans.astype(np.int64), int(_MICROSECONDS[self.unit]))
            counts = whole + rest / _MICROSECONDS[self.unit]
        else:
            years, per_year = values.astype("datetime64[Y]"), _PER_YEAR[self.unit]
            within = "datetime64[D]" if self.unit == "week" else "datetime64[M]"
            steps = (values.astype(within) - years.astype(within)).astype(np.int64)
            parts = np.minimum(steps // 7, 51) if self.unit == "week" else steps * per_year // 12
            counts = (years - np.datetime64(self.epoch, "Y")).astype(np.int64) * per_year + parts
        return np.where(np.isnat(values), np.nan, counts)


_BY_DISPLAY_FORMAT = {
    "Stata": {
        "%-?t[cC].*": TimeEncoding("ms"),
        "%-?t?d.*": TimeEncoding("D"),
        "%-?tw.*": TimeEncoding("week"),
        "%-?tm.*": TimeEncoding("month"),
        "%-?tq.*": TimeEncoding("quarter"),
        "%-?th.*": TimeEncoding("half"),
        "%-?ty.*": TimeEncoding("year", "0000"),
    },
    "SPSS": {
        "([AEJS]?DATE|QYR|MOYR|WKYR|YMDHMS).*": TimeEncoding("s", "1582-10-14"),
        "[DM]?TIME.*": TimeEncoding("s", None),
    },
    "SAS": {
        "(DATETIME|DATEAMPM|MDYAMPM|DTDATE|(B|E|IS)8601D[TNZ]).*": TimeEncoding("s"),
        "(DATE|DDMMYY|MMDDYY|YYMM|YYMON|YYQ|MONYY|JULIAN).*": TimeEncoding("D"),
        "((WEEK|WORD)DAT|(B|E|IS)8601DA).*": TimeEncoding("D"),
        r"(TIME|TIMEAMPM|TOD|HHMM|MMSS|(B|E|IS)8601TM)[\d.]*": TimeEncoding("s", None),
    },
}


def time_encoding_of(program: str, display: str) -> TimeEncoding | None:
    encodings = _BY_DISPLAY_FORMAT[program].items()
    return next(
        (encoding for pattern, encoding in encodings if re.fullmatch(pattern, display)), None
    )
