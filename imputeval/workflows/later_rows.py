"""New rows that continue a series: they are imputed together with the training rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imputeval.core.context import Context
from imputeval.core.errors import require_columns
from imputeval.core.protocols import Array
from imputeval.core.reading import TableOptions
from imputeval.files.names import unique_names
from imputeval.tables.matrix import Matrix
from imputeval.tables.normal import NormalForm
from imputeval.tables.rows.order import order_rows
from imputeval.tables.rows.times import read_times


@dataclass(frozen=True)
class History:
    """The training rows of a series. `keys` has their group, if any, and time, as the user's."""

    matrix: Matrix
    keys: pd.DataFrame
    context: Context

    @classmethod
    def of(cls, form: NormalForm, context: Context) -> "History":
        names = [name for name in (context.group, context.time) if name is not None]
        keys = pd.DataFrame({name: form.column(name).array for name in names})
        return cls(Matrix.of(form.table), keys, context)

    def with_new(self, rows: pd.DataFrame, matrix: Matrix) -> tuple[Matrix, Context, Array]:
        """Training and new rows by group and time, their context, and where the new rows stand.

        A new row takes the place of a training row of the same group and time.
        """
        group, time, names = self.context.group, str(self.context.time), list(self.keys)
        rows = rows.set_axis(unique_names(rows.columns), axis=1)
        require_columns(names, rows.columns, "The new rows")
        read_times(rows[time], time)  # so that an error points at the new rows
        keys = pd.concat([self.keys, rows[names]], ignore_index=True)
        same = keys.assign(**{time: read_times(keys[time], time).values}).duplicated(keep="last")
        kept = np.flatnonzero(~same | (np.arange(len(keys)) >= len(self.keys)))
        ordered = order_rows(keys.iloc[kept], names, TableOptions(group=group, time=time))
        sources = ordered.table.index.to_numpy()
        stacked = matrix.with_values(np.vstack([self.matrix.values, matrix.values])[sources])
        context = replace(ordered.context, rising=self.context.rising)
        return stacked, context, np.argsort(sources)[len(sources) - len(rows) :]
