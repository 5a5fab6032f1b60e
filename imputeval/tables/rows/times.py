"""The column that the user named as the time: its values as numbers, and its regular steps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.errors import InputError, KeyedInputError
from imputeval.core.protocols import Array
from imputeval.tables.dates import date_scale
from imputeval.tables.suspect_values import with_locations

_PER_DAY = {"days": 1, "hours": 24, "minutes": 24 * 60, "seconds": 24 * 3600}
# Times are regular if at least this share of them follow the one before by a single step,
_LEAST_SINGLE_STEPS = 0.5
# and if the steps from the first to the last are not many more than the times.
_MOST_STEPS_A_TIME = 20


@dataclass(frozen=True)
class Times:
    """`values` has a number a row; for dates, it counts `unit`s since 1970.

    `restore` turns such numbers into cells like the column's own.
    """

    values: Array
    unit: str | None
    restore: Callable[[Array], list[Any]]


def read_times(column: pd.Series, name: str) -> Times:
    if column.hasnans:
        raise KeyedInputError(
            f"Column {name!r} cannot be the time: it has gaps, at "
            f"{with_locations(column[column.isna()])}. Fill those in, or remove their rows.",
            "time",
        )
    column = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype) else column
    if (instants := _instants(column)) is not None:
        return instants
    try:
        dates = date_scale(column, name)
    except InputError as error:
        raise KeyedInputError(f"time: {error}", "time") from None
    if dates:
        return Times(dates.values, dates.unit, dates.restore)
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if not np.isfinite(numbers).all():
        raise KeyedInputError(
            f"Column {name!r} cannot be the time: it holds "
            f"{with_locations(column[~np.isfinite(numbers)])}. "
            "Write each time as a number or a date.",
            "time",
        )
    is_text = isinstance(column.iloc[0], str)
    return Times(numbers, None, lambda new: [f"{n:.15g}" if is_text else n for n in new.tolist()])


def _instants(column: pd.Series) -> Times | None:
    """Times with a zone, counted in UTC: on the local clock, an hour repeats every autumn."""
    example = column.iloc[0]
    zone = getattr(example, "tzinfo", None) if isinstance(example, pd.Timestamp) else None
    if zone is None:
        if not types.is_string_dtype(column) or not isinstance(example, str):
            return None
        if not column.str.contains(r":\d\d(?:\.\d+)? ?[-+]\d\d:?\d\d$", na=False).all():
            return None
    utc = pd.to_datetime(column.astype(object), utc=True, errors="coerce", format="ISO8601")
    if utc.hasnans or (dates := date_scale(utc, "")) is None:
        return None

    def restore(numbers: Array) -> list[Any]:
        moments = dates.restore(numbers)
        return [m.tz_convert(zone) if zone else m.isoformat() for m in moments]

    return Times(dates.values, dates.unit, restore)


def regular_grid(distinct: Array, unit: str | None) -> Array | None:
    """Every step from the first of these ordered times to the last, or None if they are irregular.

    Months count as equal steps. Weekdays and times of day that never occur, such as the weekends
    of a series of working days, are no steps.
    """
    if len(distinct) < 3:
        return None
    if unit == "days" and (months := _monthly_grid(distinct)) is not None:
        return months
    places = _places(distinct)
    if places is None:
        return None
    step = (distinct[-1] - distinct[0]) / places[-1]
    grid = np.round(distinct[0] + step * np.arange(places[-1] + 1), 9)
    grid[places] = distinct
    if unit in _PER_DAY:
        grid = grid[_in_calendar(grid, distinct, _PER_DAY[unit])]
    single_steps = np.diff(np.searchsorted(grid, distinct)) == 1
    return grid if single_steps.mean() >= _LEAST_SINGLE_STEPS else None


def _places(distinct: Array) -> Array | None:
    """Each time as a whole number of the commonest steps after the first, if all are such."""
    lengths = np.diff(distinct)
    sizes, counts = np.unique(np.round(lengths / lengths.min(), 2), return_counts=True)
    steps = lengths / (sizes[counts.argmax()] * lengths.min())
    whole = np.round(steps)
    if (whole < 1).any() or np.abs(steps - whole).max() > 0.05:
        return None
    if whole.sum() > _MOST_STEPS_A_TIME * len(distinct):
        return None
    return np.asarray(np.r_[0, whole.cumsum()], np.intp)


def _monthly_grid(distinct: Array) -> Array | None:
    """The grid of dates that all fall on one day of the month, or all on its last."""
    days = distinct.astype("datetime64[D]")
    for shift in (0, 1):  # the day after a month's last is the first of the next
        months = (days + shift).astype("datetime64[M]")
        offsets = days - months.astype("datetime64[D]")
        if (offsets == offsets[0]).all():
            grid = regular_grid(months.astype(float), "months")
            if grid is not None:
                starts = grid.astype("datetime64[M]").astype("datetime64[D]")
                return np.asarray((starts + offsets[0]).astype(float))
    return None


def _in_calendar(grid: Array, distinct: Array, per_day: int) -> Array:
    """Which steps fall on a weekday, and at a time of day, that the series has."""
    days, seen_days = grid // per_day, distinct // per_day
    span = days[-1] - days[0]
    weekdays, seen_weekdays = (days + 3) % 7, (seen_days + 3) % 7  # 1970 began on a Thursday
    kept = np.isin(weekdays, seen_weekdays)
    if span < 21:  # too short to tell a day off from an absent one, unless it is a weekend
        kept |= (weekdays < 5) | (seen_weekdays >= 5).any()
    times_of_day = np.unique(grid % per_day)
    if span >= 3 and 3 * len(times_of_day) <= len(grid):
        kept &= np.isin(grid % per_day, distinct % per_day)
    return np.asarray(kept)
