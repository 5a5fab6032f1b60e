import numpy as np
import pandas as pd
import pytest

from imputeval.imputers.methods.low_rank import LowRank
from imputeval.imputers.models.factors import choose_rank, draw_slopes
from tests.support import rng, with_gaps

NOISE = 0.5


def low_rank_table(rows, columns, rank, seed=0):
    random = rng(seed)
    signal = random.standard_normal((rows, rank)) @ random.standard_normal((rank, columns))
    values = signal / rank**0.5 + NOISE * random.standard_normal((rows, columns))
    return pd.DataFrame(values).add_prefix("x")


def test_slopes_have_the_mean_and_covariance_of_each_rows_own_regression():
    random = rng()
    design, y = random.standard_normal((9, 3)), random.standard_normal((4, 9))
    weights, prior = random.random((4, 9)) * (random.random((4, 9)) > 0.3), np.array([1, 2, 3.0])
    means = draw_slopes(design, y, weights, prior, np.zeros((4, 3)))
    moves = [draw_slopes(design, y, weights, prior, np.tile(e, (4, 1))) - means for e in np.eye(3)]
    for row, root in enumerate(np.stack(moves, axis=2)):
        covariance = np.linalg.inv(design.T * weights[row] @ design + np.diag(prior))
        np.testing.assert_allclose(means[row], covariance @ design.T @ (weights[row] * y[row]))
        np.testing.assert_allclose(root @ root.T, covariance)


@pytest.mark.parametrize("rank", [1, 3, 8])
def test_held_out_cells_find_the_rank(rank):
    x = with_gaps(low_rank_table(80, 200, rank), 0.1).to_numpy()
    assert choose_rank(x, np.arange(200), rng(2)) == rank


@pytest.mark.parametrize("shape", [(60, 300), (500, 30)])
def test_two_draws_are_as_far_from_each_other_as_from_the_truth(shape):
    table = low_rank_table(*shape, 4)
    holed = with_gaps(table, 0.15)
    first, second = (LowRank().impute(holed, rng(seed)).to_numpy() for seed in (2, 3))
    apart, error = ((first - other)[holed.isna()].std() for other in (second, table.to_numpy()))
    assert apart == pytest.approx(error, rel=0.07)
    assert error < 1.15 * NOISE * 2**0.5


def test_skewed_columns_stay_in_their_range_and_levels_follow_the_components():
    table = np.exp(low_rank_table(200, 40, 1))
    strongest = np.log(table).std().idxmax()
    table["kind"] = pd.Categorical(np.where(table[strongest] > 1, "high", "low"))
    holed = with_gaps(table, 0.3)
    filled, gaps = LowRank().impute(holed, rng()), holed["kind"].isna()
    assert (filled.drop(columns="kind") > 0).all(axis=None)
    assert (filled["kind"] == table["kind"])[gaps].mean() > 0.7  # random levels get 0.5


def test_new_rows_are_filled_from_the_training_rows_components():
    table = low_rank_table(140, 120, 3)
    new = with_gaps(table[100:].reset_index(drop=True), 0.3)
    filled = LowRank().fit(table[:100], rng()).impute(new, rng())
    assert (filled.to_numpy() - table[100:].to_numpy())[new.isna()].std() < 1.15 * NOISE * 2**0.5
