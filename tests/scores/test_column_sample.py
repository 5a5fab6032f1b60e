import numpy as np
import pandas as pd

from imputeval.core.protocols import Trial
from imputeval.scores.energy_i_wide.column_sample import on_column_sample
from tests.support import gaussian, rng, with_gaps


def sampled(table):
    given = []

    def impute(frame):
        given.append(frame)
        return frame.fillna(frame.mode().iloc[0])

    trial = Trial(incomplete=table, imputed=table, complete=None, impute=impute, draw=None)
    return *on_column_sample(trial, rng()), given


def test_a_narrow_table_is_scored_whole():
    trial, notes, _ = sampled(table := with_gaps(gaussian(20, 100)))
    assert (trial.incomplete is table, notes) == (True, [])


def test_the_imputer_sees_every_column_and_fills_only_the_sample():
    table = gaussian(40, 150).assign(kind=pd.Categorical(["u", "v"] * 20))
    trial, notes, given = sampled(table := with_gaps(table))
    filled = trial.impute(trial.incomplete.rename_axis("row")[::-1])
    assert [note.kind for note in notes] == ["column_sample"]
    assert list(filled) == list(trial.incomplete) == list(given[0].columns[given[0].isna().any()])
    assert filled.shape == (40, 60)
    pd.testing.assert_frame_equal(given[0][::-1].mask(table.isna()), table, check_names=False)


def test_columns_that_go_missing_together_are_hidden_together():
    table = gaussian(40, 150)
    table.iloc[:10, :140] = np.nan
    trial, _, given = sampled(table)
    masked = trial.incomplete.copy()
    masked.iloc[10:15, :60] = np.nan
    trial.impute(masked)
    visible = (given[0] == table).iloc[10:15]
    assert visible.all().tolist() == visible.any().tolist() == [False] * 140 + [True] * 10
