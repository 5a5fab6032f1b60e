"""A quick screen for columns so nearly linear in others that an equation is worth trying."""

from collections.abc import Iterator

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import standardised

# An equation needs this many distinct rows beyond its coefficients.
SPARE_ROWS = 10
_MAX_TERMS = 30
# A fit that leaves more than this share of the variance is not worth checking digit by digit.
NEARLY_EXACT = 2e-3


def unexplained(left: Array, right: Array) -> Array:
    """1 − r² of every pair of columns, on the rows that have both."""
    (a, has_a), (b, has_b) = (
        (np.nan_to_num(standardised(v)), 1.0 - np.isnan(v)) for v in (left, right)
    )
    count, sum_a, sum_b = has_a.T @ has_b, a.T @ has_b, has_a.T @ b
    spread = (count * ((a * a).T @ has_b) - sum_a**2) * (count * (has_a.T @ (b * b)) - sum_b**2)
    explained = (count * (a.T @ b) - sum_a * sum_b) ** 2 / spread
    return np.where((count > SPARE_ROWS) & (spread > 1e-6), 1 - explained, 1.0)


def dependencies(
    values: Array, rounding_shares: Array, derived: set[int]
) -> Iterator[tuple[list[int], Array]]:
    """Three or more columns, and weights under which their sum is nearly constant.

    Scattered gaps leave no row complete, so each column is regressed only on those with which it
    has the highest partial correlations, for as long as enough complete rows remain. The caller
    adds to `derived` between results. Those columns are then left out, so that no relation
    follows from earlier ones.
    """
    # Centre the columns and give them length 1, with 0 in the gaps. Dividing by the largest value
    # first keeps the squares from overflowing.
    present = ~np.isnan(values)
    centred = np.where(present, values, 0)
    centred = np.where(present, values - centred.sum(axis=0) / present.sum(axis=0).clip(1), 0)
    extent = np.abs(centred).max(axis=0)
    usable = extent > 0
    z = centred / np.where(usable, extent, 1)
    norms = np.where(usable, np.linalg.norm(z, axis=0), 1)
    z /= norms
    derived_count = -1
    for column in reversed(range(values.shape[1])):
        if derived_count != len(derived):
            derived_count = len(derived)
            usable[list(derived)] = False
            partial_correlations = _partial_correlations((z.T @ z) * np.outer(usable, usable))
        if not usable[column]:
            continue
        closest = np.argsort(-partial_correlations[column])[: 2 * _MAX_TERMS].tolist()
        others = [c for c in closest if usable[c] and c != column]
        chosen, rows = list[int](), present[:, column]
        for other in others[:_MAX_TERMS]:
            if np.count_nonzero(both := rows & present[:, other]) >= 2 * (len(chosen) + SPARE_ROWS):
                chosen.append(other)
                rows = both
        chosen.append(column)
        if len(chosen) > 2 and (found := _exact_fit(z[:, chosen][rows], rounding_shares[chosen])):
            members = [chosen[place] for place in found[0]]
            yield members, found[1] / (extent * norms)[members]


def _partial_correlations(correlations: Array) -> Array:
    """In absolute value. A small ridge is added, as an exact relation makes the matrix singular."""
    precision = np.linalg.inv(correlations + 1e-4 * np.eye(len(correlations)))
    diagonal = precision.diagonal()
    return np.asarray(np.abs(precision) / np.sqrt(np.outer(diagonal, diagonal)))


def _exact_fit(data: Array, rounding_shares: Array) -> tuple[list[int], Array] | None:
    """Regress the last column on the others. If only rounding is left, eliminate backwards.

    Returns the remaining columns and the last, with the weights that make their sum constant.
    """
    spreads = np.where(data.std(axis=0) > 1e-12, data.std(axis=0), np.inf)
    data = (data - data.mean(axis=0)) / spreads
    gram, last = data.T @ data / len(data), data.shape[1] - 1

    def fit(columns: list[int]) -> tuple[float, Array, Array]:
        """The mean squared error, the slopes, and what dropping each column adds to the error."""
        inverse = np.linalg.inv(gram[np.ix_(columns, columns)] + 1e-9 * np.eye(len(columns)))
        slopes = inverse @ gram[columns, last]
        error = np.square(data[:, last] - data[:, columns] @ slopes).mean()
        return float(error), slopes, slopes**2 / inverse.diagonal()

    kept = list(range(last))
    full_error, slopes, costs = fit(kept)
    from_rounding = rounding_shares @ np.r_[slopes, 1.0] ** 2
    if not gram[last, last] or full_error > min(NEARLY_EXACT, from_rounding):
        return None
    allowed = 3 * full_error + 1e-9
    while len(kept) > 1:
        fewer = [column for place, column in enumerate(kept) if place != costs.argmin()]
        error, *details = fit(fewer)
        if error > allowed:
            break
        kept, (slopes, costs) = fewer, details
    return ([*kept, last], np.r_[slopes, -1.0] / spreads[[*kept, last]]) if len(kept) > 1 else None
