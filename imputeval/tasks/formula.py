"""The outcome and the design matrix that a formula gives on a table."""

import numpy as np
import pandas as pd

from imputeval.core.errors import quoted
from imputeval.core.protocols import Array
from imputeval.formulas.design import Design
from imputeval.formulas.expressions import formula_error
from imputeval.formulas.terms import Formula, Term
from imputeval.tables.matrix import is_categorical
from imputeval.tasks.variables import as_number, require_one_number


def model_matrices(formula: Formula, table: pd.DataFrame) -> tuple[Array, Array, list[str]]:
    """The outcome, the design matrix and the names of its columns.

    An outcome with two levels becomes 0 and 1.
    """
    if formula.survival or formula.random or formula.offsets:
        raise formula_error("Surv(), offset() and random effects cannot be fitted.")
    if (outcome := formula.plain_outcome) and is_categorical(table[outcome]):
        require_one_number(table, outcome, "outcome")
        y = as_number(table[outcome])[:, None]
    else:
        y, _ = _matrix(formula.outcome, table)
    x, names = _matrix(formula.terms, table)
    if y.shape[1] != 1 or not names:
        raise formula_error(
            "It needs one numeric or two-valued outcome before ~, and a term after."
        )
    return y[:, 0], x, names


def finite_matrices(formula: Formula, table: pd.DataFrame) -> tuple[Array, Array, list[str]]:
    """As `model_matrices`, but an undefined value is an error."""
    y, x, names = model_matrices(formula, table)
    finite = np.isfinite(np.column_stack([y, x])).all(axis=0)
    if undefined := [["the outcome", *names][column] for column in np.flatnonzero(~finite)]:
        raise formula_error(
            f"{quoted(undefined)} is undefined in some rows, as log(0) is. Change it or, if "
            "imputed values are the cause, keep them in range by a rule such as 'x > 0'."
        )
    return y, x, names


def _matrix(terms: tuple[Term, ...], table: pd.DataFrame) -> tuple[Array, list[str]]:
    design = Design.learn(terms, table)
    return design.matrix(design.arrays(table), len(table)), design.names
