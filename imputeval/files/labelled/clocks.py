"""How Stata, SPSS and SAS count time. A variable's display format tells which count it holds."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array

_MICROSECONDS = {"ms": 1e3, "s": 1e6, "D": 86_400e6}
_FIRST, _LAST = np.datetime64("0001-01-01", "us"), np.datetime64("9999-12-31", "us")
_PER_YEAR = {"week": 52, "month": 12, "quarter": 4, "half": 2, "year": 1}


@dataclass(frozen=True)
class Clock:
    """Counts of `unit` since `epoch`; without an epoch, durations."""

    unit: str
    epoch: str | None = "1960-01-01"

    def times(self, counts: Array) -> Array | None:
        """The counts as NumPy times, or None if they are not all within the calendar."""
        known = ~np.isnan(counts)
        counts = np.where(known, counts, 0)
        reach = 1e4 * _PER_YEAR.get(self.unit, 0) or 3.2e17 / _MICROSECONDS[self.unit]
        if (np.abs(counts) > reach).any():
            return None
        if self.unit in _PER_YEAR:
            years, parts = np.divmod(counts.astype(np.int64), _PER_YEAR[self.unit])
            first = np.datetime64(self.epoch, "Y") + years
            if self.unit == "week":
                result = (first.astype("datetime64[D]") + 7 * parts).astype("datetime64[us]")
            else:
                months = parts * (12 // _PER_YEAR[self.unit])
                result = (first.astype("datetime64[M]") + months).astype("datetime64[us]")
        else:
            # Whole counts and fractions apart: a float cannot hold centuries in microseconds.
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

    def counts(self, times: pd.Series) -> Array:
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


_DISPLAYS = {
    "Stata": {
        "%-?t[cC].*": Clock("ms"),
        "%-?t?d.*": Clock("D"),
        "%-?tw.*": Clock("week"),
        "%-?tm.*": Clock("month"),
        "%-?tq.*": Clock("quarter"),
        "%-?th.*": Clock("half"),
        "%-?ty.*": Clock("year", "0000"),
    },
    "SPSS": {
        "([AEJS]?DATE|QYR|MOYR|WKYR|YMDHMS).*": Clock("s", "1582-10-14"),
        "[DM]?TIME.*": Clock("s", None),
    },
    "SAS": {
        "(DATETIME|DATEAMPM|MDYAMPM|DTDATE|(B|E|IS)8601D[TNZ]).*": Clock("s"),
        "(DATE|DDMMYY|MMDDYY|YYMM|YYMON|YYQ|MONYY|JULIAN|(WEEK|WORD)DAT|(B|E|IS)8601DA).*": Clock(
            "D"
        ),
        r"(TIME|TIMEAMPM|TOD|HHMM|MMSS|(B|E|IS)8601TM)[\d.]*": Clock("s", None),
    },
}


def clock_of(program: str, display: str) -> Clock | None:
    clocks = _DISPLAYS[program].items()
    return next((clock for pattern, clock in clocks if re.fullmatch(pattern, display)), None)
