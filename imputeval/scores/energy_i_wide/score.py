"""The default score. It is imputeval's own, not the paper's."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imputeval.core.options import Count, Share
from imputeval.core.protocols import Array, Scored, Trial
from imputeval.core.seeds import integer_seed
from imputeval.scores.columns import MIN_CELLS, columns_with_gaps
from imputeval.scores.energy_i_wide.column_sample import on_column_sample
from imputeval.scores.energy_i_wide.held_out import HeldOutCells
from imputeval.tables.matrix import Matrix

# All imputers of a table share the held-out cells, which take longer to set up than a fast
# imputer takes to fill them. So the latest ones are cached.
_latest: dict[object, HeldOutCells] = {}


@dataclass(frozen=True)
class EnergyIWide:
    """The energy distance on cells hidden as the real gaps are: 0 is random draws, 1 is perfect.

    1. Hide observed cells in the patterns of the real gaps. With a time, hide runs as long as the
       real ones, and ends of groups where those are missing.
    2. Have the imputer fill the whole table. Repeat both steps if few cells were hidden.
    3. Take the loss: the energy distance that the fills cause, plus a penalty for wrong spread.
    4. Return 1 − loss / (the loss of random draws on the same cells).

    `keep` is the share of observed cells to hide, at most, in the column with the most gaps. More
    `draws` give more rounds of steps 1 and 2. `max_columns` scores only the columns with the most
    gaps. It does not assume independent rows, if it is told the groups and the time.

    A table of over 100 columns is scored on a random 60 of its incomplete ones.

    Reference for the distance: Székely and Rizzo (2013), "Energy statistics".
    """

    draws: Count = 30
    keep: Share = 0.3
    max_columns: Count | None = None
    baseline = 0.0
    as_delivered = True
    reads_imputed = False

    def score(self, trial: Trial, rng: np.random.Generator) -> Scored:
        trial, on_sample = on_column_sample(trial, rng)
        table = Matrix.of(trial.incomplete)
        missing = table.gaps().sum(axis=0)
        if not missing.any():
            return Scored(1.0, notes=["The rules decide every gap, so all imputers are alike."])
        columns, notes = columns_with_gaps(table, self.max_columns, minimum=1)
        if np.minimum(missing, len(table.values) - missing).max() < MIN_CELLS:
            notes.append(
                f"No column has {MIN_CELLS} gaps and {MIN_CELLS} observed cells, so the score "
                "fell back to predicting held-out cells in patterns that few rows show."
            )
        held_out = self._held_out(trial, table, columns, integer_seed(rng))
        # The real gaps stay open: their fills have seen the hidden values, and would leak them.
        masked = [
            table.with_values(np.where(hidden, np.nan, table.values)).frame()
            for hidden in held_out.rounds
        ]
        second_fill = _fill_reversed(trial, masked[0]) if held_out.needs_second_fill else None
        filled = [Matrix.of(trial.impute(each)).values for each in masked]
        return replace(held_out.score(filled, second_fill), notes=[*on_sample, *notes])

    def _held_out(self, trial: Trial, table: Matrix, columns: list[int], seed: int) -> HeldOutCells:
        gaps, values = table.gaps(), table.values.copy()
        for name, applies in trial.applies.items():
            values[~applies, table.names.index(name)] = np.nan
        context = replace(trial.context, groups=trial.groups)
        key = self, seed, tuple(table.names), context.digest(), _digest(values, gaps, table.levels)
        if (held_out := _latest.get(key)) is None:
            held_out = HeldOutCells(
                table.with_values(values),
                gaps,
                context,
                np.isin(np.arange(len(table.names)), columns),
                share=self.keep,
                draws=self.draws,
                rng=np.random.default_rng(seed),
            )
            _latest.clear()
            _latest[key] = held_out
        return held_out


def _fill_reversed(trial: Trial, table: pd.DataFrame) -> Array:
    """Impute with the rows reversed, so that even an imputer with a fixed seed draws anew."""
    return np.asarray(Matrix.of(trial.impute(table.rename_axis("row")[::-1])).values[::-1])


def _digest(*arrays: Array) -> bytes:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
