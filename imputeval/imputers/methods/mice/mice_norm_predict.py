"""The imputer `mice_norm_predict`."""

from dataclasses import dataclass

from imputeval.imputers.methods.mice.linear import LinearImputer


@dataclass(frozen=True)
class MiceNormPredict(LinearImputer):
    """Fill each gap with its least-squares prediction, or its most likely level."""

    noisy = False
