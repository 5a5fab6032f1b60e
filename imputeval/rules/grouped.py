"""A table in the normal form whose rows may belong together."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imputeval.core.errors import KeyedInputError, plural, require_columns
from imputeval.core.protocols import Array, Data
from imputeval.files.names import unique_names
from imputeval.rules.enforcing.groups import group_codes
from imputeval.tables.column_types import set_aside
from imputeval.tables.normal import NormalForm, as_frame, normalise


@dataclass(frozen=True)
class Grouped(NormalForm):
    """`groups` has a code a row. The column that names the groups is set aside."""

    groups: Array | None = None

    def sample_rows(self, count: int, rng: np.random.Generator) -> Array:
        """That many rows in their order. Groups are taken whole, except perhaps the last."""
        if self.groups is None:
            return np.sort(rng.choice(len(self.table), count, replace=False))
        turns = rng.permutation(self.groups.max() + 1)[self.groups]
        return np.sort(np.argsort(turns, kind="stable")[:count])


def grouped_form(data: Data, group: str | None) -> Grouped:
    if group is None:
        return Grouped(**vars(normalise(data)))
    names = unique_names(as_frame(data.table).columns)
    require_columns([group], names, "group")
    excluded = [data.exclude] if isinstance(data.exclude, str | int) else data.exclude
    form = normalise(replace(data, exclude=[*excluded, group]))
    column: pd.Series = form.original.iloc[:, names.index(group)]
    groups, notes = group_codes(column), list(form.notes)
    if not 1 < groups.max() + 1 < len(groups):
        problem = "a single value" if groups.max() == 0 else "no value twice"
        raise KeyedInputError(
            f"Column {group!r} cannot be the group: it has {problem}. Name a column, such as a "
            "person's number, that several rows share.",
            "group",
        )
    if gaps := int(column.isna().sum()):
        notes.append(
            f"Each of the {plural(gaps, 'row')} without a {group!r} is a group of its own."
        )
    columns = form.columns | {group: set_aside("it names the groups")}
    return Grouped(**vars(replace(form, columns=columns, notes=notes)), groups=groups)
