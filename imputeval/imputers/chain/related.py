"""The columns that each column of a wide table is most related to.

Time is quadratic in the columns, but is one matrix product. Memory is linear in them.
"""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.copula import sample_of_rows
from imputeval.tables.matrix import Matrix
from imputeval.tables.onehot import Encoder

# A model gets one predictor for so many observed rows, within the limits below. More of them,
# chosen among thousands, would mostly fit noise.
_ROWS_PER_PREDICTOR = 5
_FEWEST_PREDICTORS, MOST_PREDICTORS = 3, 30
# Bounds the memory of the correlations.
_CELLS_AT_A_TIME = 2**22


class RelatedColumns:
    """Each column's predictors, chosen by correlation as in `quickpred` of R's mice.

    1. Standardise numbers and the indicators of levels, and set gaps to 0. A predictor that is
       often missing where the column is observed so counts for less.
    2. Correlate the columns. For two sets of indicators, take the root sum of squares of the
       correlations, beyond what chance gives.
    3. Keep the strongest.
    """

    def __init__(self, matrix: Matrix) -> None:
        sample = matrix.with_values(sample_of_rows(matrix.values))
        encoder = Encoder.standardising(sample)
        features = np.nan_to_num(encoder.encode(sample.values))
        self._features = np.ascontiguousarray((features / np.linalg.norm(features, axis=0)).T)
        self._encoder, self._rows = encoder, len(features)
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
                others = others[np.lexsort((others, -row[others]))]
                self._strongest[int(self._varying[place])] = self._varying[others], row[others]

    def _strengths(self, places: Array) -> Array:
        """Squared correlations of some varying columns with all of them, less those of chance."""
        own = self._features[np.isin(self._encoder.columns, self._varying[places])]
        squares = np.square(own @ self._features.T)
        if len(self._features) > len(self._varying):
            widths = self._widths[places]
            squares = np.add.reduceat(squares - 1 / self._rows, widths.cumsum() - widths, axis=0)
            squares = np.add.reduceat(squares, self._starts, axis=1)
        # Rounding makes equally related columns tie in any unit.
        return np.asarray(squares.round(9, out=squares))
