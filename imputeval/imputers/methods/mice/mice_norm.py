"""The imputer `mice_norm`."""

from dataclasses import dataclass

from imputeval.imputers.methods.mice.linear import LinearImputer


@dataclass(frozen=True)
class MiceNorm(LinearImputer):
    """Fill each gap from a Bayesian linear model: drawn parameters plus normal noise."""

    poolable = True
