"""The columns that the imputer fills; the rules give the others."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from imputeval.core.context import DerivedColumn
from imputeval.core.protocols import Array
from imputeval.rules.language.expressions import Call, solve, walk
from imputeval.rules.language.kinds import Equation, Rule, known_rows
from imputeval.rules.language.profiles import Cells, cells_of, encoded
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix, standardised


class FreeColumns:
    """Which columns the imputer sees, decided on a table whose deducible gaps are filled.

    - A derived column is hidden, unless it is complete or is observed where an input is missing.
    - Of a quantity and its logarithm, the less skewed one is imputed.
    - Dummies that are always missing together become one category.
    """

    def __init__(self, rule_set: RuleSet, matrix: Matrix) -> None:
        self._profiles, cells = rule_set.profiles, cells_of(matrix)
        self.derived: dict[str, Equation] = {}
        # The columns that are imputed as their logarithm.
        self._via_logarithm: dict[str, Equation] = {}
        by_target = {equation.target: equation for equation in reversed(rule_set.equations)}
        for name in rule_set.order:
            if (equation := by_target.get(name)) and _is_redundant(equation, cells):
                taken = equation.inputs[0] in (*self._via_logarithm, *self.derived)
                if not taken and _is_less_skewed_logarithm(equation, cells):
                    self._via_logarithm[equation.inputs[0]] = equation
                else:
                    self.derived[name] = equation
        self._categories = {
            unused_name(" / ".join(rule.columns), matrix.names): rule
            for rule in rule_set.dummies()
            if _can_be_one_category(rule, rule_set, cells)
        }
        self._category_of = {
            name: category for category, rule in self._categories.items() for name in rule.columns
        }
        hidden = {*self.derived, *self._via_logarithm, *self._category_of}
        self._kept = [place for place, name in enumerate(matrix.names) if name not in hidden]

    @property
    def hidden_nonlinear(self) -> list[str]:
        """Hidden squares, products and the like, which other columns' models may need."""
        return [
            name
            for name, equation in self.derived.items()
            if equation.linear is None and not _is_logarithm(equation) and not equation.is_lookup
        ]

    def of(self, matrix: Matrix) -> Matrix:
        """The table as the imputer sees it."""
        free, cells = matrix.select(self._kept), cells_of(matrix)
        for name, rule in self._categories.items():
            ones = np.array([self._profiles[n].decode(cells[n]) for n in rule.columns])
            # Under `<= 1`, a row of zeros is a level of its own.
            none = [] if isinstance(rule, Equation) else [unused_name("none", rule.columns)]
            codes = np.where(ones.any(axis=0), ones.argmax(axis=0), len(ones) if none else 0)
            free = Matrix(
                np.column_stack([free.values, np.where(np.isnan(ones).any(axis=0), np.nan, codes)]),
                [*free.names, name],
                [*free.dtypes, pd.CategoricalDtype([*rule.columns, *none])],
            )
        return free

    def source(self, name: str) -> str | None:
        """The free column whose values decide this one's guess; None for a derived one."""
        if name in self._via_logarithm:
            return self._via_logarithm[name].target
        return None if name in self.derived else self._category_of.get(name, name)

    def guess(self, name: str, values: Array) -> Array:
        """A column's values from those of its source."""
        if equation := self._via_logarithm.get(name):
            return solve(equation.tree, name, {str(equation.target): values, name: values})
        if category := self._category_of.get(name):
            chosen = values == self._categories[category].columns.index(name)
            return encoded(chosen.astype(float), self._profiles[name].numbers)
        return values

    def unseen_columns(self, matrix: Matrix) -> dict[str, DerivedColumn]:
        """How each column that the imputer does not see follows from those that it does."""
        return {
            name: DerivedColumn(dtype, self._sources(name), partial(self._computed, name))
            for name, dtype in zip(matrix.names, matrix.dtypes, strict=True)
            if self.source(name) != name
        }

    def _sources(self, name: str) -> tuple[str, ...]:
        if source := self.source(name):
            return (source,)
        return tuple(s for part in self.derived[name].inputs for s in self._sources(part))

    def _computed(self, name: str, free: Mapping[str, Array]) -> Array:
        if source := self.source(name):
            return self.guess(name, free[source])
        equation = self.derived[name]
        cells = {part: self._computed(part, free) for part in equation.inputs}
        return solve(equation.tree, name, cells | {name: np.zeros(len(cells[equation.inputs[0]]))})

    def guesses(self, filled: Matrix, names: list[str]) -> Cells:
        """Every column of the table, from its filled free ones."""
        free = cells_of(filled)
        cells = {name: self.guess(name, free[s]) for name in names if (s := self.source(name))}
        for name, equation in self.derived.items():
            cells[name] = solve(equation.tree, name, cells | {name: np.zeros(len(filled.values))})
        return cells


def _is_redundant(equation: Equation, cells: Cells) -> bool:
    if equation.partial or not equation.inputs:
        return False
    gaps = np.isnan(cells[str(equation.target)])
    return bool(gaps.any() and (gaps | known_rows(cells, equation.inputs)).all())


def _is_logarithm(equation: Equation) -> bool:
    operations = {part.operation for part in walk(equation.tree) if isinstance(part, Call)}
    functions = operations - {"+", "negative", "*", "/"}
    return len(equation.inputs) == 1 and functions in ({"log"}, {"log10"})


def _is_less_skewed_logarithm(equation: Equation, cells: Cells) -> bool:
    pair = np.column_stack([cells[name] for name in (str(equation.target), equation.inputs[0])])
    gaps = np.isnan(pair)
    if not _is_logarithm(equation) or (gaps[:, 0] != gaps[:, 1]).any() or gaps.all():
        return False
    skew = np.abs((standardised(pair[~gaps[:, 0]]) ** 3).mean(axis=0))
    return bool(skew[0] < skew[1])


def _can_be_one_category(rule: Rule, rule_set: RuleSet, cells: Cells) -> bool:
    gaps = np.isnan([cells[name] for name in rule.columns])
    others = [other for other in rule_set.rules if other is not rule and not other.is_univariate]
    alone = all(set(rule.columns).isdisjoint(other.columns) for other in others)
    return bool(alone and gaps.any() and (gaps == gaps[0]).all())


def unused_name(name: str, taken: list[str]) -> str:
    return unused_name(name + "'", taken) if name in taken else name
