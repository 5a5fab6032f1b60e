"""The energy distance between the imputed and the complete table."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.errors import NotApplicableError
from imputeval.core.protocols import Array, Trial
from imputeval.tables.matrix import Matrix, centre_and_spread
from imputeval.tables.onehot import Encoder

# Distances are summed in blocks of so many rows, to bound the memory.
_BLOCK = 512


@dataclass(frozen=True)
class FullInformation:
    """Minus the energy distance from the complete table: the yardstick for the other scores.

    1. One-hot encode both tables and, with `scale`, standardise them by the complete one.
    2. Return E|X − X'| + E|Y − Y'| − 2 E|X − Y|, for complete rows X and imputed rows Y.

    It needs the true values. Time is quadratic in the rows that have gaps. It assumes independent
    rows: to it, the time is a column like any other.

    Reference: Székely and Rizzo (2013), "Energy statistics".
    """

    scale: bool = True
    oracle = True
    plain_imputers = True
    assumes_independent_rows = True

    def score(self, trial: Trial, rng: np.random.Generator) -> float:
        if trial.complete is None:
            raise NotApplicableError(
                "The score needs the true values. Give the dataset a `complete` table."
            )
        # Rows without gaps are in both tables and cancel exactly.
        rows = np.flatnonzero(trial.incomplete.isna().any(axis=1))
        if not len(rows):
            return 0.0
        x, y = self._encoded(Matrix.of(trial.complete), Matrix.of(trial.imputed), rows)
        distance = 2 * _sum_between(x, y) - _sum_within(x) - _sum_within(y)
        return -distance / len(trial.complete) ** 2

    def _encoded(self, complete: Matrix, imputed: Matrix, rows: Array) -> tuple[Array, Array]:
        encoder = Encoder.of([np.arange(levels) if levels else None for levels in complete.levels])
        if self.scale:
            spreads = [
                centre_and_spread(feature)[1] for feature in encoder.encode(complete.values).T
            ]
            encoder = encoder.scaled(encoder.centres, np.array(spreads))
        return encoder.encode(complete.values[rows]), encoder.encode(imputed.values[rows])


def _sum_between(x: Array, y: Array) -> float:
    from scipy.spatial.distance import cdist

    return float(
        sum(
            cdist(x[i : i + _BLOCK], y[k : k + _BLOCK]).sum()
            for i in range(0, len(x), _BLOCK)
            for k in range(0, len(y), _BLOCK)
        )
    )


def _sum_within(x: Array) -> float:
    """The same as `_sum_between(x, x)`, at half the cost."""
    blocks = ((x[i : i + _BLOCK], x[i + _BLOCK :]) for i in range(0, len(x), _BLOCK))
    return sum(_sum_between(block, block) + 2 * _sum_between(block, rest) for block, rest in blocks)
