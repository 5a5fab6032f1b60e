"""The imputer `dep_runif`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.options import Count
from imputeval.core.protocols import Array, Imputer
from imputeval.imputers.methods.mice.mice_norm_nob import MiceNormNob


@dataclass(frozen=True)
class DepRunif:
    """Run `mice_norm_nob` on the probit scale: the truth of `dependent_uniform`.

    1. Map each value to its normal quantile. Values outside (0, 1) count as lying just inside it.
    2. Impute by `mice_norm_nob`, with `sweeps` sweeps.
    3. Map the imputed values back by the normal distribution function.
    """

    sweeps: Count = 5
    numeric_only = True

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        return _OnProbitScale(MiceNormNob(self.sweeps)).impute(table, rng)

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> Imputer:
        return _OnProbitScale(MiceNormNob(self.sweeps).fit(_probit(table), rng))

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        from scipy.special import ndtr

        return np.asarray(ndtr(MiceNormNob().draw(_probit(table), column, n, rng)))


@dataclass(frozen=True)
class _OnProbitScale:
    imputer: Imputer

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        from scipy.special import ndtr

        return table.fillna(ndtr(self.imputer.impute(_probit(table), rng)))


def _probit(table: pd.DataFrame) -> pd.DataFrame:
    from scipy.special import ndtri

    return pd.DataFrame(ndtri(table.to_numpy().clip(1e-9, 1 - 1e-9)), columns=table.columns)
