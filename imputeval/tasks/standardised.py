"""A design matrix with centred and scaled columns.

Models are fitted on it because statsmodels treats a column of very small numbers as all zeros.
"""

from dataclasses import dataclass

import numpy as np

from imputeval.core.errors import InputError, plural, quoted
from imputeval.core.protocols import Array
from imputeval.tables.matrix import centre_and_spread

# A column is collinear if those before it leave a residual standard deviation below this.
_COLLINEAR_BELOW = 1e-10


@dataclass(frozen=True)
class StandardisedDesign:
    """`to_original_units` turns the coefficients of `x` into those of the original matrix."""

    x: Array
    names: list[str]
    to_original_units: Array

    @classmethod
    def of(cls, x: Array, names: list[str]) -> "StandardisedDesign":
        """Columns of zeros, such as the indicator of a level without rows, are left out."""
        present = np.flatnonzero(np.count_nonzero(x, axis=0))
        x, names = x[:, present], [names[column] for column in present]
        if not 0 < len(names) < len(x):
            raise InputError(
                f"{plural(len(names), 'coefficient')} cannot be fitted on "
                f"{plural(len(x), 'row')}. Name fewer covariates."
            )
        centres, spreads = np.array([centre_and_spread(column) for column in x.T]).T
        has_intercept = (x[:, 0] == 1).all()
        centres = np.r_[0, centres[1:]] if has_intercept else np.zeros(len(centres))
        x, to_original_units = (x - centres) / spreads, np.diag(1 / spreads)
        to_original_units[0] -= centres / spreads
        # R's diagonal gives the size of each column's residual, regressed on those before it.
        residual_sd = np.abs(np.diag(np.linalg.qr(x, mode="r"))) / len(x) ** 0.5
        if redundant := [
            names[column] for column in np.flatnonzero(residual_sd < _COLLINEAR_BELOW)
        ]:
            raise InputError(
                f"The covariates are collinear: the others decide {quoted(redundant[:1])}. "
                "Leave one out or, if a reference level has no rows here, choose another."
            )
        return cls(x, names, to_original_units)

    def in_original_units(self, coefficients: Array, covariance: Array) -> tuple[Array, Array]:
        """The coefficients and their standard errors."""
        # Each row is scaled to at most 1 first, as the squares of extreme units would overflow.
        largest = np.abs(self.to_original_units).max(axis=1)
        rows = self.to_original_units / largest[:, None]
        return (
            self.to_original_units @ coefficients,
            largest * np.sqrt(((rows @ covariance) * rows).sum(axis=1)),
        )
