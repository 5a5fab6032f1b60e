"""The energy-I-Score. The step numbers are those of the paper's Algorithm 1."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.options import Count
from imputeval.core.protocols import Array, Scored, Trial
from imputeval.scores.columns import (
    ColumnScore,
    blanked_losses,
    require_scorable,
    scorable_columns,
    weighted_total,
)
from imputeval.tables.matrix import Matrix


@dataclass(frozen=True)
class EnergyI:
    """The paper's energy-I-Score, in the units of the data.

    1. Take each column j with at least 10 gaps and 10 observed cells.
    2. Find O_j, the columns that are observed wherever j is.
    3. In the imputed table, blank the observed values of j and keep its imputed ones.
    4. Have the imputer fill the blanks `draws` times from O_j.
    5. Take the energy score of those draws against the observed values.
    6. Average the columns, weighting each by its gaps times its observed cells.

    `scale` puts columns in standard deviations, `fair` removes the bias of few `draws`, and
    `max_columns` scores only the columns with the most gaps. It assumes independent rows.

    Reference: Näf, Grzesiak and Scornet, "How to rank imputation methods?", arXiv:2507.11297,
    Algorithm 1.
    """

    draws: Count = 50
    scale: bool = False
    fair: bool = False
    max_columns: Count | None = None
    plain_imputers = True
    assumes_independent_rows = True

    def score(self, trial: Trial, rng: np.random.Generator) -> Scored:
        table, filled = Matrix.of(trial.incomplete), Matrix.of(trial.imputed)
        observed = ~table.gaps()

        # Step 1: skip columns with under 10 missing or observed values.
        columns, notes = scorable_columns(table, self.max_columns)
        require_scorable(columns)

        scores = []
        for j in columns:
            # Step 2: O_j, the columns that are observed wherever j is.
            predictors = always_observed_with(observed, j)

            # Step 3: rows with j observed are the test set; the others, as imputed, train.
            is_test = observed[:, j] & observed[:, predictors].all(axis=1)
            train, test = np.flatnonzero(~is_test), np.flatnonzero(is_test)

            # Steps 4 and 5: impute the blanked test values N times and take the energy score.
            losses = blanked_losses(
                trial, filled, j, predictors, train, test, draws=self.draws, fair=self.fair
            )
            scores.append(ColumnScore.from_losses(table, j, test, losses, self.scale))

        # Step 6. The paper prints |S| as the divisor, but its figures use the sum of the weights.
        return weighted_total(table, scores, notes)


def always_observed_with(observed: Array, j: int) -> Array:
    """O_j; if that is empty, the column most often observed with j, if there is any."""
    together = observed[observed[:, j]].sum(axis=0)
    rows, together[j] = together[j], 0
    if together.max() == rows:
        return np.flatnonzero(together == rows)
    return np.flatnonzero(together == max(together.max(), 1))[:1]
