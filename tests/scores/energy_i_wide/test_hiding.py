import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from imputeval.scores.energy_i_wide.coordinates import Coordinates
from imputeval.scores.energy_i_wide.hiding import PatternSampler
from imputeval.tables.matrix import Matrix
from tests.support import gaussian, rng, with_gaps


def hidden_cells(table, gaps=None, groups=None, seed=0):
    truth = Matrix.of(table)
    gaps = truth.gaps() if gaps is None else gaps
    groups = np.arange(len(table)) if groups is None else groups
    return PatternSampler(truth, gaps, groups, Coordinates(truth), 0.3).sample(rng(seed))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(6, 60), st.floats(0.1, 0.8), st.integers(0, 999))
def test_a_test_row_lacks_all_that_some_real_row_lacks(rows, share, seed):
    table = with_gaps(gaussian(rows), share, seed=seed)
    table.iloc[0], table.iloc[1] = 1.0, [1.0, 1.0, np.nan, np.nan]
    gaps, hidden = table.isna().to_numpy(), hidden_cells(table, seed=seed)
    left = ~gaps & ~hidden
    assert not (gaps & hidden).any()
    assert left.any(axis=0).all()
    assert left.any(axis=1).all()
    for row in left[hidden.any(axis=1)]:
        assert (gaps.any(axis=1) & ~(gaps & row).any(axis=1)).any()


def test_the_share_is_hidden_of_the_column_with_the_most_gaps():
    table = gaussian(4000)
    table.loc[:799, "a"] = table.loc[:399, "b"] = np.nan
    np.testing.assert_allclose(hidden_cells(table)[800:].mean(axis=0), [0.3, 0.15, 0, 0], atol=0.03)


def test_test_rows_are_like_the_real_gap_rows():
    table = gaussian(4000, correlation=0)
    gaps = rng(1).logistic(size=4000) < table["b"] - 1.5
    hidden = hidden_cells(table.assign(a=table["a"].mask(gaps)))[:, 0]
    shift = table["b"][hidden].mean() - table["b"][~gaps & ~hidden].mean()
    assert abs(shift - (table["b"][gaps].mean() - table["b"][~gaps].mean())) < 0.2
    assert abs(table["a"][hidden].mean()) < 0.1


def test_groups_that_drop_out_are_imitated_by_whole_groups():
    table, groups = gaussian(400), rng().permutation(400) // 4
    table.loc[groups < 20, "a"] = np.nan
    assert set(np.bincount(groups, hidden_cells(table, groups=groups)[:, 0])) == {0, 4}


def test_a_hidden_condition_takes_its_follow_up_with_it():
    table = gaussian(300)
    table.loc[:59, "a"] = table.loc[:149, "b"] = np.nan
    gaps = table.isna().to_numpy() & [True, False, False, False]
    hidden = hidden_cells(table, gaps)[150:]
    assert hidden[:, 0].any()
    np.testing.assert_array_equal(hidden[:, 0], hidden[:, 1])


def test_gaps_beyond_the_observed_rows_are_imitated_by_hiding_the_edge():
    table = gaussian(1000, correlation=0).assign(b=np.arange(1000.0))
    table.loc[800:, "a"] = table.loc[rng(1).random(1000) < 0.3, "c"] = np.nan
    hidden = hidden_cells(table)[:, 0]
    assert hidden[650:800].mean() > 0.95
    assert hidden[:400].mean() < 0.1
