"""The imputer `autoregression`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.options import Count
from imputeval.core.protocols import Imputer


@dataclass(frozen=True)
class Autoregression:
    """Draw a series' gaps from a Bayesian vector autoregression, given the values around them.

    1. Impute the columns of the group once a group, and columns of levels by a Markov chain.
    2. Put the numeric columns on equal steps, as roots or logarithms if those fit clearly better.
       Start their gaps from linear interpolation.
    3. Choose each column's lags, seasonal lag and seasonal waves by BIC. Its equation also has a
       trend, the columns of step 1 and, shrunk, the other columns' lags and each visit's effect.
    4. Draw the parameters from their posterior, given the series as now filled.
    5. Draw all gaps at once from their normal law given the observed cells, by a banded solve.
    6. Repeat steps 4 and 5 `sweeps` times, and more often if much is missing.

    No lag crosses from one group into the next. Long groups are centred on their own means. In a
    short panel, the earlier visits take the place of that mean.

    References: Bashir and Wei (2017), Neurocomputing, for the model; Chan and Jeliazkov (2009),
    International Journal of Mathematical Modelling and Numerical Optimisation 1, for step 5.
    """

    sweeps: Count = 10
    poolable = True

    def impute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> pd.DataFrame:
        from imputeval.imputers.methods.time.autoregression.table import learn  # it loads numba

        return learn(table, context, self.sweeps, rng, every=False)[1]

    def fit(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> Imputer:
        from imputeval.imputers.methods.time.autoregression.table import learn

        return learn(table, context, self.sweeps, rng, every=True)[0]
