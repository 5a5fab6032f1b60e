"""Warning when a chain has not converged."""

import math
import warnings
from collections import deque
from functools import cached_property
from itertools import compress

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.tables.matrix import WIDE_COLUMNS, centre_and_spread

# There are two symptoms. To count, each must exceed its limit below and this many standard errors.
_STANDARD_ERRORS = 4.0
# First: the imputed values still correlate with the noise in their starting values.
_MAX_START_CORRELATION = 0.5
# Second: a correlation or a standardised mean has moved steadily over the last three sweeps.
_MAX_DRIFT = 0.1
# "Steadily" means that each sweep made this share of the move. A single jump is not drift: it
# happens whenever a tree changes a split.
_LEAST_STEP = 0.15
# Longer tables are thinned to this many rows, so that the check costs little beside a sweep.
_MAX_ROWS = 4000


class ConvergenceCheck:
    """Compares the imputed values with their start, and from one sweep to the next."""

    def __init__(self, chain: Chain, start_noise: dict[int, Array]) -> None:
        self._chain, self._start_noise = chain, start_noise
        # The correlations of all pairs would not fit in memory, so only some columns are watched.
        step = max(math.ceil(len(chain.incomplete) / WIDE_COLUMNS), 1)
        self._watched = chain.incomplete[::step]
        self._summaries: deque[Array] = deque(maxlen=4)

    def record_sweep(self) -> None:
        """Keep the incomplete columns' correlations, with their means on the diagonal."""
        values = self._chain.matrix.values
        scaled = values[:: len(values) // _MAX_ROWS + 1, self._watched]
        centres, spreads = self._scales
        scaled = ((scaled - centres) / spreads).clip(-3, 3)  # one outlier can move a correlation
        means = scaled.mean(axis=0)
        moments = (scaled - means).T @ (scaled - means)
        sizes = np.sqrt(moments.diagonal()) + 1e-9
        self._summaries.append(moments / np.outer(sizes, sizes))
        np.fill_diagonal(self._summaries[-1], means)

    def warn_if_not_converged(self) -> None:
        if stuck := [column for column in self._start_noise if self._follows_start(column)]:
            fault = "still follow their random start"
            remedy = "declare a rule for it, or exclude a column that determines it"
        elif stuck := self._drifting():
            fault, remedy = "were still moving", "raise the imputer's option `sweeps`"
        else:
            return
        name = self._chain.matrix.names[stuck[0]]
        message = f"The chain has not settled, as the fills of {name!r:.50} {fault}: {remedy}."
        warnings.warn(message, UserWarning, stacklevel=2)

    @cached_property
    def _scales(self) -> Array:
        return np.array(
            [centre_and_spread(self._chain.observed_values(c)) for c in self._watched]
        ).T

    def _follows_start(self, column: int) -> bool:
        start_noise, fills = self._start_noise[column], self._chain.imputed_values(column)
        if not start_noise.any():
            return False
        centre, spread = centre_and_spread(fills)
        correlation = (
            (fills - centre)
            / spread
            @ start_noise
            / np.sqrt(len(fills) * (start_noise @ start_noise))
        )
        return bool(
            correlation > max(_MAX_START_CORRELATION, _STANDARD_ERRORS / np.sqrt(len(fills)))
        )

    def _drifting(self) -> list[int]:
        if len(self._summaries) < 3:
            return []
        moves = np.diff(np.array(self._summaries), axis=0)
        total = moves.sum(axis=0)
        steady = (moves * np.sign(total)).min(axis=0) > _LEAST_STEP * np.abs(total)
        # Monte Carlo variance of a difference between two sweeps: from the drawn values, and from
        # the drawn parameters.
        rows = len(self._chain.gaps)
        missing = np.array([len(self._chain.missing_rows[column]) for column in self._watched])
        variances = (
            2 * missing / rows * (1 / min(rows, _MAX_ROWS) + missing / rows / (rows - missing))
        )
        errors = np.sqrt(variances[:, None] + variances)
        far = np.abs(total) > np.maximum(_MAX_DRIFT, _STANDARD_ERRORS * errors)
        return list(compress(self._watched, (steady & far).any(axis=1)))
