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
from imputeval.tables.suspect_values import located

_EPOCH = dt.datetime(1970, 1, 1)
_STEPS = {  # in microseconds
    "days": 86_400_000_000,
    "hours": 3_600_000_000,
    "minutes": 60_000_000,
    "seconds": 1_000_000,
    "milliseconds": 1_000,
    "microseconds": 1,
}
_MONTHS = {"years": 12, "quarters": 3, "months": 1}
_REACH = 9.2e15  # microseconds either side of 1970 that every pandas type can hold


@dataclass(frozen=True)
class DateScale:
    """A column counted in `unit`, the coarsest that loses nothing. Fills are rounded to it."""

    values: Array
    unit: str
    origin: str
    _limits: tuple[float, float]
    _as_users: Callable[[dt.datetime], Any]

    def restore(self, numbers: Array) -> list[Any]:
        counts = np.round(numbers.clip(*self._limits)).astype(np.int64)
        if self.unit in _MONTHS:
            moments = (counts * _MONTHS[self.unit]).astype("datetime64[M]").astype("datetime64[us]")
        else:
            moments = (counts * _STEPS[self.unit]).astype("datetime64[us]")
        return [self._as_users(moment) for moment in moments.tolist()]


def date_scale(column: pd.Series, name: str) -> DateScale | None:
    """The column as numbers, or None unless it holds dates, times or durations."""
    observed = column.dropna()
    found = _typed(observed) or _written(observed, name)
    if found is None:
        return None
    moments, as_users, origin = found
    exact = moments.to_numpy().astype("datetime64[us]")
    months, ticks = exact.astype("datetime64[M]"), exact.astype(np.int64)
    if (months == exact).all():
        ticks, steps, reach = months.astype(np.int64), _MONTHS, _REACH / (31 * _STEPS["days"])
    else:
        steps, reach = _STEPS, _REACH
    unit, step = next((unit, step) for unit, step in steps.items() if not (ticks % step).any())
    low, high = min(-reach, ticks.min()), max(reach, ticks.max())
    if origin == " since midnight":
        low, high = 0, _STEPS["days"] - step
    values = np.full(len(column), np.nan)
    values[column.notna().to_numpy()] = ticks // step
    return DateScale(values, unit, origin, (low / step, high / step), as_users)


_Found = tuple[pd.Series, Callable[[dt.datetime], Any], str]


def _typed(observed: pd.Series) -> _Found | None:
    example, since = observed.iloc[0], " since 1970"
    if not all(
        isinstance(value, type(example)) for value in observed.iloc[:: len(observed) // 99 + 1]
    ):
        return None
    if isinstance(example, pd.Period):
        starts = pd.Series(pd.PeriodIndex(observed).to_timestamp())
        return starts, lambda moment: pd.Period(moment, example.freq), since
    if isinstance(example, dt.timedelta):
        return _EPOCH + pd.to_timedelta(observed.astype(object)), lambda moment: moment - _EPOCH, ""
    if isinstance(example, dt.time):
        moments = pd.Series([dt.datetime.combine(_EPOCH, time, None) for time in observed])
        return moments, lambda moment: moment.time(), " since midnight"
    if isinstance(example, dt.datetime) and example.tzinfo:
        local = pd.to_datetime(observed.astype(object), utc=True).dt.tz_convert(example.tzinfo)

        def in_zone(moment: dt.datetime) -> Any:
            stamp = pd.Timestamp(moment)
            return stamp.tz_localize(example.tzinfo, ambiguous=True, nonexistent="shift_forward")

        return local.dt.tz_localize(None), in_zone, since
    if isinstance(example, dt.date):
        moments = pd.Series(np.array(observed.tolist(), "datetime64[us]"))
        has_time = isinstance(example, dt.datetime)
        return moments, lambda moment: moment if has_time else moment.date(), since
    return None


def _written(observed: pd.Series, name: str) -> _Found | None:
    plain = observed if types.is_numeric_dtype(observed) else observed.astype(object)
    numbers = pd.to_numeric(plain, errors="coerce").to_numpy(float, na_value=np.nan)
    if np.isfinite(numbers).all():
        if not (layout := date_text.digit_layout(numbers)):
            return None
        texts = pd.Series([f"{number:.0f}" for number in numbers], observed.index)
        readings = {layout: date_text.parse(texts, layout)}
    elif not np.isnan(numbers).any():  # infinities
        return None
    else:
        texts = observed.astype(str).str.strip()
        readings = date_text.readings(texts)
    if not readings:
        return None
    (layout, moments), *others = readings.items()
    if moments.isna().any():
        raise InputError(
            f"Column {name!r} cannot be numeric: it holds dates, but also "
            f"{located(texts[moments.isna().to_numpy()])}. Write all its dates alike, and add "
            "with --na whatever means a gap."
        )
    if others:
        unclear = texts[(moments != others[0][1]).to_numpy()]
        raise InputError(
            f"Column {name!r} cannot be numeric: in {located(unclear.head(1))}, the day or the "
            "month may come first. Write its dates as 2020-12-31."
        )
    style = date_text.style_of(texts, moments, layout)
    kind = int if types.is_number(observed.iloc[0]) else str
    origin = " since 1970"
    if layout.startswith(("%H", "%I")):
        moments, origin = _EPOCH + (moments - moments.dt.normalize()), " since midnight"
    return moments, lambda moment: kind(style.spell(moment)), origin
