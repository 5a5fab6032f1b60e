"""The imputer `compatible`."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from imputeval.core.context import NO_CONTEXT, AnalysisModel, Context
from imputeval.core.errors import KeyedInputError, NotApplicableError
from imputeval.core.options import Count
from imputeval.imputers.methods.compatible.sampler import Sampler
from imputeval.imputers.methods.mice.mice_hybrid import MiceHybrid
from imputeval.rules.language.subset import in_subset, subset_columns
from imputeval.tables.matrix import Matrix

Family = Literal["linear", "logistic", "poisson", "cox", "ordinal", "multinomial"]


@dataclass(frozen=True)
class Compatible:
    """Fill each gap compatibly with the analysis model, including its nonlinear terms and products.

    The model is that of `analyse`, or else `formula` with its `family`. In each of `sweeps` sweeps:

    1. Draw the parameters of the outcome model: the formula's terms and the table's other columns.
    2. For each incomplete predictor, draw a model of it given the other predictors, without the
       outcome. Levels and heaped values follow a logistic model. Other numbers follow a regression,
       on normal scores if that fits better, whose residuals may be a mixture of normals.
    3. For each gap, list candidates: the current value, every level, and proposals that reach
       beyond the observed values.
    4. Pick one in proportion to its probability under step 2 times the outcome's likelihood.
       Another column that follows the model's curves counts here too, as a further outcome.

    Last, draw missing outcomes from the outcome model. `mice_hybrid` fills what is left, such as
    survival times. It fills the whole table, with a note, where there is no model to follow.

    Reference: Bartlett, Seaman, White and Carpenter (2015), Statistical Methods in Medical Research
    24(4).
    """

    formula: str | None = None
    family: Family | None = None
    sweeps: Count = 15
    poolable = True
    uses_model = True
    long_form = False

    def __post_init__(self) -> None:
        if self.family and self.formula is None:
            raise KeyedInputError("`family` needs a `formula`. Give both, or neither.", "family")

    def impute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> pd.DataFrame:
        try:
            model = self._model(context)
            if model.subset is not None:
                return self._within_subset(table, model, model.subset, context, rng)
            return self._sampled(Matrix.of(table), model, context, rng).frame()
        except NotApplicableError as reason:
            warnings.warn(f"Some gaps were filled as by mice_hybrid: {reason}", stacklevel=1)
            return MiceHybrid().impute(table, rng)

    def _sampled(
        self, matrix: Matrix, model: AnalysisModel, context: Context, rng: np.random.Generator
    ) -> Matrix:
        return Sampler(matrix, model, context, MiceHybrid(), rng).run(self.sweeps)

    def _within_subset(
        self,
        table: pd.DataFrame,
        model: AnalysisModel,
        subset: str,
        context: Context,
        rng: np.random.Generator,
    ) -> pd.DataFrame:
        """Impute all rows without the model, and then those that it holds for again, with it."""
        names = subset_columns(subset)
        if absent := [name for name in names if name not in table]:
            raise NotApplicableError(f"the subset's {absent[0]!r} is not among its columns.")
        first = MiceHybrid().impute(table, rng)
        rows, filled = np.flatnonzero(in_subset(subset, first) == 1), Matrix.of(first)
        gaps = table.isna().to_numpy()[rows]
        gaps = gaps & ~gaps.all(axis=0) & ~table.columns.isin(names)
        if gaps.any():
            part = filled.with_values(np.where(gaps, np.nan, filled.values[rows]))
            filled.values[rows] = self._sampled(part, model, context.of_rows(rows), rng).values
        return filled.frame()

    def _model(self, context: Context) -> AnalysisModel:
        if context.wide_form:
            raise NotApplicableError("the model does not apply to a table with one row a group.")
        if self.formula is not None:
            own = AnalysisModel(formula=self.formula, family=self.family or "linear")
            is_analysed = context.model and context.model.formula == self.formula
            return (
                replace(own, subset=context.model.subset) if context.model and is_analysed else own
            )
        if context.model is None:
            raise NotApplicableError(
                "there is no model to follow. Give `analyse` a formula, or the imputer one."
            )
        return context.model
