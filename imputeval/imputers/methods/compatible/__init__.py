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
from imputeval.tables.matrix import Matrix

Family = Literal["linear", "logistic", "poisson", "cox", "ordinal", "multinomial"]


@dataclass(frozen=True)
class Compatible:
    """Fill each gap in agreement with the model that will be fitted, curves and products included.

    The model is that of `analyse`, or else `formula` with its `family`. In each of `sweeps` sweeps:

    1. Draw the parameters of the outcome model: the formula's terms and the table's other columns.
    2. For each incomplete predictor, draw a model of it given the other predictors, without the
       outcome. Levels and heaped values follow a logistic model. Other numbers follow a regression,
       on normal scores if that fits better, whose residuals may be a mixture of normals.
    3. For each gap, list candidates: the current value, every level, and proposals that reach
       beyond the observed values.
    4. Pick one in proportion to its probability under step 2 times the outcome's likelihood.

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
        matrix, ordinary = Matrix.of(table), MiceHybrid()
        try:
            sampler = Sampler(matrix, self._model(context), context, ordinary, rng)
        except NotApplicableError as reason:
            warnings.warn(f"Some gaps were filled as by mice_hybrid: {reason}", stacklevel=1)
            return ordinary.impute(table, rng)
        return sampler.run(self.sweeps).frame()

    def _model(self, context: Context) -> AnalysisModel:
        if context.wide:
            raise NotApplicableError("they are imputed with one row a group, and the model is not.")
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
