"""Keeping the columns of `--leave` from a score, while the imputer still predicts from them."""

from dataclasses import replace
from functools import cache

import pandas as pd

from imputeval.core.protocols import Array, Fill, Trial
from imputeval.tables.positions import rows_in_trial


def without_left_columns(trial: Trial) -> Trial:
    """`trial` must be one whose imputer fills those columns too."""
    left = [name for name in trial.context.leave if name in trial.incomplete]
    if not left:
        return trial
    filled = cache(lambda: trial.impute(trial.incomplete))

    def widened(table: pd.DataFrame, source: pd.DataFrame) -> pd.DataFrame:
        """With the left columns of `source`, if the table says which rows it has."""
        if (rows := rows_in_trial(table, len(source))) is None:
            return table
        return pd.concat([table, source[left].iloc[rows].set_axis(table.index)], axis=1)

    def with_predictors(fill: Fill) -> Fill:
        return lambda table: fill(widened(table, trial.incomplete))[table.columns]

    def draw(table: pd.DataFrame, column: str, n: int) -> Array:
        return trial.draw(widened(table, filled()), column, n)

    def fit(table: pd.DataFrame) -> Fill:
        assert trial.fit is not None
        return with_predictors(trial.fit(widened(table, trial.incomplete)))

    return replace(
        trial,
        incomplete=trial.incomplete.drop(columns=left),
        imputed=trial.imputed.drop(columns=left),
        complete=None if trial.complete is None else trial.complete.drop(columns=left),
        applies={name: rows for name, rows in trial.applies.items() if name not in left},
        impute=with_predictors(trial.impute),
        draw=draw,
        fit=fit,
    )
