"""A design matrix with centred and scaled columns.

Models are fitted on it because statsmodels treats a column of very small numbers as all zeros.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from imputeval.core.errors import InputError, plural
from imputeval.core.fits import Fit
from imputeval.core.protocols import Array, Estimate, EstimateKind
from imputeval.formulas.design import require_distinct_names
from imputeval.tables.matrix import centre_and_spread

# A column is collinear if those before it leave a residual standard deviation below this.
_COLLINEAR_BELOW = 1e-10


@dataclass(frozen=True)
class StandardisedDesign:
    """`to_original_units` turns the coefficients of `x` into those of the original matrix.

    `inestimable` names the coefficients that collinearity leaves undetermined.
    """

    x: Array
    names: list[str]
    to_original_units: Array
    inestimable: Sequence[str] = ()

    @classmethod
    def of(cls, x: Array, names: list[str], *, may_be_collinear: bool = False) -> Self:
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
        if not (redundant := residual_sd < _COLLINEAR_BELOW).any():
            return cls(x, names, to_original_units)
        if not may_be_collinear:
            raise InputError(
                f"The covariates are collinear: the others decide {names[redundant.argmax()]!r}. "
                "Leave one out or, if a reference level has no rows here, choose another."
            )
        # Each column of `null` is a change of the coefficients that changes no fitted value.
        kept, null = ~redundant, -np.eye(len(names))[:, redundant]
        null[kept] = np.linalg.lstsq(x[:, kept], x[:, redundant])[0]
        moves = np.abs(to_original_units @ null).max(axis=1) > 1e-6 * np.diag(to_original_units)
        units = to_original_units[np.ix_(kept, kept)]
        return cls(x[:, kept], list(compress(names, kept)), units, list(compress(names, moves)))

    @property
    def has_intercept(self) -> bool:
        return self.names[0] == "Intercept"

    def without_intercept(self) -> "StandardisedDesign":
        """For a model whose baseline hazard or cut points take the intercept's place."""
        if len(self.names) < 2:
            raise InputError("This model needs a covariate. Name one after ~.")
        return StandardisedDesign(self.x[:, 1:], self.names[1:], self.to_original_units[1:, 1:])

    def as_fit(
        self,
        coefficients: Array,
        covariance: Array,
        df: float | None,
        terms: Mapping[str, Sequence[str]],
        kind: EstimateKind | None = None,
    ) -> Fit:
        """The fit in the original units, from the coefficients of `x`."""
        return in_original_units(
            self.names, self.to_original_units, coefficients, covariance, df, terms, kind
        )


def in_original_units(
    names: Sequence[str],
    to_original_units: Array,
    coefficients: Array,
    covariance: Array,
    df: float | None,
    terms: Mapping[str, Sequence[str]],
    kind: EstimateKind | None = None,
) -> Fit:
    require_distinct_names(names, "formula")
    # Each row is scaled to at most 1 first, as the squares of extreme units would overflow.
    largest = np.abs(to_original_units).max(axis=1)
    rows = to_original_units / largest[:, None]
    scaled = rows @ covariance @ rows.T
    values, errors = to_original_units @ coefficients, largest * np.sqrt(np.diag(scaled))
    fit = Fit(
        (name, Estimate(value, se, df, kind=kind))
        for name, value, se in zip(names, values, errors, strict=True)
    )
    fit.add_terms(terms, names, scaled)
    return fit
