"""The imputer `mice_norm_nob`."""

from dataclasses import dataclass

from imputeval.imputers.methods.mice.linear import LinearImputer


@dataclass(frozen=True)
class MiceNormNob(LinearImputer):
    """Fill each gap with its least-squares prediction plus normal noise."""
