"""The table that a task is given: the rows that have its variables, and any further columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.context import Context
from imputeval.core.errors import InputError, quoted
from imputeval.core.protocols import Array
from imputeval.core.specs import Component
from imputeval.core.traits import TaskTraits
from imputeval.experiment.cases import Case
from imputeval.experiment.shifts import Shift, ShiftedTask, shifted
from imputeval.files.limits import EXACT_INTEGERS
from imputeval.rules.enforcing import skips
from imputeval.rules.language.profiles import cells_of
from imputeval.tables.matrix import Matrix
from imputeval.tables.normal import NormalForm


@dataclass(frozen=True)
class TaskInput:
    """How to turn a case's table into the one that a task is given.

    Attributes:
        variables: The columns of the normal form that the task uses.
        aside: The set-aside columns that it names, such as the target.
        shift: An amount to add to one column's imputed values.
        form: Given if the task is the caller's function, which gets the table as `impute` would
            return it.
        rounds: Whether that table's columns of whole numbers have their fills rounded.
        identifiers: The columns that name clusters or groups. No imputer can know those, so a
            row with a gap in one is left out.
        subset: For each row before any imputing: 1 if the task fits it, 0 if not, and NaN if a
            gap leaves that open.
        unfilled: The rows in which a variable keeps its gap, as the target or by --leave.
    """

    variables: list[str]
    aside: dict[str, Any]
    shift: Shift | None = None
    form: NormalForm | None = None
    rounds: bool = True
    identifiers: Sequence[str] = ()
    subset: Array | None = None
    unfilled: Array | None = None

    @classmethod
    def of(cls, task: Component, form: NormalForm) -> "TaskInput":
        traits = TaskTraits.of(task.build())
        shift = task.shift if isinstance(task, ShiftedTask) else None
        named = list(traits.variables(form.with_target(form.table)))
        variables = [name for name in named if name in form.table]
        if traits.takes_users_table:
            return cls(variables, {}, shift, _with_resampled_groups(form))
        aside = [name for name in named if name in form.columns and name not in form.table]
        identifiers = [name for name in traits.identifiers if name in form.columns]
        columns = {name: _aside(form, name, may_have_gaps=name in identifiers) for name in aside}
        given = cls(variables, columns, shift, identifiers=identifiers)
        subset = traits.rows(given.with_aside(form.table)) if traits.rows else None
        keep_gaps = [name for name in named if name in (form.context.target, *form.context.leave)]
        unfilled = given.with_aside(form.table).filter(keep_gaps).isna().any(axis=1).to_numpy()
        return replace(given, subset=subset, unfilled=unfilled)

    def without_cluster(self, table: pd.DataFrame) -> Array:
        """The rows with a gap in one of the `identifiers`."""
        gaps = [pd.isna(table[n] if n in table else self.aside[n]) for n in self.identifiers]
        return np.asarray(np.any([np.zeros(len(table), bool), *gaps], axis=0))

    def without_cluster_in_subset(self, table: pd.DataFrame) -> Array:
        return self.without_cluster(table) & (self.subset is None or self.subset != 0)

    def unfilled_in_subset(self, table: pd.DataFrame) -> int:
        """How many further rows are lost to gaps that stay."""
        others = replace(self, unfilled=None).possible_rows(table)
        return int((others & ~self.possible_rows(table)).sum())

    def possible_rows(self, table: pd.DataFrame) -> Array:
        """The rows that the task may fit, of the table before any imputing."""
        rows = ~self.without_cluster(table)
        if self.unfilled is not None:
            rows &= ~self.unfilled
        return rows if self.subset is None else rows & (self.subset != 0)

    def reference(self, case: Case) -> pd.DataFrame:
        """The same table for every imputation: the complete one if it is known, or else the one
        with gaps. Rows where a variable does not apply are left out.
        """
        table = case.incomplete if case.complete is None else case.complete
        kept = ~self.without_cluster(table)
        if case.rules.skips:
            asked = skips.eligibility(case.rules, cells_of(Matrix.of(table)))
            for name in set(asked) & set(self.variables):
                kept &= (asked[name] != 0) | table[name].notna().to_numpy()
        return self.with_aside(table)[kept].reset_index(drop=True)

    def with_aside(self, table: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([table, pd.DataFrame(self.aside)], axis=1) if self.aside else table.copy()

    def table(self, case: Case, table: pd.DataFrame) -> tuple[pd.DataFrame, Context]:
        """What the task gets of `table`, which is one of the case's, and the context of its rows.

        In a filled table, a gap is a cell that does not apply, or in a column that keeps its gaps.
        """
        usable = ~table.isna().to_numpy()[:, table.columns.isin(self.variables)].any(axis=1)
        for values in self.aside.values():  # of these, only the target and identifiers have gaps
            usable &= pd.notna(values)
        usable &= ~self.without_cluster(table if table is case.complete else case.incomplete)
        if not usable.any():
            raise InputError("No row has a value for every variable of the model.")
        after_shift = table if self.shift is None else shifted(case, table, self.shift)
        if (
            after_shift is not table
            and (lost := after_shift[self.variables][usable].isna().any()).any()
        ):
            raise InputError(
                f"After the shift, the rules give no value for {quoted(lost.index[lost])} in some "
                "rows. Shift less, or shift that column."
            )
        context = case.context.of_rows(np.flatnonzero(usable))
        if self.form is not None:
            return _in_users_types(self.form, case, table, after_shift, self.rounds)[
                usable
            ], context
        result = self.with_aside(after_shift)
        return result if usable.all() else result[usable].reset_index(drop=True), context


def _aside(form: NormalForm, name: str, *, may_have_gaps: bool) -> Any:
    if name == form.context.target:
        return form.columns[name].values
    column, groups = form.column(name), form.context.groups
    gaps = column.isna().to_numpy() & may_have_gaps
    # In a sample, a group that was drawn twice counts as two.
    if name == form.context.group and groups is not None and column.nunique() <= groups.max():
        return pd.Categorical(pd.Series(groups).mask(gaps))
    if column.isna().any() and not may_have_gaps:
        raise InputError(
            f"Column {name!r} has gaps that are not filled, as it was set aside: "
            f"{form.columns[name].reason}. Leave it out of the model, or bring it in by "
            "dropping its --exclude, or with --numeric or --categorical."
        )
    if pd.api.types.is_numeric_dtype(column) and column.astype(float).abs().max() < EXACT_INTEGERS:
        return column.to_numpy(dtype=float, na_value=np.nan)
    return pd.Categorical(column.astype(str).mask(gaps))


def _with_resampled_groups(form: NormalForm) -> NormalForm:
    """In a sample, a group that was drawn twice gets two numbers in the user's own column."""
    group, groups = form.context.group, form.context.groups
    if group is None or groups is None or form.column(group).nunique(dropna=False) > groups.max():
        return form
    original = form.original.copy()
    original.isetitem(list(form.columns).index(group), groups)
    return replace(form, original=original)


def _in_users_types(
    form: NormalForm, case: Case, table: pd.DataFrame, after_shift: pd.DataFrame, rounds: bool
) -> pd.DataFrame:
    """The filled `table` with the columns and types of the user's own."""
    made_gaps = form.table.isna().sum().sum() < case.incomplete.isna().sum().sum()
    source = replace(form, original=form.with_gaps(case.incomplete)) if made_gaps else form
    result = source.with_fills(table)
    for position, name in enumerate(form.columns):
        column = result.iloc[:, position]
        if name in table and not after_shift[name].equals(
            table[name]
        ):  # a shift is not rounded away
            result.isetitem(position, np.asarray(after_shift[name]))
        elif not rounds and form.columns[name].whole and (table[name] % 1).any():
            result.isetitem(position, np.asarray(table[name]))
        elif made_gaps and column.notna().all():  # the gaps made integers nullable
            result.isetitem(position, column.astype(form.original.dtypes.iloc[position]))
    return result
