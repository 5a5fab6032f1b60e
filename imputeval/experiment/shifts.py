"""Gaps that are not at random: imputed values moved by an amount, and what must move with them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from imputeval.core.seeds import digest
from imputeval.core.specs import Component
from imputeval.experiment.cases import Case
from imputeval.rules.enforcing.imputer import deduced
from imputeval.rules.language.expressions import solve
from imputeval.rules.language.profiles import Cells, cells_of, rows_of
from imputeval.tables.matrix import Matrix


class Shift(NamedTuple):
    column: str
    amount: float


@dataclass(frozen=True, kw_only=True)
class ShiftedTask(Component):
    """A task of its own to the plan, so that one imputation serves every shift."""

    shift: Shift

    @classmethod
    def of(cls, task: Component, shift: Shift) -> "ShiftedTask":
        label = f"{task.label}, {shift.column} {shift.amount:+.15g}"
        own = replace(task, label=label, identity=digest(task.identity, shift))
        return cls(**vars(own), shift=shift)


def open_cells(case: Case) -> Cells:
    """By column, the gaps that the observed cells and the rules do not decide."""
    known = deduced(case.rules, Matrix.of(case.incomplete), case.context)
    return {name: np.isnan(values) for name, values in cells_of(known).items()}


def shifted(case: Case, filled: pd.DataFrame, shift: Shift) -> pd.DataFrame:
    """Each equation is then met again by another imputed cell of the row: its result, if it can."""
    matrix, free = Matrix.of(filled), open_cells(case)
    cells = cells_of(matrix)
    moved = {name: np.zeros(len(filled), bool) for name in cells}
    moved[shift.column] = free[shift.column] & ~np.isnan(cells[shift.column])
    cells[shift.column][moved[shift.column]] += shift.amount
    met = {equation: np.zeros(len(filled), bool) for equation in case.rules.equations}
    for _ in met:  # no chain of equations is longer
        for equation, done in met.items():
            touched = np.any([moved[name] for name in equation.columns], axis=0) & ~done
            for name in sorted(equation.columns, key=lambda name: name != equation.target):
                rows = touched & ~done & free[name] & ~moved[name] & ~np.isnan(cells[name])
                if rows.any():
                    values = solve(equation.tree, name, rows_of(cells, rows))
                    if equation.is_lookup:
                        values = np.where(np.isnan(values), cells[name][rows], values)
                    cells[name][rows], moved[name][rows], done[rows] = values, True, True
    return matrix.frame()
