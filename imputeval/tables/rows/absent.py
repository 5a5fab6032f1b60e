"""Visits and time steps that have no row: finding them, and making rows of gaps for them."""

from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.tables.rows.times import regular_grid

# With more distinct times than this, a table is a series and not a schedule of visits.
MAX_VISITS = 20
# A time is a scheduled visit if this share of the groups has it,
_LEAST_ATTENDANCE = 0.1
# and the groups share a schedule if its visits hold this share of the rows.
_LEAST_ON_SCHEDULE = 0.8


def shared_schedule(groups: Array, times: Array) -> Array | None:
    """The times that the groups have in common, or None if each has its own."""
    distinct, counts = np.unique(times, return_counts=True)
    scheduled = counts >= max(2, _LEAST_ATTENDANCE * (groups.max() + 1))
    rows = counts[scheduled].sum()
    # Visits on random days share some days by chance, but leave most of them empty.
    attended = rows >= 0.3 * scheduled.sum() * (groups.max() + 1)
    return distinct[scheduled] if attended and rows >= _LEAST_ON_SCHEDULE * len(times) else None


def absent_rows(groups: Array, times: Array, unit: str | None) -> tuple[Array, Array]:
    """The group and the time of each absent row. The rows come sorted by group and time.

    Groups with a shared schedule should each have all of it. Otherwise, and in a single series,
    only regular steps between a group's own first and last rows are absent.
    """
    schedule = shared_schedule(groups, times) if groups.max() else None
    grid = regular_grid(np.unique(times), unit)
    if schedule is not None and len(schedule) > MAX_VISITS and grid is not None:
        schedule = grid
    absent = []
    for own in np.split(times, np.flatnonzero(np.diff(groups)) + 1):
        expected = regular_grid(own, unit) if schedule is None else schedule
        absent.append(np.empty(0) if expected is None else np.setdiff1d(expected, own, True))
    return np.repeat(np.arange(len(absent)), [len(own) for own in absent]), np.concatenate(absent)


def rows_of_gaps(
    table: pd.DataFrame, groups: Array, new_groups: Array, time_position: int, new_times: list[Any]
) -> pd.DataFrame:
    """The table, then the new rows. Those have only their time and their group's own columns."""
    first_rows = np.unique(groups, return_index=True)[1]
    result = table.iloc[np.r_[np.arange(len(table)), first_rows[new_groups]]].copy()
    is_new = np.arange(len(result)) >= len(table)
    for position, (_, column) in enumerate(table.items()):
        longer = result.iloc[:, position]
        if position == time_position:
            longer = _with_values(longer, is_new, new_times)
        elif groups.max() and _is_one_a_group(column, groups):
            own = column.groupby(groups).first().iloc[new_groups]
            longer = _with_values(longer, is_new, own.tolist())
        else:
            if isinstance(longer.dtype, np.dtype) and longer.dtype.kind in "iub":
                longer = longer.convert_dtypes()
            longer = longer.mask(is_new)
        result.isetitem(position, longer.array)
    return result


def _is_one_a_group(column: pd.Series, groups: Array) -> bool:
    try:
        by_group = column.groupby(groups)
        return bool(by_group.nunique().max() == 1 and by_group.count().max() > 1)
    except TypeError:  # cells such as lists cannot be compared
        return False


def _with_values(column: pd.Series, rows: Array, values: list[Any]) -> pd.Series:
    if isinstance(column.dtype, pd.CategoricalDtype):
        known = column.cat.categories
        new = [value for value in dict.fromkeys(values) if value not in known and pd.notna(value)]
        column = column.cat.add_categories(new)
    result = column.copy()
    result.iloc[np.flatnonzero(rows)] = pd.Series(values, dtype=object).astype(column.dtype).array
    return result
