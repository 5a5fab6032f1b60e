"""The imputer `mice_norm`."""

from dataclasses import dataclass

from imputeval.imputers.methods.mice.linear import LinearImputer


@dataclass(frozen=True)
class MiceNorm(LinearImputer):
    """Fill each gap from a Bayesian linear model: drawn parameters plus normal noise.

    In each of `sweeps` sweeps, for each incomplete column:

    1. Regress it on the other columns by least squares.
    2. Draw σ², and then the coefficients β, from their posterior under a flat prior.
    3. Draw each gap from N(xβ, σ²).

    Levels are drawn from a logistic regression that is fitted under Bayesian-bootstrap weights.

    Reference: Rubin (1987), Multiple Imputation for Nonresponse in Surveys, p. 167.
    """

    poolable = True
