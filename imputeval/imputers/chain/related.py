"""The columns that each column of a wide table is most related to.

Time is quadratic in the columns, but is one matrix product. Memory is linear in them.
"""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.copula import sample_of_rows
from imputeval.tables.matrix import Matrix
from imputeval.tables.onehot import Encoder

# A model gets one predictor for so many observed rows, within the limits below. More of them
# would mostly fit noise.
_ROWS_PER_PREDICTOR = 5
_FEWEST_PREDICTORS, MOST_PREDICTORS = 3, 30
# Bounds the memory of the correlations.
_CELLS_AT_A_TIME = 2**18
# Leading components stand far above the rest, so a few iterations find them.
_MOST_COMPONENTS, _ITERATIONS = 20, 4


class RelatedColumns:
    """Each column's predictors, chosen by correlation as in `quickpred` of R's mice.

    1. Standardise numbers and the indicators of levels, and set gaps to 0. A predictor that is
       often missing where the column is observed so counts for less.
    2. Correlate them. Among thousands of correlations the greatest are partly chance, and models
       on those predictors would leave too little noise. So keep only the part that the leading
       principal components explain, unless the rest is beyond chance.
    3. Add up the squares over each pair of columns' indicators, and take the strongest columns.
    """

    def __init__(self, matrix: Matrix) -> None:
        sample = matrix.with_values(sample_of_rows(matrix.values))
        encoder = Encoder.standardising(sample)
        features = np.nan_to_num(encoder.encode(sample.values))
        self._features = np.ascontiguousarray((features / np.linalg.norm(features, axis=0)).T)
        self._encoder, self._loadings = encoder, _leading_loadings(self._features)
        self._unexplained = (1 - np.square(self._loadings).sum(axis=1)).clip(0)
        # About the greatest squared correlation of a feature with so many independent ones.
        self._chance = min(2 * np.log(max(encoder.width, 2)) / len(features), 0.9)
        self._varying, self._starts, self._widths = np.unique(
            encoder.columns, return_index=True, return_counts=True
        )
        observed = np.count_nonzero(~matrix.gaps(), axis=0)
        self._counts = (observed // _ROWS_PER_PREDICTOR).clip(_FEWEST_PREDICTORS, MOST_PREDICTORS)
        self._strongest: dict[int, tuple[Array, Array]] = {}

    def predictors(self, column: int, without: tuple[int, ...]) -> Array:
        """The column's predictors in the table's order, none of them among `without`."""
        self._prepare([column])
        candidates = [
            other for other in self._strongest[column][0].tolist() if other not in without
        ]
        return np.array(sorted(candidates[: self._counts[column]]), np.intp)

    def clusters(self, columns: list[int], size: int) -> list[list[int]]:
        """Sets of at most `size` related columns, which between them hold all of `columns`.

        Pairs are joined, the strongest first, unless their set would grow too large. Small sets
        are then put together.
        """
        self._prepare(columns)
        pairs = [
            (-strength, column, other)
            for column in columns
            for other, strength in zip(
                *(part[:_FEWEST_PREDICTORS].tolist() for part in self._strongest[column]),
                strict=True,
            )
        ]
        cluster_of = {column: [column] for column in columns}
        for _, column, other in sorted(pairs):
            own, others = cluster_of[column], cluster_of.get(other, [other])
            if own is not others and len(own) + len(others) <= size:
                own += others
                cluster_of.update(dict.fromkeys(others, own))
        packed: list[list[int]] = [[]]
        for cluster in {cluster[0]: cluster for cluster in cluster_of.values()}.values():
            if len(packed[-1]) + len(cluster) > size:
                packed.append([])
            packed[-1] += cluster
        return [sorted(cluster) for cluster in packed if cluster]

    def _prepare(self, columns: list[int]) -> None:
        """Find the strongest relations of those columns that lack them."""
        if not (new := [column for column in columns if column not in self._strongest]):
            return
        # A constant column is related to none.
        self._strongest.update(dict.fromkeys(new, (np.empty(0, np.intp), np.empty(0))))
        places = np.flatnonzero(np.isin(self._varying, new))
        if not len(places) or len(self._varying) < 2:
            return
        # Twice the number needed, as the columns of a block do not predict one another.
        kept = min(2 * MOST_PREDICTORS, len(self._varying) - 1)
        cells = self._widths[places].sum() * len(self._features)
        for some in np.array_split(places, min(cells // _CELLS_AT_A_TIME + 1, len(places))):
            strengths = self._strengths(some)
            strengths[np.arange(len(some)), some] = -np.inf
            best = np.argpartition(strengths, -kept, axis=1)[:, -kept:]
            for place, others, row in zip(some, best, strengths, strict=True):
                others = others[row[others] > 0]
                others = others[np.lexsort((others, -row[others]))]
                self._strongest[int(self._varying[place])] = self._varying[others], row[others]

    def _strengths(self, places: Array) -> Array:
        """Steps 2 and 3, for some varying columns and all of them."""
        own = np.isin(self._encoder.columns, self._varying[places])
        correlations = self._features[own] @ self._features.T
        shared = self._loadings[own] @ self._loadings.T
        by_chance = np.outer(self._chance * self._unexplained[own], self._unexplained)
        np.copyto(correlations, shared, where=np.square(correlations - shared) <= by_chance)
        squares = np.square(correlations, out=correlations)
        if len(self._features) > len(self._varying):
            widths = self._widths[places]
            squares = np.add.reduceat(squares, widths.cumsum() - widths, axis=0)
            squares = np.add.reduceat(squares, self._starts, axis=1)
        # Rounding makes equally related columns tie in any unit.
        return np.asarray(squares.round(9, out=squares))


def _leading_loadings(features: Array) -> Array:
    """Features × components, for the principal components that are larger than those of noise.

    `features` is features × rows, each of length 1. The components come from subspace iteration.
    """
    width, rows = features.shape
    axes = np.random.default_rng(0).standard_normal((rows, min(_MOST_COMPONENTS, rows)))
    for _ in range(_ITERATIONS):
        axes = np.linalg.qr(features.T @ (features @ axes))[0]
    loadings = features @ axes
    variances, rotation = np.linalg.eigh(loadings.T @ loadings)
    # The greatest eigenvalue of independent columns (Marchenko and Pastur, 1967), and a margin.
    of_noise = 1.1 * (1 + np.sqrt(width / rows)) ** 2
    return np.asarray(loadings @ rotation[:, variances > of_noise])
