import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import imputeval
from imputeval.core.context import Context
from imputeval.dependent_rows.stretches import independent_parts, runs_of
from imputeval.scores.energy_i_wide.coordinates import Coordinates
from imputeval.scores.energy_i_wide.hiding_runs import RunSampler
from imputeval.tables.matrix import Matrix
from tests.support import gaussian, rng, with_gaps


def hidden_cells(table, groups=None, seed=0):
    truth = Matrix.of(table)
    groups = np.zeros(len(table), int) if groups is None else groups
    return RunSampler(truth, truth.gaps(), groups, Coordinates(truth), 0.15).sample(rng(seed))


def lengths_around(cells, gaps):
    """For each of the cells, the length of the run of gaps that it lies in."""
    lengths = runs_of(gaps, np.zeros(len(gaps)))[2]
    return np.repeat(lengths, lengths)[cells.T[gaps.T]]


def test_hidden_runs_are_as_long_as_the_real_ones_and_share_their_columns():
    table = gaussian(4000)
    for start in range(50, 4000, 200):
        table.loc[start : start + 19, ["a", "b"]] = table.loc[start + 99, "a"] = np.nan
        table.loc[start + 120 : start + 124, "c"] = np.nan
    gaps, hidden = table.isna().to_numpy(), hidden_cells(table)
    lengths = [lengths_around(hidden[:, [j]], (hidden | gaps)[:, [j]]) for j in range(3)]
    assert [set(found) for found in lengths] == [{1, 20}, {20}, {5}]
    assert (lengths[0] == 20).mean() == pytest.approx(20 / 21, abs=0.02)
    assert (hidden | gaps)[hidden[:, 1], 0].all()
    assert hidden[:, 0].sum() / (~gaps[:, 0]).sum() == pytest.approx(0.15, abs=0.03)


def test_independent_runs_in_many_columns_stay_about_as_long():
    table = imputeval.ampute(gaussian(2000, 10), {"use": "runs", "proportion": 0.2, "length": 8})
    hidden = hidden_cells(table)
    lengths = lengths_around(hidden, hidden | table.isna().to_numpy())
    assert lengths.min() >= 8 or (lengths < 8).mean() < 0.01
    assert lengths.mean() < 10
    assert hidden.mean() > 0.08


def test_dropout_is_imitated_by_ends_of_groups():
    groups = np.arange(6000) // 4
    table = gaussian(6000, 2, correlation=0).assign(person=groups)
    spec = {"use": "dropout", "keep_complete": ["b"]}
    table = imputeval.ampute(table, spec, group="person").drop(columns="person")
    hidden, values = hidden_cells(table, groups)[:, 0], table["a"].to_numpy()
    lacking = (hidden | np.isnan(values)).reshape(-1, 4).astype(int)
    assert (np.diff(lacking) >= 0).all()
    assert not lacking[:, 0].any()
    assert hidden.sum() > 0.1 * table["a"].count()


def test_a_missing_end_of_a_series_is_imitated_by_the_rows_before_it():
    table = gaussian(300)
    table.loc[280:, "a"] = np.nan
    assert np.flatnonzero(hidden_cells(table)[:, 0]).tolist() == list(range(260, 280))


def test_a_run_longer_than_the_observed_rows_is_cut():
    table = gaussian(300)
    table.loc[50:249, "a"] = np.nan
    assert 0 < hidden_cells(table)[:, 0].sum() <= 40


@pytest.mark.slow
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(4, 60), st.floats(0.05, 0.8), st.integers(1, 70), st.integers(0, 999))
def test_only_observed_cells_of_incomplete_columns_are_hidden(rows, share, size, seed):
    table = with_gaps(gaussian(rows), share, columns=["a", "b", "c"], seed=seed)
    table.iloc[0], table.iloc[1, 0] = 1.0, np.nan
    gaps, hidden = table.isna().to_numpy(), hidden_cells(table, np.arange(rows) // size, seed)
    assert not (gaps & hidden).any()
    assert not hidden[:, 3].any()
    assert (~gaps & ~hidden).any(axis=0).all()


def test_a_series_is_cut_into_stretches_longer_than_its_runs():
    gaps, times = (np.arange(1000) % 100 < 25)[:, None], np.arange(1000.0)
    assert (independent_parts(gaps, Context(times=times)) == times // 100).all()
    groups = np.arange(1000) // 10
    assert (independent_parts(gaps, Context(times=times, groups=groups)) == groups).all()


@pytest.mark.slow
def test_a_score_that_assumes_independent_rows_says_so_with_a_time():
    table = with_gaps(gaussian(100)).assign(t=np.arange(100))

    def notes(score, **reading):
        ranking = imputeval.rank(table, ["mean"], score=score, jobs=1, **reading)
        return [note for note in ranking.notes if "assumes independent rows" in note]

    assert len(notes("masked_rmse", time="t")) == 1
    assert not notes("masked_rmse")
    assert not notes("energy_i_wide", time="t")


def test_hidden_dropouts_are_not_biased_by_who_stayed():
    """The steps are independent with mean 0, but a high value makes a group leave."""
    groups = np.arange(12_000) // 4
    steps = gaussian(12_000, 1)["a"]
    table = steps.groupby(groups).cumsum().to_frame().assign(person=groups)
    table = imputeval.ampute(table, {"use": "dropout", "proportion": 0.4}, group="person")[["a"]]
    # The rows whose value decided that the group stayed for the next.
    decided = np.r_[table["a"].notna().to_numpy()[1:] & (np.diff(groups) == 0), False]
    hidden = [steps[decided & hidden_cells(table, groups, seed)[:, 0]] for seed in range(5)]
    assert abs(np.concatenate(hidden).mean()) < abs(steps[decided].mean()) / 2
