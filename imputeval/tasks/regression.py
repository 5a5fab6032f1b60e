"""The task `regression`: its options, and what it tells the host. families/ has the models."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from imputeval.core.context import AnalysisModel
from imputeval.core.errors import InputError, KeyedInputError, require_columns
from imputeval.core.fits import Fit
from imputeval.core.protocols import Array
from imputeval.formulas import outcomes
from imputeval.formulas.categories import sorted_levels
from imputeval.formulas.expressions import Column
from imputeval.formulas.syntax import parse, spell
from imputeval.formulas.terms import Formula, Term
from imputeval.rules.language.subset import in_subset, subset_columns
from imputeval.tables.matrix import is_categorical
from imputeval.tasks.families import cox, glm, linear, mixed, multinomial, ordinal
from imputeval.tasks.families.shared import ModelData
from imputeval.tasks.model_data import CATEGORICAL_FAMILIES, Specification
from imputeval.tasks.standardised import StandardisedDesign
from imputeval.tasks.variables import check_roles


@dataclass(frozen=True)
class _Family:
    fit: Callable[[ModelData], Fit]
    title: str
    refuses: tuple[str, ...] = ()


_FAMILIES = {
    "linear": _Family(linear.fit, "a linear regression"),
    "logistic": _Family(glm.fit_logistic, "a logistic regression"),
    "poisson": _Family(glm.fit_poisson, "a Poisson regression"),
    "ordinal": _Family(ordinal.fit, "a proportional odds regression", ("weights",)),
    "multinomial": _Family(
        multinomial.fit, "a multinomial logistic regression", ("weights", "offset")
    ),
    "cox": _Family(cox.fit, "a Cox regression with Efron's method for ties", ("weights",)),
    "mixed": _Family(mixed.fit, "a linear mixed model by REML", ("weights", "cluster", "robust")),
}


@dataclass(frozen=True)
class Regression:
    """The coefficients of a `formula`, or of a regression of `outcome` on `covariates`.

    `Surv(time, event) ~ x` is a Cox model, and `y ~ x + (1 | g)` a linear mixed model.
    Without a formula, `outcome` defaults to the first column and `covariates` to all the others,
    so that one task can serve several tables, and the intercept is fitted but not reported.
    `weights` and `cluster` name columns. `robust` gives heteroskedasticity-robust standard errors
    (HC1), which sampling weights need; clustered ones are always robust. `offset` is a column or
    an expression such as `log(years)`. `subset` is a condition in the language of rules, such as
    `week == 12`: the model is fitted to those rows, and all rows inform the imputation.
    """

    outcome: str | None = None
    covariates: tuple[str, ...] = ()
    family: Literal["linear", "logistic", "poisson", "ordinal", "multinomial", "cox"] = "linear"
    formula: str | None = None
    weights: str | None = None
    cluster: str | None = None
    robust: bool = False
    offset: str | None = None
    subset: str | None = None
    packages = ("statsmodels",)

    def __post_init__(self) -> None:
        if self.formula is not None and (self.outcome or self.covariates):
            raise KeyedInputError(
                "`formula` names the outcome and the covariates. Give it or them.", "formula"
            )

    def model(self, columns: list[str]) -> AnalysisModel | None:
        if self.formula is None and self.outcome is None:
            return None
        text = self._text(columns)
        formula = parse(text, ())  # a dot names no column, so identifiers stay set aside
        outcome = formula.outcome_columns if self._has_levels else []
        return AnalysisModel(
            formula=text,
            family="cox" if formula.survival else self.family,
            columns=tuple(formula.columns),
            categorical=(*formula.categorical_columns, *outcome),
            group=formula.random.group if formula.random else None,
            subset=self.subset,
        )

    def variables(self, table: pd.DataFrame) -> list[str]:
        model = self._specification(table)
        named = [*model.formula.columns, *(model.covariates or ()), *self._design_columns]
        return list(dict.fromkeys([*named, *(subset_columns(self.subset) if self.subset else ())]))

    @property
    def identifiers(self) -> list[str]:
        random = parse(self.formula, ()).random if self.formula else None
        return [name for name in (self.cluster, random and random.group) if name]

    def rows(self, table: pd.DataFrame) -> Array:
        return np.ones(len(table)) if self.subset is None else in_subset(self.subset, table)

    def products(self, table: pd.DataFrame) -> dict[str, list[str]]:
        terms = self._specification(table).formula.terms
        return {str(term): term.columns for term in terms if term.is_product}

    def notes(self, table: pd.DataFrame) -> Iterator[str]:
        model = self._specification(table)
        outcome = model.formula.plain_outcome
        if outcome in table and is_categorical(table[outcome]):
            levels = sorted_levels(table[outcome])
            if self.family == "linear":
                yield (
                    f"{outcome!r} has two values, and the model is linear. For log odds, give the "
                    'task as {use: regression, formula: "...", family: logistic}.'
                )
            is_recoded = not (self._has_levels or model.outcome_keeps_its_values(table))
            if is_recoded and levels[-1] != 1:
                yield f"The outcome is 1 where {outcome!r} is {levels[-1]!r}, and 0 elsewhere."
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
        family = _FAMILIES[self._family(parse(self.formula or "y ~ 1", ()))]
        details = [f"{family.title} ({model})"]
        if self.offset:
            details.append(f"with the offset {self.offset}")
        if self.subset:
            details.append(f"restricted to the rows where {self.subset}")
        if self.weights:
            details.append(f"weighted by {self.weights}")
        if self.cluster:
            details.append(f"with standard errors clustered by {self.cluster}")
        elif self.robust:
            details.append("with heteroskedasticity-robust standard errors")
        return ", ".join(details)

    def check(self, table: pd.DataFrame) -> None:
        for option, name in (("weights", self.weights), ("cluster", self.cluster)):
            require_columns([name] if name else [], table.columns, option)
        model = self._specification(table)
        self._check_options(model.formula)
        if self.formula is None:
            outcome = self.outcome or table.columns[0]
            check_roles(table, self.covariates, self._has_levels, outcome=outcome)
        require_columns(model.formula.columns, table.columns, "formula")
        used = table[[name for name in self.variables(table) if name in table]]
        if self.subset is not None:
            in_subset(self.subset, table)
        # The gaps get neighbouring values, since a faulty formula fails on any values.
        rows = model.rows(used.ffill().bfill(), used)
        y, _, columns = model.matrices(rows)
        if np.isfinite(np.c_[y, columns.x, outcomes.offset(model.formula, rows.table)]).all():
            if self.formula is not None:
                StandardisedDesign.of(columns.x, columns.names)
        elif len(complete := used.loc[rows.table.index].dropna()):
            model.data(replace(rows, table=complete))

    def estimate(
        self, table: pd.DataFrame, rng: np.random.Generator, reference: pd.DataFrame | None = None
    ) -> Fit:
        model = self._specification(table)
        rows = model.rows(table, table if reference is None else reference)
        # `check` refuses a formula that is collinear on the whole table. What is left is rare
        # levels, which the complete cases or one imputation may lack.
        data, notes = model.data(rows, reference is not None and self.formula is not None)
        fit = _FAMILIES[self._family(model.formula)].fit(data)
        fit.notes += notes
        unreported = ["Intercept"] if self.formula is None else data.design.inestimable
        fit.drop(
            [*unreported, *(f"{level}: {name}" for level in data.levels for name in unreported)]
        )
        if "Intercept" in data.design.inestimable:
            fit.drop(ordinal.cut_point_names(data.levels))
        if not fit:
            raise InputError(f"No coefficient has an estimate. {' '.join(notes)}")
        return fit

    @property
    def _design_columns(self) -> list[str]:
        return [name for name in (self.weights, self.cluster) if name is not None]

    @property
    def _has_levels(self) -> bool:
        return self.family in CATEGORICAL_FAMILIES

    def _text(self, columns: Sequence[str]) -> str:
        """The whole model as a formula."""
        terms = " + ".join(map(spell, self.covariates)) or "."
        text = f"{spell(self.outcome or '')} ~ {terms}" if self.formula is None else self.formula
        return text + self._offset_term(columns)

    def _offset_term(self, columns: Sequence[str]) -> str:
        if self.offset is None:
            return ""
        return f" + offset({spell(self.offset) if self.offset in columns else self.offset})"

    def _specification(self, table: pd.DataFrame) -> Specification:
        columns = table.columns.tolist()
        others = [name for name in columns if name not in self._design_columns]
        covariates = None
        if self.formula is not None:
            formula = parse(self._text(columns), tuple(others))
        else:
            outcome = Term((Column(self.outcome or columns[0]),))
            formula = replace(parse("y ~ 1" + self._offset_term(columns), ()), outcome=(outcome,))
            covariates = self.covariates or [n for n in others if n not in formula.columns]
        return Specification(
            formula=formula,
            covariates=covariates,
            family=self.family,
            weights=self.weights,
            cluster=self.cluster,
            robust=self.robust,
            subset=self.subset,
        )

    def _family(self, formula: Formula) -> str:
        return "cox" if formula.survival else "mixed" if formula.random else self.family

    def _check_options(self, formula: Formula) -> None:
        if formula.random and (formula.survival or self.family != "linear"):
            raise KeyedInputError(
                "Only a linear model takes random effects. Drop them, and give "
                f"--group {formula.random.group} for clustered standard errors.",
                "formula",
            )
        if self.family == "cox" and not formula.survival:
            raise KeyedInputError("A Cox model's outcome is Surv(time, event).", "formula")
        if formula.survival and self.family not in ("linear", "cox"):
            raise KeyedInputError("Surv() makes it a Cox model. Drop `family`.", "family")
        family = self._family(formula)
        given = {
            "weights": self.weights,
            "cluster": self.cluster,
            "robust": self.robust,
            "offset": formula.offsets,
        }
        for option in _FAMILIES[family].refuses:
            if given[option]:
                raise KeyedInputError(
                    f"The {family} model takes no `{option}`. Drop it, or in Python give a "
                    "function of your own.",
                    option,
                )
