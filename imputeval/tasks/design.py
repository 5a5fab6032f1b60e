"""A design matrix in standard units, as statsmodels takes a column in tiny units for a zero one."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.errors import InputError, plural, quoted
from imputeval.core.protocols import Array
from imputeval.tables.matrix import centre_and_spread


@dataclass(frozen=True)
class Design:
    """`to_own_units` turns the coefficients of `x` into those of the matrix that it came from."""

    x: Array
    names: list[str]
    to_own_units: Array

    @classmethod
    def of(cls, x: Array, names: list[str]) -> "Design":
        """Columns of zeros, such as a level's that has no rows, are left out."""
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
        x, to_own_units = (x - centres) / spreads, np.diag(1 / spreads)
        to_own_units[0] -= centres / spreads
        # What is left of each column, given those before it.
        novel = np.abs(np.diag(np.linalg.qr(x, mode="r"))) / len(x) ** 0.5
        if redundant := [names[column] for column in np.flatnonzero(novel < 1e-10)]:
            raise InputError(
                f"The covariates are collinear: the others decide {quoted(redundant[:1])}. "
                "Leave one out or, if a reference level has no rows here, choose another."
            )
        return cls(x, names, to_own_units)

    def in_own_units(self, coefficients: Array, covariance: Array) -> tuple[Array, Array]:
        """The coefficients and their standard errors."""
        reach = np.abs(self.to_own_units).max(axis=1)  # squares of extreme units would overflow
        rows = self.to_own_units / reach[:, None]
        return (
            self.to_own_units @ coefficients,
            reach * np.sqrt(((rows @ covariance) * rows).sum(axis=1)),
        )
