"""Double machine learning (Chernozhukov et al., 2018), by DoubleML."""

import warnings
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from imputeval.core.options import Bounds
from imputeval.core.protocols import Estimate
from imputeval.core.seeds import integer_seed
from imputeval.tasks.learners import Learner, nuisance_model
from imputeval.tasks.variables import as_number, check_roles, covariate_matrix

_FEW_ROWS_FOR_TREES = 1_000


@dataclass(frozen=True)
class DmlPlr:
    """The effect of `treatment` on `outcome` in DoubleML's partially linear model.

    1. Split the rows at random into `folds`.
    2. In each fold, predict the outcome and the treatment from the `covariates` (by default, all
       other columns), with a `learner` that is fitted on the other folds.
    3. Regress the outcome's residuals on the treatment's residuals.

    All imputers and the complete table share the folds and the learners' seeds. The learners have
    the settings of the paper's 401(k) study, adapted to the table's size. Only `lasso` tunes
    itself, and it is also given the covariates' squares.

    Reference: Chernozhukov et al. (2018), The Econometrics Journal 21, C1-C68.
    """

    outcome: str
    treatment: str
    covariates: tuple[str, ...] = ()
    learner: Learner = "lasso"
    folds: Annotated[int, Bounds(ge=2, le=100)] = 3
    packages = ("doubleml", "scikit-learn", "xgboost")

    def check(self, table: pd.DataFrame) -> None:
        check_roles(table, self.covariates, outcome=self.outcome, treatment=self.treatment)

    def variables(self, table: pd.DataFrame) -> list[str]:
        return list(dict.fromkeys([self.outcome, self.treatment, *(self.covariates or table)]))

    def estimate(self, table: pd.DataFrame, rng: np.random.Generator) -> dict[str, Estimate]:
        import doubleml

        y, d = as_number(table[self.outcome]), as_number(table[self.treatment])
        x, _ = covariate_matrix(table, self.covariates, self.outcome, self.treatment)
        if self.learner == "lasso":
            x = np.hstack([x, x[:, [len(np.unique(column)) > 2 for column in x.T]] ** 2])
        elif len(y) < _FEW_ROWS_FOR_TREES:
            warnings.warn(
                f"With under {_FEW_ROWS_FOR_TREES:,} rows the {self.learner} learner fits poorly, "
                "which can bias the estimate. Compare it with `learner: lasso`.",
                stacklevel=2,
            )
        # DoubleML would draw its folds from numpy's global state.
        fold, seed = rng.permutation(len(y)) % self.folds, integer_seed(rng)
        splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(self.folds)]
        # DoubleML accepts a classifier only for 0s and 1s. Imputed values may lie between them.
        binary = set(np.unique(d)) == {0.0, 1.0}
        model = doubleml.DoubleMLPLR(
            doubleml.DoubleMLData.from_arrays(x, y, d),
            nuisance_model(self.learner, "outcome", x, y, seed, classify=False),
            nuisance_model(self.learner, "treatment", x, d, seed, classify=binary),
            draw_sample_splitting=False,
        )
        model.set_sample_splitting(splits).fit()
        return {self.treatment: Estimate(float(model.coef[0]), float(model.se[0]))}
