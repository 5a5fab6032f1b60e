"""A short panel with one row a group, and one column a measure and visit.

Imputing in this form leaves the covariance over time free, as a mixed model for repeated measures
does, so dropout that depends on earlier values is missing at random (van Buuren, 2018, Flexible
Imputation of Missing Data, section 11.1).
"""

from dataclasses import dataclass

import numpy as np

from imputeval.core.context import Context
from imputeval.core.protocols import Array
from imputeval.dependent_rows.group_columns import first_in_group, group_columns
from imputeval.files.names import unique_names
from imputeval.tables.matrix import Matrix
from imputeval.tables.rows.absent import MAX_VISITS, shared_schedule

# With fewer groups than this for each wide column, the columns' models cannot be learnt.
_GROUPS_A_COLUMN = 2


@dataclass(frozen=True)
class WideForm:
    """`sources` gives, for each wide column, the long column and the long rows that it holds.

    Rows off the schedule, and a measure at a visit where nobody has it, are not in the wide form.
    """

    matrix: Matrix
    long: Matrix
    groups: Array
    sources: list[tuple[int, Array]]

    @classmethod
    def of(cls, long: Matrix, context: Context) -> "WideForm | None":
        """The wide form, or None unless the table is a short panel with enough groups."""
        groups, times = context.groups, context.times
        if groups is None or times is None:
            return None
        schedule = shared_schedule(groups, times)
        if schedule is None or not 2 <= len(schedule) <= MAX_VISITS:
            return None
        visits = {time: np.flatnonzero(times == time) for time in schedule}
        of_group, sources, names = group_columns(long, groups), [], []
        for column, (name, values) in enumerate(zip(long.names, long.values.T, strict=True)):
            if column in of_group:
                sources.append((column, np.arange(len(values))))
                names.append(name)
            elif not _is_set_by_visit(values, list(visits.values())):
                for time, rows in visits.items():
                    if not np.isnan(values[rows]).all():
                        sources.append((column, rows))
                        names.append(f"{name} at {time:.15g}")
        count = groups.max() + 1
        if not sources or _GROUPS_A_COLUMN * len(sources) > count:
            return None
        cells = np.full((count, len(sources)), np.nan, order="F")
        for wide, (column, rows) in zip(cells.T, sources, strict=True):
            firsts = first_in_group(long.values[rows, column], groups[rows])
            wide[: len(firsts)] = firsts
        dtypes = [long.dtypes[column] for column, _ in sources]
        return cls(Matrix(cells, unique_names(names), dtypes), long, groups, sources)

    def to_long(self, filled: Matrix) -> Matrix:
        values = self.long.values.copy(order="F")
        for wide, (column, rows) in zip(filled.values.T, self.sources, strict=True):
            values[rows, column] = wide[self.groups[rows]]
        return self.long.with_values(values)


def _is_set_by_visit(values: Array, visits: list[Array]) -> bool:
    """Whether a column is complete and the same for all at each visit, as the time itself is."""
    return all((values[rows] == values[rows[0]]).all() for rows in visits)
