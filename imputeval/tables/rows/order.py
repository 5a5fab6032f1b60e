"""Reading a table's groups and times, and putting its rows in their order."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from imputeval.core.context import Context
from imputeval.core.errors import KeyedInputError, plural, require_columns
from imputeval.core.notes import ABSENT_ROWS, Note, as_notes
from imputeval.core.protocols import Array
from imputeval.core.reading import TableOptions
from imputeval.files import limits
from imputeval.tables.finished.long_files import refuse_long_file
from imputeval.tables.rows.absent import absent_rows, rows_of_gaps
from imputeval.tables.rows.groups import read_groups
from imputeval.tables.rows.times import Times, read_times, regular_grid
from imputeval.tables.suspect_values import with_locations


@dataclass(frozen=True)
class OrderedRows:
    """The user's table by group and time, with its context.

    `given_order` lists its rows in the user's own order; it is None for a table without a time.
    In that order, `is_added` marks the rows that the user's table lacked, if any were added.
    """

    table: pd.DataFrame
    context: Context
    notes: list[Note] = field(default_factory=list)
    given_order: Array | None = None
    is_added: Array | None = None


def order_rows(table: pd.DataFrame, names: list[str], reading: TableOptions) -> OrderedRows:
    """`names` are the table's column names, made unique."""
    group, time = reading.group, reading.time
    _require_valid(reading, names)
    groups, notes = np.zeros(len(table), np.intp), list[Note]()
    if group is not None:
        groups, said = read_groups(table.iloc[:, names.index(group)], group, sort=bool(time))
        notes = as_notes("groups", said)
    if time is None:
        return OrderedRows(table, Context(group=group, groups=groups if group else None), notes)

    column = table.iloc[:, names.index(time)]
    clock = read_times(column, time)
    times, order = clock.values, np.lexsort((clock.values, groups))
    try:
        _require_distinct(column.iloc[order], groups[order], times[order], reading)
    except KeyedInputError:
        refuse_long_file(table, reading, "The table")  # there, every time repeats
        raise
    new_groups, new_times = absent_rows(groups[order], times[order], clock.unit)
    if len(new_times):
        notes.append(_absence_note(len(new_times), len(table), reading))
    added = len(new_times) if reading.add_rows else 0
    places = np.arange(len(table))
    if added:
        limits.check_shape(len(table) + added, table.shape[1])
        table = rows_of_gaps(table, groups, new_groups, names.index(time), clock.restore(new_times))
        groups, times = np.r_[groups, new_groups], np.r_[times, new_times]
        order = np.lexsort((times, groups))
        places = _places_with_added(groups, times, order, len(places))
    context = _context(reading, groups[order], times[order], clock)
    given_order = np.argsort(places[order])
    is_added = order[given_order] >= len(order) - added if added else None
    return OrderedRows(table.iloc[order], context, notes, given_order, is_added)


def _context(reading: TableOptions, groups: Array, times: Array, clock: Times) -> Context:
    grid = regular_grid(np.unique(times), clock.unit)
    return Context(
        group=reading.group,
        groups=groups if reading.group else None,
        time=reading.time,
        times=times,
        time_unit=clock.unit,
        steps=None if grid is None else np.searchsorted(grid, times),
    )


def _require_valid(reading: TableOptions, names: list[str]) -> None:
    for option, name in (("group", reading.group), ("time", reading.time)):
        require_columns([] if name is None else [name], names, option)
    if reading.time is not None and reading.time == reading.group:
        raise KeyedInputError(
            f"Column {reading.time!r} cannot be both the group and the time. The group says whose "
            "row it is, and the time when it was measured.",
            "time",
        )
    if reading.add_rows and reading.time is None:
        raise KeyedInputError(
            "--add-rows adds the times that have no row, so it needs --time COLUMN.", "add_rows"
        )


def _require_distinct(
    column: pd.Series, groups: Array, times: Array, reading: TableOptions
) -> None:
    same = np.flatnonzero((np.diff(groups) == 0) & (np.diff(times) == 0))
    if not len(same):
        return
    first_pair = column.iloc[same[0] : same[0] + 2]
    where = f" within a {reading.group!r}" if reading.group else ""
    remedy = (
        "Remove or merge the repeats, or make a group column that tells them apart."
        if reading.group
        else "If the rows belong to several people or places, name that column with --group."
    )
    raise KeyedInputError(
        f"Column {reading.time!r} cannot be the time: it repeats{where} in "
        f"{plural(len(same), 'row')}, first at {with_locations(first_pair)}. "
        f"{remedy}",
        "time",
    )


def _absence_note(absent: int, present: int, reading: TableOptions) -> Note:
    what = plural(absent, "visit" if reading.group else "time step")
    if reading.add_rows:
        return Note("added_rows", f"Added a row of gaps for {what} without one.", rows=absent)
    return Note(
        ABSENT_ROWS,
        f"The table has no row for {what} ({absent / (absent + present):.0%} of all). Those are "
        "not imputed, and no count of gaps includes them. --add-rows adds them.",
        rows=absent,
    )


def _places_with_added(groups: Array, times: Array, order: Array, given: int) -> Array:
    """Each row's place in the output. The first `given` rows are the user's, as given."""
    steps = np.diff(times[:given])
    if (steps >= 0).all() or (steps <= 0).all():  # the table is sorted by time, and stays so
        rising = (steps >= 0).all()
        return np.argsort(np.argsort(times if rising else -times, kind="stable"))
    # Otherwise an added row follows its group's previous row, or else precedes the next.
    own = pd.Series(np.where(order < given, order, np.nan)).groupby(groups[order])
    neighbour = own.ffill().fillna(own.bfill()).to_numpy()
    places = np.empty(len(order), np.intp)
    places[order[np.argsort(neighbour, kind="stable")]] = np.arange(len(order))
    return places
