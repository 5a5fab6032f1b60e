"""The imputer `mice_norm_predict`."""

from dataclasses import dataclass

from imputeval.imputers.methods.mice.linear import LinearImputer


@dataclass(frozen=True)
class MiceNormPredict(LinearImputer):
    """Fill each gap with its least-squares prediction, or its most likely level.

    In each of `sweeps` sweeps, for each incomplete column:

    1. Regress it on the other columns: by least squares, or for levels by logistic regression.
    2. Fill each gap with its prediction. No noise is added, so relations come out too strong.

    Reference: van Buuren (2018), Flexible Imputation of Missing Data, 2nd edition, section 1.3.4.
    """

    noisy = False
