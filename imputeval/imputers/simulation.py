"""Imputers that know, or nearly know, the truth of the paper's simulations."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.chained import Chain, ChainedImputer
from imputeval.imputers.linear import MiceNormNob


class _Independent(ChainedImputer):
    numeric_only = True

    def sample(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def conditional(self, chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
        return self.sample((len(chain.missing[column]), n), rng)


@dataclass(frozen=True)
class Runif(_Independent):
    """Fill each gap with a uniform draw on [0, 1]: the truth of `uniform`."""

    def sample(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        return rng.random(shape)


@dataclass(frozen=True)
class RunifSq(_Independent):
    """Fill each gap with a draw of density 2x on [0, 1], as x1 has in `uniform`'s complete rows."""

    def sample(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        return np.sqrt(rng.random(shape))


@dataclass(frozen=True)
class Rnorm(_Independent):
    """Fill each gap with a standard normal draw: the right margins for `correlated_pair`."""

    def sample(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        return rng.standard_normal(shape)


@dataclass(frozen=True)
class DepRunif:
    """Run `mice_norm_nob` on the probit scale: the truth of `dependent_uniform`.

    Values outside (0, 1) count as lying just inside it.
    """

    sweeps: Count = 5
    numeric_only = True

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        from scipy.special import ndtr

        return table.fillna(ndtr(MiceNormNob(self.sweeps).impute(_probit(table), rng)))

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        from scipy.special import ndtr

        return np.asarray(ndtr(MiceNormNob().draw(_probit(table), column, n, rng)))


def _probit(table: pd.DataFrame) -> pd.DataFrame:
    from scipy.special import ndtri

    return pd.DataFrame(ndtri(table.to_numpy().clip(1e-9, 1 - 1e-9)), columns=table.columns)
