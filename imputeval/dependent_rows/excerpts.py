"""Short parts of a series or a panel, which a report plots with their fills."""

from typing import Any

import numpy as np

from imputeval.core.context import row_groups
from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix
from imputeval.tables.normal import NormalForm

_MAX_ROWS = 240
_MAX_COLUMNS_OF_SERIES, _MAX_COLUMNS_OF_PANEL, _MAX_GROUPS = 4, 2, 3


def excerpts(form: NormalForm) -> list[dict[str, Any]]:
    """In JSON's types, for the columns with the most gaps and a few groups; none without a time.

    `values` has None for a gap. `fills` is the range of those gaps among all of the table's,
    counted column by column.
    """
    context, matrix = form.context, Matrix.of(form.table)
    if context.times is None:
        return []
    gaps = matrix.gaps()
    groups = row_groups(context, len(gaps))
    counts = gaps.sum(axis=0)
    # Numeric columns come first, as levels make a poor plot.
    columns = [c for c in np.lexsort((-counts, matrix.levels > 0)) if counts[c]]
    found = []
    for column in columns[: _MAX_COLUMNS_OF_PANEL if context.group else _MAX_COLUMNS_OF_SERIES]:
        lacking, dtype = gaps[:, column], matrix.dtypes[column]
        for group in _groups_to_show(lacking, groups):
            rows = _rows_to_show(lacking, np.flatnonzero(groups == group))
            values = matrix.values[rows, column]
            first = int(counts[:column].sum() + lacking[: rows[0]].sum())
            found.append(
                {
                    "column": matrix.names[column],
                    "levels": [str(level) for level in getattr(dtype, "categories", ())],
                    "group": context.group
                    and f"{context.group} {form.column(context.group).iloc[rows[0]]}",
                    "time": context.time,
                    "unit": context.time_unit,
                    "times": context.times[rows].tolist(),
                    "values": [None if np.isnan(v) else v for v in values.tolist()],
                    "fills": [first, first + int(lacking[rows].sum())],
                }
            )
    return found


def _groups_to_show(lacking: Array, groups: Array) -> Array:
    """Groups with gaps, first those that have many observed values as well."""
    gaps, observed = np.bincount(groups, lacking), np.bincount(groups, ~lacking)
    order = np.argsort(-np.minimum(gaps, observed), kind="stable")
    return np.asarray(order[gaps[order] > 0][:_MAX_GROUPS])


def _rows_to_show(lacking: Array, rows: Array) -> Array:
    """The consecutive rows in which the share of gaps is nearest a third."""
    if len(rows) <= _MAX_ROWS:
        return rows
    totals = np.r_[0, lacking[rows].cumsum()]
    gaps = totals[_MAX_ROWS:] - totals[:-_MAX_ROWS]
    distances = np.where(gaps > 0, np.abs(gaps - _MAX_ROWS / 3), np.inf)
    best = np.flatnonzero(distances == distances.min())
    return rows[best[len(best) // 2] :][:_MAX_ROWS]
