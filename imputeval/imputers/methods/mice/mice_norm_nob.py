"""The imputer `mice_norm_nob`."""

from dataclasses import dataclass

from imputeval.imputers.methods.mice.linear import LinearImputer


@dataclass(frozen=True)
class MiceNormNob(LinearImputer):
    """Fill each gap with its least-squares prediction plus normal noise.

    In each of `sweeps` sweeps, for each incomplete column:

    1. Regress it on the other columns, which gives coefficients β and a residual variance σ².
    2. Draw each gap from N(xβ, σ²). The uncertainty of β and σ is ignored.

    Levels are drawn from the probabilities of a logistic regression.

    Reference: van Buuren (2018), Flexible Imputation of Missing Data, 2nd edition, section 1.3.5.
    """
