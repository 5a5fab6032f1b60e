"""The user's model on the imputer's table, which lacks the columns that rules derive."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from imputeval.core.context import Context
from imputeval.core.errors import NotApplicableError, require_columns
from imputeval.core.protocols import Array
from imputeval.formulas import outcomes
from imputeval.formulas.design import Design
from imputeval.formulas.expressions import Column, columns_in, formula_error
from imputeval.formulas.syntax import parse
from imputeval.formulas.terms import Term
from imputeval.imputers.methods.compatible.cox import RiskSets
from imputeval.rules.language.profiles import cells_of
from imputeval.tables.matrix import Matrix, is_categorical

Cells = Mapping[str, Array]


class UserModel:
    """`start` is the table with any values in its gaps. It fixes levels and bases.

    `predictors`, `outcomes` and `strata` name the table's columns that each part depends on.
    """

    def __init__(self, text: str, start: Matrix, context: Context) -> None:
        self._derived = context.derived
        self._dtypes = dict(zip(start.names, start.dtypes, strict=True))
        self._dtypes |= {name: column.dtype for name, column in self._derived.items()}
        self.formula = formula = parse(text, tuple(self._dtypes))
        terms = [term for term in formula.terms if term.factors]
        # The intercepts of the groups stand for terms of the group's column, which is not here.
        terms = [term for term in terms if context.group not in term.columns]
        offsets = [Term((offset,)) for offset in formula.offsets]
        named = [name for term in terms + offsets for name in term.columns]
        strata = [name for name in columns_in(*formula.strata) if name != context.group]
        needed = [*formula.outcome_columns, *named, *strata]
        absent = [name for name in needed if name not in self._dtypes]
        if absent and context.model and context.model.formula == text:
            raise NotApplicableError(f"the model's {absent[0]!r} is not among its columns.")
        require_columns(needed, self._dtypes, "formula")
        self.outcomes = self._sources(formula.outcome_columns)
        self.predictors, self.strata = self._sources(named), self._sources(strata)

        table, coded = self._frame(cells_of(start), needed), formula.categorical_columns
        self._design = Design.learn([Term(), *terms], table, coded)
        self._offsets = [Design.learn([offset], table, coded) for offset in offsets]
        self._named, self._needed = list(dict.fromkeys(named)), needed
        # The numeric columns that enter only as they are, with their places among the terms.
        uses = Counter(s for term in terms + offsets for s in self._sources(term.columns))
        self.linear_only = {
            name: self._design.terms[term].start
            for name in self.predictors
            if (term := Term((Column(name),))) in terms
            and uses[name] == 1
            and not is_categorical(table[name])
        }
        self._group = {context.group: context.groups} if context.group else {}
        self._outcome = None
        plain = formula.plain_outcome
        self.has_level_outcome = bool(plain and is_categorical(table[plain]))
        if not formula.survival and not self.has_level_outcome:
            self._outcome = Design.learn(formula.outcome, table, coded)
            if len(self._outcome.names) != 1:
                raise formula_error("It needs one outcome before ~.")

    def terms(self, cells: Cells) -> tuple[Array, Array]:
        """The design matrix, whose first column is the intercept, and the offset."""
        rows = len(next(iter(cells.values())))
        columns = self._columns(cells, self._named)
        offset = sum((part.matrix(columns, rows)[:, 0] for part in self._offsets), np.zeros(rows))
        return self._design.matrix(columns, rows), offset

    def outcome(self, cells: Cells) -> Array:
        """The outcome's values, or its level codes."""
        columns = self._columns(cells, self.formula.outcome_columns)
        first = next(iter(columns.values()))
        if self._outcome is None:
            return first
        return self._outcome.matrix(columns, len(first))[:, 0]

    def level_numbers(self) -> Array | None:
        """The numbers that the outcome's level codes stand for, if its levels are numbers."""
        if self._outcome is not None or self.formula.plain_outcome is None:
            return None
        levels = self._dtypes[self.formula.plain_outcome].categories
        return np.asarray(levels, float) if pd.api.types.is_numeric_dtype(levels) else None

    def survival(self, cells: Cells, known: Array) -> tuple[Array, RiskSets]:
        """The events, NaN in the rows that are not `known`, and the risk sets."""
        table = self._frame(cells, self._needed).assign(**self._group)
        time, event = outcomes.survival_outcome(self.formula, table)
        entry = outcomes.entry_times(self.formula, table)
        entry = np.full(len(time), -np.inf) if entry is None else entry
        event = np.where(known & (entry < time), event, np.nan)
        return event, RiskSets(entry, time, event, outcomes.strata_codes(self.formula, table))

    def _sources(self, names: Iterable[str]) -> list[str]:
        derived = self._derived
        found = (
            s for name in names for s in (derived[name].sources if name in derived else [name])
        )
        return list(dict.fromkeys(found))

    def _columns(self, cells: Cells, names: Iterable[str]) -> dict[str, Array]:
        derived = self._derived
        return {n: derived[n].compute(cells) if n in derived else cells[n] for n in names}

    def _frame(self, cells: Cells, names: list[str]) -> pd.DataFrame:
        columns = self._columns(cells, names)
        values = np.column_stack(list(columns.values()))
        return Matrix(values, list(columns), [self._dtypes[name] for name in columns]).frame()
