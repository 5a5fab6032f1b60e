"""The task `predict`."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.errors import NotApplicableError
from imputeval.core.options import Bounds
from imputeval.core.protocols import Estimate
from imputeval.predicting.folds import held_out, make_folds
from imputeval.predicting.learners import IN_WORDS, Learner, features_of, predictions
from imputeval.predicting.metrics import MetricName
from imputeval.predicting.target import Target
from imputeval.tables.matrix import Matrix


@dataclass(frozen=True)
class Predict:
    """How well a learner predicts the `target` from all other columns, in held-out rows.

    1. Leave out the rows without a target, and split the others into `folds`, as the score
       `prediction` does. All imputers and the complete table share the folds.
    2. Predict each fold with a `learner` that is fitted to the other rows.
    3. Give the `metric`, by default `rmse` or `log_loss`, with its standard error over the rows,
       or over the groups.

    The target is kept from every imputer, so none of it leaks into the fills. The table is imputed
    once, before it is split, so the imputer has seen the other columns of the held-out rows. The
    learner gets no indicators of the gaps. The standard error takes the fitted learners as given,
    and rows of a single series as independent.
    """

    target: str | None = None
    learner: Learner = "linear"
    metric: MetricName | None = None
    folds: Annotated[int, Bounds(ge=2, le=100)] = 5
    needs_target = True
    packages = ("scikit-learn", "xgboost")

    @property
    def predicts(self) -> str | None:
        return self.target

    @property
    def description(self) -> str:
        return f"{IN_WORDS[self.learner]}, judged by {self.folds}-fold cross-validation"

    def estimate(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> dict[str, Estimate]:
        if (name := self.target or context.target) is None:
            raise NotApplicableError("There is nothing to predict. Name a column with --target.")
        target, matrix = Target.of(table[name], self.metric), Matrix.of(table.drop(columns=name))
        folds = make_folds(target, self.folds, context, rng)
        predicted = [
            predictions(self.learner, features_of(matrix, fold.training), target, fold)
            for fold in folds
        ]
        value, influence = target.measure(held_out(folds), np.concatenate(predicted))
        if context.groups is not None and context.groups.any():
            influence = np.bincount(context.groups, influence)
        return {target.metric: Estimate(value, float(np.linalg.norm(influence)))}
