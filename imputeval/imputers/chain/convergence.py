"""Telling whether a chain has settled."""

import warnings
from collections import deque
from functools import cached_property
from itertools import compress

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.tables.matrix import centre_and_spread

# A sign of trouble must be this many standard errors strong, and large enough to matter:
_STANDARD_ERRORS = 4.0
# as a correlation of the fills with the chance in their start,
_MEMORY = 0.5
# or as a steady move, over the last three sweeps, of a correlation or a standardised mean.
_DRIFT = 0.1
# Each sweep must make this share of the move: one jump is a tree that changed, and no drift.
_LEAST_STEP = 0.15
_MAX_ROWS = 4000


class ConvergenceCheck:
    """Follows the fills from sweep to sweep. `chance` is the random part of each gap's start."""

    def __init__(self, chain: Chain, chance: dict[int, Array]) -> None:
        self._chain, self._chance = chain, chance
        self._states: deque[Array] = deque(maxlen=4)

    def note_sweep(self) -> None:
        """Keep the incomplete columns' correlations, with their means on the diagonal."""
        values = self._chain.matrix.values
        scaled = values[:: len(values) // _MAX_ROWS + 1, self._chain.incomplete]
        centres, spreads = self._scales
        scaled = ((scaled - centres) / spreads).clip(-3, 3)  # one outlier can move a correlation
        means = scaled.mean(axis=0)
        moments = (scaled - means).T @ (scaled - means)
        sizes = np.sqrt(moments.diagonal()) + 1e-9
        self._states.append(moments / np.outer(sizes, sizes))
        np.fill_diagonal(self._states[-1], means)

    def warn_if_unsettled(self) -> None:
        if stuck := [column for column in self._chance if self._remembers(column)]:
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
        return np.array([centre_and_spread(self._chain.observed_values(c)) for c in self._chance]).T

    def _remembers(self, column: int) -> bool:
        chance, fills = self._chance[column], self._chain.imputed_values(column)
        if not chance.any():
            return False
        centre, spread = centre_and_spread(fills)
        correlation = (fills - centre) / spread @ chance / np.sqrt(len(fills) * (chance @ chance))
        return bool(correlation > max(_MEMORY, _STANDARD_ERRORS / np.sqrt(len(fills))))

    def _drifting(self) -> list[int]:
        if len(self._states) < 3:
            return []
        moves = np.diff(np.array(self._states), axis=0)
        total = moves.sum(axis=0)
        steady = (moves * np.sign(total)).min(axis=0) > _LEAST_STEP * np.abs(total)
        # The fills' own luck in two sweeps, and that of parameters drawn from the known rows.
        rows = len(self._chain.gaps)
        missing = np.array([len(gaps) for gaps in self._chain.missing_rows.values()])
        variances = (
            2 * missing / rows * (1 / min(rows, _MAX_ROWS) + missing / rows / (rows - missing))
        )
        errors = np.sqrt(variances[:, None] + variances)
        far = np.abs(total) > np.maximum(_DRIFT, _STANDARD_ERRORS * errors)
        return list(compress(self._chain.incomplete, (steady & far).any(axis=1)))
