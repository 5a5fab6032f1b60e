"""Linear and logistic regression, by statsmodels."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError
from imputeval.core.protocols import Estimate
from imputeval.tables.matrix import standardised
from imputeval.tasks.variables import as_number, check_roles, covariate_matrix


@dataclass(frozen=True)
class Regression:
    """The coefficients of a regression of `outcome` on `covariates` (by default, all the others).

    `outcome` defaults to the first column, so that one task can serve several tables. The intercept
    is fitted but not reported.
    """

    outcome: str | None = None
    covariates: tuple[str, ...] = ()
    family: Literal["linear", "logistic"] = "linear"
    packages = ("statsmodels",)

    def check(self, table: pd.DataFrame) -> None:
        check_roles(table, self.covariates, outcome=self.outcome or table.columns[0])

    def estimate(self, table: pd.DataFrame, rng: np.random.Generator) -> dict[str, Estimate]:
        from statsmodels.genmod.families import Binomial
        from statsmodels.genmod.generalized_linear_model import GLM
        from statsmodels.regression.linear_model import OLS

        outcome = self.outcome or table.columns[0]
        y, covariates = as_number(table[outcome]), covariate_matrix(table, self.covariates, outcome)
        # statsmodels takes a column in tiny units for a zero one, so fit in standard units.
        x = np.column_stack([np.ones(len(y)), standardised(covariates.to_numpy())])
        if np.linalg.matrix_rank(x) < x.shape[1] or len(y) <= x.shape[1]:
            raise InputError("The covariates are collinear or outnumber the rows. Name fewer.")
        if self.family == "logistic" and (y.min() < 0 or y.max() > 1):
            raise InputError(f"{outcome!r} is not between 0 and 1. Make the column categorical.")
        fit = (OLS(y, x) if self.family == "linear" else GLM(y, x, Binomial())).fit()
        spreads = covariates.std(ddof=0)
        return {
            name: Estimate(value / spreads[name], se / spreads[name], fit.df_resid)
            for name, value, se in zip(covariates, fit.params[1:], fit.bse[1:], strict=True)
        }
