"""The usual practice, kept as the baseline to beat."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.errors import NotApplicableError
from imputeval.core.options import Share
from imputeval.core.protocols import Scored, Trial
from imputeval.scores.columns import observed_values
from imputeval.tables.matrix import Matrix, centre_and_spread


@dataclass(frozen=True)
class MaskedRmse:
    """Minus the standardised RMSE on hidden cells. Misleading: it rewards imputing the mean.

    1. Hide the share `proportion` of the observed cells at random, and have the imputer fill them.
    2. Divide each error by its column's standard deviation. A wrong level is an error of 1.
    3. Return minus the root mean square of those errors.

    It assumes independent rows: in a series, single cells are easier to fill than runs.
    """

    proportion: Share = 0.1
    assumes_independent_rows = True

    def score(self, trial: Trial, rng: np.random.Generator) -> Scored:
        table = Matrix.of(trial.incomplete)
        observed = ~table.gaps()
        uniform = np.where(observed, rng.random(observed.shape), -1.0)
        # No row or column is emptied: each keeps the cell with its largest random number.
        spared = (uniform == uniform.max(axis=0)) | (uniform == uniform.max(axis=1, keepdims=True))
        hidden = observed & (uniform < self.proportion) & ~spared
        hidden[:, [name == trial.context.time for name in table.names]] = False
        if not hidden.any():
            raise NotApplicableError("No cell could be hidden. Raise `proportion`.")
        masked = table.with_values(np.where(hidden, np.nan, table.values))
        errors = np.where(hidden, Matrix.of(trial.impute(masked.frame())).values - table.values, 0)
        spreads = [centre_and_spread(observed_values(table, c))[1] for c in range(len(table.names))]
        squares = np.where(table.levels > 0, errors != 0, np.square(errors / spreads))

        mean_square = squares.sum() / hidden.sum()
        deviations = (squares - mean_square * hidden).sum(axis=1) / hidden.sum()
        return Scored(
            -float(np.sqrt(mean_square)),
            columns={
                table.names[c]: -float(np.sqrt(squares[hidden[:, c], c].mean()))
                for c in np.flatnonzero(hidden.any(axis=0))
            },
            influence=-deviations / (2 * np.sqrt(mean_square) or 1.0),
        )
