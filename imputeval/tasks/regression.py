"""Linear, logistic and Poisson regression, by statsmodels."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from typing import Any, Literal

import numpy as np
import pandas as pd

from imputeval.core.context import AnalysisModel
from imputeval.core.errors import InputError, KeyedInputError, quoted, require_columns
from imputeval.core.protocols import Array, Estimate
from imputeval.formulas.categories import sorted_levels
from imputeval.formulas.design import require_distinct_names
from imputeval.formulas.syntax import parse
from imputeval.formulas.terms import Formula
from imputeval.tables.matrix import is_categorical
from imputeval.tasks.formula import finite_matrices, model_matrices
from imputeval.tasks.standardised import StandardisedDesign
from imputeval.tasks.variables import as_number, check_roles, covariate_matrix

# A larger standard error, in log odds or log counts per standard deviation of the covariate,
# shows separation: the maximum likelihood estimate is infinite.
_SEPARATION_SE = 100.0


@dataclass(frozen=True)
class Regression:
    """The coefficients of a `formula`, or of a regression of `outcome` on `covariates`.

    Without a formula, `outcome` defaults to the first column and `covariates` to all the others,
    so that one task can serve several tables, and the intercept is fitted but not reported.
    `weights` and `cluster` name columns. `robust` gives heteroskedasticity-robust standard errors
    (HC1), which sampling weights need; clustered ones are always robust.
    """

    outcome: str | None = None
    covariates: tuple[str, ...] = ()
    family: Literal["linear", "logistic", "poisson"] = "linear"
    formula: str | None = None
    weights: str | None = None
    cluster: str | None = None
    robust: bool = False
    packages = ("statsmodels",)

    def __post_init__(self) -> None:
        if self.formula is not None and (self.outcome or self.covariates):
            raise KeyedInputError(
                "`formula` names the outcome and the covariates. Give it or them.", "formula"
            )

    def model(self, columns: list[str]) -> AnalysisModel | None:
        if self.formula is None:
            return None
        formula = parse(self.formula, ())
        return AnalysisModel(
            formula=self.formula,
            family="cox" if formula.survival else self.family,
            columns=tuple(formula.columns),
            categorical=tuple(formula.categorical_columns),
            group=formula.random.group if formula.random else None,
        )

    def variables(self, table: pd.DataFrame) -> list[str]:
        if formula := self._formula(table):
            named = formula.columns
        else:
            named = [self.outcome or table.columns[0], *(self.covariates or table.columns)]
        return list(dict.fromkeys([*named, *self._weight_and_cluster_columns]))

    def products(self, table: pd.DataFrame) -> dict[str, list[str]]:
        terms = formula.terms if (formula := self._formula(table)) else ()
        return {str(term): term.columns for term in terms if term.is_product}

    def notes(self, table: pd.DataFrame) -> Iterator[str]:
        outcome = self._outcome_column(table)
        is_binary = outcome in table and is_categorical(table[outcome])
        if is_binary and self.family == "linear":
            yield (
                f"{outcome!r} has two values, and the model is linear. For log odds, give the "
                'task as {use: regression, formula: "...", family: logistic}.'
            )
        recoded = is_binary and not self._outcome_keeps_its_values(table)
        if recoded and (event := sorted_levels(table[outcome])[-1]) != 1:
            yield f"The outcome is 1 where {outcome!r} is {event!r}, and 0 elsewhere."
        if self.weights is not None and not (self.robust or self.cluster):
            yield (
                "Standard errors take the weights as precisions. For sampling weights, add "
                "`robust: true`."
            )

    @property
    def description(self) -> str:
        """The model, in words for a paper."""
        covariates = ", ".join(self.covariates) or "all other columns"
        model = self.formula or f"{self.outcome or 'the first column'} on {covariates}"
        weighted = f", weighted by {self.weights}" if self.weights else ""
        errors = ", with heteroskedasticity-robust standard errors" if self.robust else ""
        errors = f", with standard errors clustered by {self.cluster}" if self.cluster else errors
        return (
            f"a {self.family.replace('poisson', 'Poisson')} regression ({model}){weighted}{errors}"
        )

    def check(self, table: pd.DataFrame) -> None:
        for option in ("weights", "cluster"):
            require_columns(filter(None, [getattr(self, option)]), table.columns, option)
        if formula := self._formula(table):
            require_columns(formula.columns, table.columns, "formula")
            used = table[formula.columns]
            # The gaps get neighbouring values, since a faulty formula fails on any values.
            y, x, names = model_matrices(formula, used.ffill().bfill())
            if np.isfinite(x).all() and np.isfinite(y).all():
                StandardisedDesign.of(x, names)
            elif used.notna().all(axis=1).any():
                finite_matrices(formula, used.dropna())
        else:
            check_roles(table, self.covariates, outcome=self.outcome or table.columns[0])

    def estimate(self, table: pd.DataFrame, rng: np.random.Generator) -> dict[str, Estimate]:
        y, x, names = self._matrices(table)
        if self._outcome_keeps_its_values(table):
            y = np.asarray(table[self._outcome_column(table)], dtype=float)
        design = StandardisedDesign.of(x, names)
        if absent := [name for name in names if name not in design.names]:
            warnings.warn(f"{quoted(absent)} has no estimate: it is 0 in every row.", stacklevel=1)
        coefficients, covariance, df = self._fit(y, design, table)
        values, errors = design.in_original_units(coefficients, covariance)
        found = [
            (n, Estimate(v, e, df)) for n, v, e in zip(design.names, values, errors, strict=True)
        ]
        return dict(found if self.formula else found[1:])

    @property
    def _weight_and_cluster_columns(self) -> list[str]:
        return [name for name in (self.weights, self.cluster) if name is not None]

    def _formula(self, table: pd.DataFrame) -> Formula | None:
        if self.formula is None:
            return None
        others = [
            name for name in table.columns.tolist() if name not in self._weight_and_cluster_columns
        ]
        return parse(self.formula, tuple(others))

    def _outcome_column(self, table: pd.DataFrame) -> str | None:
        """None if a formula computes the outcome, as in log(y)."""
        formula = self._formula(table)
        return formula.plain_outcome if formula else self.outcome or table.columns[0]

    def _outcome_keeps_its_values(self, table: pd.DataFrame) -> bool:
        """Whether a two-valued numeric outcome, such as 10 or 50, is not recoded to 0 and 1."""
        if (name := self._outcome_column(table)) not in table or not is_categorical(table[name]):
            return False
        models_amounts = self.family == "poisson" or (
            self.family == "linear" and bool(self.formula)
        )
        return models_amounts and pd.api.types.is_numeric_dtype(table[name].cat.categories)

    def _matrices(self, table: pd.DataFrame) -> tuple[Array, Array, list[str]]:
        if formula := self._formula(table):
            return finite_matrices(formula, table)
        outcome = self.outcome or table.columns[0]
        covariates, names = covariate_matrix(
            table, self.covariates, outcome, *self._weight_and_cluster_columns
        )
        require_distinct_names(names, "covariates")
        x = np.column_stack([np.ones(len(table)), covariates])
        return as_number(table[outcome]), x, ["Intercept", *names]

    def _fit(
        self, y: Array, design: StandardisedDesign, table: pd.DataFrame
    ) -> tuple[Array, Array, float]:
        """The coefficients, their covariance and the degrees of freedom."""
        weights = np.ones(len(y)) if self.weights is None else _weights(table[self.weights])
        used = weights > 0
        y, x, weights = y[used], design.x[used], weights[used]
        model = self._model(y, x, weights)
        rows, df = len(y), len(y) - x.shape[1]
        if self.cluster is not None:
            groups = pd.factorize(table[self.cluster][used])[0]
            if not groups.max():
                raise InputError(f"{self.cluster!r} has one value, so it marks no clusters.")
            fit, df = model.fit(cov_type="cluster", cov_kwds={"groups": groups}), groups.max()
        else:
            fit = model.fit(cov_type="HC0" if self.robust else "nonrobust")
        separated = (
            self.family == "logistic"
            and np.isin(y, (0, 1)).all()
            and np.allclose(fit.mu, y, atol=1e-6)
        )
        if separated or not getattr(fit, "converged", True):
            raise InputError("The fit did not converge: a term may predict the outcome perfectly.")
        if self.family != "linear":
            # The mean weight is taken out, so that the weights' unit does not matter.
            errors = np.sqrt(np.diag(fit.normalized_cov_params) * weights.mean())
            _warn_of_separation(design.names, errors)
        # This factor turns HC0 into HC1. statsmodels corrects clustered errors itself.
        correction = rows / df if self.robust and self.cluster is None else 1
        return fit.params, fit.cov_params() * correction, float(df)

    def _model(self, y: Array, x: Array, weights: Array) -> Any:
        if self.family == "linear":
            from statsmodels.regression.linear_model import WLS

            # `hasconst` skips a slow search for a constant column, which only R² needs.
            return WLS(y, x, weights, hasconst=False)
        from statsmodels.genmod.families import Binomial, Poisson
        from statsmodels.genmod.generalized_linear_model import GLM

        if self.family == "logistic" and (y.min() < 0 or y.max() > 1):
            raise InputError("The outcome is not between 0 and 1. Make the column categorical.")
        if y.min() < 0:
            raise InputError(
                "The outcome has negative values, which no count has. Add a rule, or shift less."
            )
        return GLM(
            y, x, Binomial() if self.family == "logistic" else Poisson(), var_weights=weights
        )


def _warn_of_separation(names: list[str], standard_errors: Array) -> None:
    too_large = compress(names, standard_errors > _SEPARATION_SE)
    if separated := [name for name in too_large if name != "Intercept"]:
        warnings.warn(
            f"The estimates of {quoted(separated)} mean nothing: a term predicts the outcome "
            "perfectly in some rows, as a level without events does. Merge or drop it.",
            stacklevel=1,
        )


def _weights(column: pd.Series) -> Array:
    with suppress(ValueError):  # text is no number
        weights = np.asarray(column, dtype=float)
        if (weights >= 0).all():
            return weights
    raise InputError(f"The weights {column.name!r} must be numbers of 0 or more.")
