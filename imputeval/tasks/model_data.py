"""From a table and a regression's options to the numbers that a family fits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, KeyedInputError, quoted
from imputeval.core.protocols import Array
from imputeval.formulas import outcomes
from imputeval.formulas.design import require_distinct_names
from imputeval.formulas.expressions import formula_error
from imputeval.formulas.terms import Formula
from imputeval.rules.language.subset import in_subset
from imputeval.tables.matrix import is_categorical
from imputeval.tasks.families.shared import ModelData
from imputeval.tasks.formula import DesignMatrix, FittedRows, require_finite
from imputeval.tasks.standardised import StandardisedDesign
from imputeval.tasks.variables import covariate_matrix

CATEGORICAL_FAMILIES = ("ordinal", "multinomial")


@dataclass(frozen=True, kw_only=True)
class Specification:
    """With `covariates`, those columns take the place of the formula's terms."""

    formula: Formula
    covariates: Sequence[str] | None
    family: str
    weights: str | None
    cluster: str | None
    robust: bool
    subset: str | None

    def rows(self, table: pd.DataFrame, reference: pd.DataFrame) -> FittedRows:
        """The rows of the subset that have a weight."""
        if self.subset is not None:
            table = table[in_subset(self.subset, table) == 1]
            if table.empty:
                raise KeyedInputError(f"No row meets the subset {self.subset!r}.", "subset")
            known = in_subset(self.subset, reference) == 1
            reference = reference[known] if known.any() else reference
        weighted = reference
        if self.weights is not None:
            table = table[_weights(table[self.weights]) > 0]
            if table.empty:
                raise KeyedInputError(f"Every weight in {self.weights!r} is 0.", "weights")
            weighted = reference[_weights(reference[self.weights]) != 0]
        is_narrowed = self.subset is not None or len(weighted) < len(reference)
        return FittedRows(table, reference, [weighted, table] if is_narrowed else [])

    def outcome_keeps_its_values(self, table: pd.DataFrame) -> bool:
        """Whether a two-valued numeric outcome, such as 10 or 50, is not recoded to 0 and 1."""
        if (name := self.formula.plain_outcome) not in table or not is_categorical(table[name]):
            return False
        models_amounts = self.family == "poisson" or (
            self.family == "linear" and self.covariates is None
        )
        return models_amounts and pd.api.types.is_numeric_dtype(table[name].cat.categories)

    def matrices(self, rows: FittedRows) -> tuple[Array, list[str], DesignMatrix]:
        """The outcome, its levels if the family has any, and the design matrix."""
        formula, table = self.formula, rows.table
        levels: list[str] = []
        if formula.survival:
            y = outcomes.survival_outcome(formula, table)[1]
        elif self.family in CATEGORICAL_FAMILIES:
            y, levels = rows.outcome_levels(formula, self.family)
        else:
            y = rows.outcome(formula)
            if self.outcome_keeps_its_values(table):
                y = np.asarray(table[formula.plain_outcome], dtype=float)
        if self.covariates is not None:
            return y, levels, _covariate_columns(rows, self.covariates)
        if not formula.terms:
            raise formula_error("It needs a term after ~.")
        if self.family == "ordinal" and formula.terms[0].factors:
            raise formula_error(
                "An ordinal model's cut points are its intercepts. Drop the 0 or -1."
            )
        return y, levels, rows.columns(formula.terms, formula)

    def data(self, rows: FittedRows, may_be_collinear: bool = False) -> tuple[ModelData, list[str]]:
        """What the family fits, and notes for the user."""
        formula, table = self.formula, rows.table
        y, levels, columns = self.matrices(rows)
        offset = outcomes.offset(formula, table)
        require_finite(np.c_[y, offset, columns.x], ["the outcome", "the offset", *columns.names])
        design = StandardisedDesign.of(columns.x, columns.names, may_be_collinear=may_be_collinear)
        notes, known = list(columns.notes), {*design.names, *design.inestimable}
        if design.inestimable:
            notes.append(
                f"{quoted(design.inestimable)} has no estimate in a fit whose rows make it "
                "collinear, as when the reference level is not among them."
            )
        if absent := [name for name in columns.names if name not in known]:
            notes.append(f"{quoted(absent)} has no estimate in a fit where it is 0 in every row.")
        random = None
        if formula.random:
            effects = rows.columns(formula.random.terms, formula)
            require_finite(effects.x, effects.names)
            random = StandardisedDesign.of(effects.x, effects.names)
        data = ModelData(
            formula=formula,
            table=table,
            y=y,
            levels=levels,
            design=design,
            terms=columns.terms,
            offset=offset,
            weights=np.ones(len(y)) if self.weights is None else _weights(table[self.weights]),
            clusters=None if self.cluster is None else _clusters(table[self.cluster]),
            robust=self.robust,
            random=random,
        )
        return data, notes


def _covariate_columns(rows: FittedRows, covariates: Sequence[str]) -> DesignMatrix:
    table, notes, terms = rows.table, [], {}
    for name in covariates:
        if is_categorical(column := table[name]):
            occurring = {level for other in rows.occurring for level in other[name].unique()}
            if rows.occurring and (
                absent := [c for c in column.cat.categories if c not in occurring]
            ):
                table = table.assign(**{name: column.cat.remove_categories(absent)})
                notes.append(f"{name!r} has no fitted row at {quoted(absent)}, so that is dropped.")
            terms[name] = covariate_matrix(table.iloc[:1], [name])[1]
    x, names = covariate_matrix(table, covariates)
    require_distinct_names(names := ["Intercept", *names], "covariates")
    return DesignMatrix(np.c_[np.ones(len(table)), x], names, terms, notes)


def _clusters(column: pd.Series) -> Array:
    codes: Array = pd.factorize(column)[0]
    if not codes.max():
        raise InputError(f"{column.name!r} has one value, so it marks no clusters.")
    return codes


def _weights(column: pd.Series) -> Array:
    with suppress(ValueError):  # text is no number
        weights = np.asarray(column, dtype=float)
        if not (weights < 0).any():
            return weights
    raise InputError(f"The weights {column.name!r} must be numbers of 0 or more.")
