"""The outcome and the design matrix that a formula gives on a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from imputeval.core.errors import KeyedInputError, quoted
from imputeval.core.protocols import Array
from imputeval.formulas.categories import level_name, sorted_levels
from imputeval.formulas.design import Design
from imputeval.formulas.expressions import formula_error
from imputeval.formulas.terms import Formula, Term
from imputeval.tables.matrix import is_categorical
from imputeval.tasks.variables import as_number, require_one_number

_MAX_OUTCOME_LEVELS = 50


class DesignMatrix(NamedTuple):
    """`names` has each column of `x`, and `terms` those of each term but the intercept."""

    x: Array
    names: list[str]
    terms: dict[str, list[str]]
    notes: list[str]


@dataclass(frozen=True)
class FittedRows:
    """`table` is to be fitted. Bases and centres are learnt on `reference`, which may have gaps.

    With `occurring`, only the levels that occur in those tables get coefficients.
    """

    table: pd.DataFrame
    reference: pd.DataFrame
    occurring: Sequence[pd.DataFrame] = ()

    def columns(self, terms: Sequence[Term], formula: Formula) -> DesignMatrix:
        design = Design.learn(terms, self.reference, formula.categorical_columns, self.occurring)
        named = {str(t): design.names[own] for t, own in design.terms.items() if t.factors}
        x = design.matrix(design.arrays(self.table), len(self.table))
        return DesignMatrix(x, design.names, named, design.notes)

    def outcome(self, formula: Formula) -> Array:
        """An outcome with two levels becomes 0 and 1."""
        if (name := formula.plain_outcome) and is_categorical(self.table[name]):
            require_one_number(self.table, name, "outcome")
            return as_number(self.table[name])
        y = self.columns(formula.outcome, formula).x
        if y.shape[1] != 1:
            raise formula_error("It needs one numeric or two-valued outcome before ~.")
        return y[:, 0]

    def outcome_levels(self, formula: Formula, family: str) -> tuple[Array, list[str]]:
        """Each row's position among the levels that the outcome takes here, and their names."""
        if (name := formula.plain_outcome) is None:
            raise formula_error(f"The outcome of this family, {family}, must be a column as it is.")
        column = self.table[name].astype("category")
        is_text = not pd.api.types.is_numeric_dtype(column.cat.categories)
        if family == "ordinal" and is_text and not column.cat.ordered:
            raise KeyedInputError(
                f"The levels of {name!r} have no order. List them from the lowest: "
                f"--ordered '{name}=low,middle,high'.",
                "formula",
            )
        present = set(column)
        levels = [level for level in sorted_levels(column) if level in present]
        if not 2 <= len(levels) <= _MAX_OUTCOME_LEVELS:
            raise formula_error(
                f"The outcome {name!r} takes {len(levels):,} of its levels here; this family needs "
                f"2 to {_MAX_OUTCOME_LEVELS}. Choose another family, or merge levels."
            )
        observed = set((self.occurring or [self.reference])[0][name])
        first = next((level for level in sorted_levels(column) if level in observed), levels[0])
        if family == "multinomial" and first != levels[0]:
            raise formula_error(
                f"The reference level of {name!r} would not be {first!r} in these rows. Put a "
                "more common level first, by --ordered."
            )
        return pd.Index(levels).get_indexer(column), list(map(level_name, levels))


def require_finite(values: Array, names: Sequence[str]) -> None:
    finite = np.asarray(np.isfinite(values).all(axis=0))
    if undefined := list(compress(names, ~finite)):
        raise formula_error(
            f"{quoted(undefined)} is undefined in some rows, as log(0) is. Change it or, if "
            "imputed values are the cause, keep them in range by a rule such as 'x > 0'."
        )
