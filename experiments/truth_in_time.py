"""Two yardsticks for the selection study in time. Both know the true values.

`full_information` alone would not do: it ignores the order of the rows.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

import imputeval
from imputeval.scores.full_information import FullInformation


class CellByCell:
    """Minus the mean energy score (CRPS) of the gaps, in standard deviations, from two fills."""

    oracle = True

    def score(self, trial: imputeval.Trial, rng: np.random.Generator) -> float:
        truth, first, second = trial.complete, trial.imputed, trial.impute(trial.incomplete)
        assert truth is not None
        losses = ((first - truth).abs() + (second - truth).abs() - (first - second).abs()) / 2
        return -float((losses / truth.std()).to_numpy()[trial.incomplete.isna()].mean())


class WithChanges:
    """Full information, on each row together with its change from the row before."""

    oracle = True

    def score(self, trial: imputeval.Trial, rng: np.random.Generator) -> float:
        groups = np.zeros(len(trial.incomplete)) if trial.groups is None else trial.groups
        has_previous = np.r_[False, np.diff(groups) == 0]

        def with_changes(table: pd.DataFrame) -> pd.DataFrame:
            changes = table.drop(columns=trial.context.time).diff().add_prefix("change of ")
            return pd.concat([table, changes], axis=1)[has_previous].reset_index(drop=True)

        names = ("incomplete", "imputed", "complete")
        tables = {name: with_changes(getattr(trial, name)) for name in names}
        return FullInformation().score(replace(trial, **tables), rng)


@imputeval.hookimpl
def imputeval_scores() -> dict[str, Callable[[], CellByCell | WithChanges]]:
    return {"cell_by_cell": CellByCell, "with_changes": WithChanges}
