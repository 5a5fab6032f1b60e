"""The imputer that `analyse` takes when none is named.

docs/explanation/evidence/validity.md has the evidence.

No ranking is run: a score on the table's cells foretells an interval's coverage poorly.
"""

from dataclasses import dataclass, replace
from typing import Self

from imputeval.core import defaults, options, specs
from imputeval.core.context import AnalysisModel
from imputeval.core.errors import quoted
from imputeval.core.notes import Note
from imputeval.core.registry import Registry
from imputeval.core.specs import Component
from imputeval.core.traits import ImputerTraits
from imputeval.dependent_rows.wide import WideForm
from imputeval.experiment.cases import Case
from imputeval.formulas.expressions import columns_in
from imputeval.formulas.syntax import parse
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix


@dataclass(frozen=True)
class ModelGaps:
    """Where the gaps meet the user's model.

    Attributes:
        curves: Each nonlinear term or product, with the columns that it is made of.
        predictors: The predictors that have gaps.
        in_outcome: Whether the outcome has gaps.
        is_survival: Whether it is a Cox model.
        is_rescaled: Whether the outcome is transformed, or has an offset.
    """

    curves: dict[str, list[str]]
    predictors: list[str]
    in_outcome: bool
    is_survival: bool
    is_rescaled: bool

    @classmethod
    def of(cls, model: AnalysisModel, case: Case, incomplete: set[str]) -> Self:
        formula = parse(model.formula, tuple(case.incomplete.columns))
        named = columns_in(*(f for term in formula.terms for f in term.factors), *formula.offsets)
        curves = {str(term): term.columns for term in formula.terms if term.is_nonlinear}
        return cls(
            curves | curves_by_rule(case.rules, named),
            [name for name in named if name in incomplete],
            bool(incomplete & set(formula.outcome_columns)),
            formula.survival is not None,
            bool(formula.offsets) or any(term.is_nonlinear for term in formula.outcome),
        )


def curves_by_rule(rule_set: RuleSet, names: list[str]) -> dict[str, list[str]]:
    """Those of the columns that a rule makes a nonlinear function of others."""
    return {
        equation.target: equation.columns
        for equation in rule_set.equations
        if equation.target and equation.target in names and equation.linear is None
    }


def is_short_panel(case: Case) -> bool:
    return WideForm.of(Matrix.of(case.incomplete), case.context) is not None


def default_imputer(case: Case, incomplete: set[str], registry: Registry) -> tuple[Component, Note]:
    """`incomplete` are the columns with gaps that the rules leave to an imputer."""
    name, reason = _choice(case, incomplete)
    note = Note("choice", f"Chose {name}, {reason}. -i names others.", imputer=name)
    return specs.resolve_one("imputers", name, registry), note


def _choice(case: Case, incomplete: set[str]) -> tuple[str, str]:
    if is_short_panel(case):
        return (
            defaults.POOLABLE_IMPUTER,
            "with one row a group, so that each visit informs the rest",
        )
    model, by_model = case.context.model, "which imputes in agreement with the model, as "
    # Columns of the group are imputed once a group, where the model does not apply.
    by_row = incomplete - set(case.rules.constant)
    gaps = ModelGaps.of(model, case, by_row) if model else None
    if gaps and (curved := [t for t, names in gaps.curves.items() if by_row & set(names)]):
        return defaults.MODEL_IMPUTER, f"{by_model}gaps enter it through {quoted(curved)}"
    if gaps and gaps.predictors and gaps.is_survival:
        return defaults.MODEL_IMPUTER, f"{by_model}a Cox model's predictors have gaps"
    if case.context.times is not None:
        return defaults.SERIES_IMPUTER, "which draws each gap given the values before and after it"
    if gaps and gaps.curves and (gaps.predictors or gaps.in_outcome):
        return defaults.MODEL_IMPUTER, f"{by_model}other imputers may miss {quoted(gaps.curves)}"
    if gaps and gaps.is_rescaled and (gaps.predictors or gaps.in_outcome):
        return defaults.MODEL_IMPUTER, f"{by_model}it transforms the outcome or has an offset"
    return defaults.POOLABLE_IMPUTER, "whose intervals hold on straight, skewed and curved data"


def with_model(imputer: Component, model: AnalysisModel | None, registry: Registry) -> Component:
    """Write the model into the spec of an imputer that takes one and was given none.

    `impute` with that spec then writes the very tables that `analyse` pools.
    """
    use = imputer.spec["use"]
    if not (model and isinstance(use, str) and ImputerTraits.of(imputer.build()).uses_model):
        return imputer
    takes = options.parameters(registry.find("imputers", use).factory)
    if not {"formula", "family"} <= set(takes) or imputer.options.get("formula"):
        return imputer
    family = {} if model.family in ("linear", "cox") else {"family": model.family}
    spec = {**imputer.spec, "formula": model.formula, **family}
    return replace(specs.resolve_one("imputers", spec, registry), label=imputer.label)
