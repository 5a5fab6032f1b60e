"""Dates, times and durations as numbers that a model can use, and back in the column's style."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.errors import InputError
from imputeval.core.protocols import Array
from imputeval.tables import date_text
from imputeval.tables.suspect_values import with_locations

_EPOCH = dt.datetime(1970, 1, 1)
_MICROSECONDS = {
    "days": 86_400_000_000,
    "hours": 3_600_000_000,
    "minutes": 60_000_000,
    "seconds": 1_000_000,
    "milliseconds": 1_000,
    "microseconds": 1,
}
_MONTHS = {"years": 12, "quarters": 3, "months": 1}
_MAX_MICROSECONDS = 9.2e15  # the span either side of 1970 that every pandas type can hold


@dataclass(frozen=True)
class DateScale:
    """A column counted in `unit`, the coarsest that loses nothing. Fills are rounded to it."""

    values: Array
    unit: str
    origin: str
    _limits: tuple[float, float]
    _to_original: Callable[[dt.datetime], Any]

    def restore(self, numbers: Array) -> list[Any]:
        counts = np.round(numbers.clip(*self._limits)).astype(np.int64)
        if self.unit in _MONTHS:
            datetimes = (
                (counts * _MONTHS[self.unit]).astype("datetime64[M]").astype("datetime64[us]")
            )
        else:
            datetimes = (counts * _MICROSECONDS[self.unit]).astype("datetime64[us]")
        return [self._to_original(when) for when in datetimes.tolist()]


def as_floats(column: pd.Series) -> Array:
    """The column's numbers, with NaN for any other cell."""
    plain = column if types.is_numeric_dtype(column) else column.astype(object)
    return np.asarray(pd.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan))


def date_scale(column: pd.Series, name: str) -> DateScale | None:
    """The column as numbers, or None unless it holds dates, times or durations."""
    observed = column.dropna()
    found = _from_date_objects(observed) or _from_text_or_digits(observed, name)
    if found is None:
        return None
    datetimes, to_original, origin = found
    exact = datetimes.to_numpy().astype("datetime64[us]")
    months, ticks = exact.astype("datetime64[M]"), exact.astype(np.int64)
    if (months == exact).all():
        ticks, steps, largest = (
            months.astype(np.int64),
            _MONTHS,
            _MAX_MICROSECONDS / (31 * _MICROSECONDS["days"]),
        )
    else:
        steps, largest = _MICROSECONDS, _MAX_MICROSECONDS
    unit, step = next((unit, step) for unit, step in steps.items() if not (ticks % step).any())
    low, high = min(-largest, ticks.min()), max(largest, ticks.max())
    if origin == " since midnight":
        low, high = 0, _MICROSECONDS["days"] - step
    values = np.full(len(column), np.nan)
    values[column.notna().to_numpy()] = ticks // step
    return DateScale(values, unit, origin, (low / step, high / step), to_original)


# The values as datetimes, a function from a datetime back to the column's own type, and the origin.
_Parsed = tuple[pd.Series, Callable[[dt.datetime], Any], str]


def _from_date_objects(observed: pd.Series) -> _Parsed | None:
    example, since = observed.iloc[0], " since 1970"
    if not all(
        isinstance(value, type(example)) for value in observed.iloc[:: len(observed) // 99 + 1]
    ):
        return None
    if isinstance(example, pd.Period):
        starts = pd.Series(pd.PeriodIndex(observed).to_timestamp())
        return starts, lambda when: pd.Period(when, example.freq), since
    if isinstance(example, dt.timedelta):
        return _EPOCH + pd.to_timedelta(observed.astype(object)), lambda when: when - _EPOCH, ""
    if isinstance(example, dt.time):
        datetimes = pd.Series([dt.datetime.combine(_EPOCH, time, None) for time in observed])
        return datetimes, lambda when: when.time(), " since midnight"
    if isinstance(example, dt.datetime) and example.tzinfo:
        local = pd.to_datetime(observed.astype(object), utc=True).dt.tz_convert(example.tzinfo)

        def in_zone(when: dt.datetime) -> Any:
            stamp = pd.Timestamp(when)
            return stamp.tz_localize(example.tzinfo, ambiguous=True, nonexistent="shift_forward")

        return local.dt.tz_localize(None), in_zone, since
    if isinstance(example, dt.date):
        datetimes = pd.Series(np.array(observed.tolist(), "datetime64[us]"))
        has_time = isinstance(example, dt.datetime)
        return datetimes, lambda when: when if has_time else when.date(), since
    return None


def _from_text_or_digits(observed: pd.Series, name: str) -> _Parsed | None:
    numbers = as_floats(observed)
    if np.isfinite(numbers).all():
        if not (date_format := date_text.digit_format(numbers)):
            return None
        texts = pd.Series([f"{number:.0f}" for number in numbers], observed.index)
        by_format = {date_format: date_text.parse(texts, date_format)}
    elif not np.isnan(numbers).any():  # infinities
        return None
    else:
        texts = observed.astype(str).str.strip()
        by_format = date_text.best_formats(texts)
    if not by_format:
        return None
    (date_format, datetimes), *others = by_format.items()
    if datetimes.isna().any():
        raise InputError(
            f"Column {name!r} cannot be numeric: it holds dates, but also "
            f"{with_locations(texts[datetimes.isna().to_numpy()])}. Write all its dates "
            "alike, and add with --na whatever means a gap."
        )
    if others:
        ambiguous = texts[(datetimes != others[0][1]).to_numpy()]
        raise InputError(
            f"Column {name!r} cannot be numeric: in {with_locations(ambiguous.head(1))}, "
            "the day or the month may come first. Write its dates as 2020-12-31."
        )
    style = date_text.style_of(texts, datetimes, date_format)
    kind = int if types.is_number(observed.iloc[0]) else str
    origin = " since 1970"
    if date_format.startswith(("%H", "%I")):
        datetimes, origin = _EPOCH + (datetimes - datetimes.dt.normalize()), " since midnight"
    return datetimes, lambda when: kind(style.to_text(when)), origin
