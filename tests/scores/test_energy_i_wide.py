import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval.scores.energy import energy_loss, random_draw_loss
from imputeval.scores.shared_errors import Residuals, shared_error, similarity_features
from imputeval.scores.widening import widen
from imputeval.tables.matrix import Matrix, standardised
from tests.support import build, gaussian, mixed, rng, scored, with_gaps


def simulated(name):
    return build("datasets", name).load(rng()).table


def ranked(table, imputers, **options):
    return imputeval.rank(table, imputers, jobs=1, **options).table.set_index("imputer")


@pytest.mark.parametrize(
    ("dataset", "best", "others"),
    [
        ("uniform", "runif", ["runifsq"]),
        ("gaussian_mixture", "mice_norm_nob", ["mice_cart", "mice_rf", "missforest"]),
        ("correlated_pair", "mice_norm_nob", ["rnorm"]),
    ],
)
def test_the_true_imputer_wins_clearly(dataset, best, others):
    table = ranked(simulated(dataset), [best, *others])
    assert table.index[table["tied_with_best"]].tolist() == [best]


def test_random_draws_get_zero_and_a_perfect_imputer_one():
    table = with_gaps(mixed(1000))
    assert scored("energy_i_wide", table, "mice_sample", draws=200).value == pytest.approx(
        0, abs=0.03
    )
    exact = with_gaps(gaussian(columns=2).assign(c=lambda t: t["a"] - t["b"]), columns=["c"])
    assert scored("energy_i_wide", exact, "mice_norm_nob").value == pytest.approx(1, abs=1e-5)


def test_random_draws_get_zero_when_the_test_rows_differ_from_the_rest():
    table = build("missingness", "columnwise", proportion=0.2).ampute(gaussian(2000), rng())
    assert abs(scored("energy_i_wide", table, "mice_sample").value) < 0.1


def test_units_and_the_names_of_levels_do_not_matter():
    table = with_gaps(mixed(200))
    names = {"red": "z", "green": "a", "blue": "m"}
    changed = table.assign(a=table["a"] * 1000, colour=table["colour"].astype(object).map(names))
    before, after = (ranked(t, None, imputations=1)["value"] for t in (table, changed))
    pd.testing.assert_series_equal(before, after, atol=1e-4)


def test_a_handful_of_gaps_gets_an_answer_and_a_note():
    ranking = imputeval.rank(with_gaps(gaussian(200), 0.015), ["mean", "mice_norm"], jobs=1)
    assert ranking.best == "mice_norm"
    assert "fell back to predicting held-out" in ranking.notes[0]


def test_a_dozen_gaps_are_enough_to_tell_a_model_from_random_draws():
    table = gaussian(400, 10)
    table.loc[:11, "a"] = np.nan
    assert not ranked(table, ["mice_norm", "mice_sample"])["tied_with_best"]["mice_sample"]


def test_widening_adds_the_cheapest_columns_while_enough_rows_remain():
    table = gaussian(1000, 5, correlation=0)
    for name, rows in {"a": (0, 100), "b": (100, 500), "c": (500, 600), "d": (550, 1000)}.items():
        table.iloc[slice(*rows), table.columns.get_loc(name)] = np.nan
    predictors, rows = widen(Matrix.of(table), 0, keep=0.3)
    assert (predictors.tolist(), rows.tolist()) == ([1, 2, 4], list(range(600, 1000)))
    assert widen(Matrix.of(table), 0, keep=0.5)[0].tolist() == [2, 4]


def test_the_guard_refuses_a_column_whose_gaps_depend_on_the_scored_one():
    table = Matrix.of(simulated("uniform"))
    assert widen(table, 0, keep=0.1)[0].tolist() == [2, 3, 4, 5]
    assert widen(table, 1, keep=0.1)[0].tolist() == [0, 2, 3, 4, 5]


@pytest.mark.parametrize("categorical", [False, True])
def test_the_loss_of_random_draws_is_that_of_drawing_the_whole_pool(categorical):
    pool, truth = rng().integers(5, size=40) * 1.0, np.arange(6.0)
    slow = energy_loss(np.tile(pool, (6, 1)), truth, categorical=categorical, fair=False)
    np.testing.assert_allclose(random_draw_loss(pool, truth, categorical=categorical), slow)


def test_shared_errors_are_the_mean_over_pairs_of_rows():
    table, residuals = Matrix.of(gaussian(60)), rng(1).normal(size=(60, 3))
    features = similarity_features(table, np.arange(60), rng(2))
    z = standardised(table.values)
    kernel = np.exp(-np.square(z[:, None] - z).mean(axis=2))
    assert np.abs(features @ features.T - kernel).mean() < 0.06
    pairs = (features @ features.T) * (residuals @ residuals.T) * (1 - np.eye(60))
    np.testing.assert_allclose(shared_error(residuals, features), pairs.sum(axis=1) / 59, atol=1e-6)


@pytest.mark.parametrize(("spread", "calibrated"), [(1.0, True), (0.5, False)])
def test_residuals_average_to_zero_only_under_the_right_distribution(spread, calibrated):
    truth, draws = rng().normal(size=20_000), rng(1).normal(0, spread, (20_000, 5))
    residuals = Residuals(truth, truth, categorical=False).of(draws)
    assert (np.abs(residuals.mean(axis=0)).max() < 0.02) == calibrated
