"""The part of a table that is left to the imputer once the rules have had their say."""

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.rules.language.expressions import Call, Lookup, solve, walk
from imputeval.rules.language.kinds import Formula, Rule, known_rows
from imputeval.rules.language.rulebook import Rulebook
from imputeval.rules.language.scales import Cells, cells_of, encoded
from imputeval.tables.matrix import Matrix, standardised


class FreeColumns:
    """Which columns the imputer sees, decided on a table whose deducible gaps are filled.

    A computed column is hidden unless it is complete, or tells of inputs that a row lacks. Of a
    quantity and its logarithm, the less skewed one is imputed. Dummies become one category.
    """

    def __init__(self, book: Rulebook, matrix: Matrix) -> None:
        self._book, cells = book, cells_of(matrix)
        self.computed: dict[str, Formula] = {}
        self._stand_ins: dict[str, Formula] = {}
        by_target = {formula.target: formula for formula in reversed(book.formulas)}
        for name in book.order:
            if (formula := by_target.get(name)) and _adds_nothing(formula, cells):
                taken = formula.inputs[0] in (*self._stand_ins, *self.computed)
                if not taken and _is_better_imputed(formula, cells):
                    self._stand_ins[formula.inputs[0]] = formula
                else:
                    self.computed[name] = formula
        self._merged = {
            _unused(" / ".join(rule.columns), matrix.names): rule
            for rule in book.dummies()
            if _goes_missing_as_one(rule, book, cells)
        }
        self._homes = {name: home for home, rule in self._merged.items() for name in rule.columns}
        hidden = {*self.computed, *self._stand_ins, *self._homes}
        self._kept = [place for place, name in enumerate(matrix.names) if name not in hidden]

    @property
    def hides_curves(self) -> list[str]:
        """The hidden columns that are squares or products, which other columns' models miss."""
        return [
            name
            for name, formula in self.computed.items()
            if formula.linear is None and not _is_logarithm(formula) and not _is_lookup(formula)
        ]

    def of(self, matrix: Matrix) -> Matrix:
        free, cells = matrix.select(self._kept), cells_of(matrix)
        for name, rule in self._merged.items():
            ones = np.array([self._book.scales[n].decode(cells[n]) for n in rule.columns])
            none = [] if isinstance(rule, Formula) else [_unused("none", rule.columns)]
            codes = np.where(ones.any(axis=0) | (not none), ones.argmax(axis=0), len(ones))
            free = Matrix(
                np.column_stack([free.values, np.where(np.isnan(ones).any(axis=0), np.nan, codes)]),
                [*free.names, name],
                [*free.dtypes, pd.CategoricalDtype([*rule.columns, *none])],
            )
        return free

    def source(self, name: str) -> str | None:
        """The free column whose values decide this one's guess; None for a computed one."""
        if name in self._stand_ins:
            return self._stand_ins[name].target
        return None if name in self.computed else self._homes.get(name, name)

    def guess(self, name: str, values: Array) -> Array:
        """A column's values from those of its source."""
        if formula := self._stand_ins.get(name):
            return solve(formula.tree, name, {str(formula.target): values, name: values})
        if home := self._homes.get(name):
            chosen = values == self._merged[home].columns.index(name)
            return encoded(chosen.astype(float), self._book.scales[name].numbers)
        return values

    def guesses(self, filled: Matrix, names: list[str]) -> Cells:
        """Every column of the table, from its filled free ones."""
        free = cells_of(filled)
        cells = {name: self.guess(name, free[s]) for name in names if (s := self.source(name))}
        for name, formula in self.computed.items():
            cells[name] = solve(formula.tree, name, cells | {name: np.zeros(len(filled.values))})
        return cells


def _adds_nothing(formula: Formula, cells: Cells) -> bool:
    if formula.partial or not formula.inputs:
        return False
    gaps = np.isnan(cells[str(formula.target)])
    return bool(gaps.any() and (gaps | known_rows(cells, formula.inputs)).all())


def _is_lookup(formula: Formula) -> bool:
    return any(isinstance(part, Lookup) for part in walk(formula.tree))


def _is_logarithm(formula: Formula) -> bool:
    operations = {part.operation for part in walk(formula.tree) if isinstance(part, Call)}
    return len(formula.inputs) == 1 and operations - {"+", "negative", "*", "/"} in (
        {"log"},
        {"log10"},
    )


def _is_better_imputed(formula: Formula, cells: Cells) -> bool:
    pair = np.column_stack([cells[name] for name in (str(formula.target), formula.inputs[0])])
    gaps = np.isnan(pair)
    if not _is_logarithm(formula) or (gaps[:, 0] != gaps[:, 1]).any() or gaps.all():
        return False
    skew = np.abs((standardised(pair[~gaps[:, 0]]) ** 3).mean(axis=0))
    return bool(skew[0] < skew[1])


def _goes_missing_as_one(rule: Rule, book: Rulebook, cells: Cells) -> bool:
    gaps = np.isnan([cells[name] for name in rule.columns])
    others = [other for other in book.rules if other is not rule and len(other.columns) > 1]
    alone = all(set(rule.columns).isdisjoint(other.columns) for other in others)
    return bool(alone and gaps.any() and (gaps == gaps[0]).all())


def _unused(name: str, taken: list[str]) -> str:
    return _unused(name + "'", taken) if name in taken else name
