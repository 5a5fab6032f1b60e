import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from imputeval.imputers.methods.mice.mice_hybrid.terms import Terms, coefficients
from tests.support import gaussian, imputer, rng, with_gaps


def draws(table, column, n=20, use="mice_hybrid"):
    return imputer(use).draw(table, column, n)


def trend(x, y):
    terms = Terms(x, y[None], curved=True).evaluate(x)[:-1]
    return len(terms), coefficients(terms, y) @ terms


def test_the_trend_finds_a_square_and_a_product_and_nothing_in_noise():
    *x, noise = rng().standard_normal((5, 600))
    x = np.array(x)
    curved = x[0] ** 2 - 1 + x[1] * x[2]
    count, fitted = trend(x, curved + noise / 2)
    assert count == 1 + 4 + 2
    assert np.std(fitted - curved) < 0.1
    assert trend(x, x[0] + noise)[0] == 1 + 4


def test_among_many_columns_the_trend_finds_the_few_that_matter():
    *x, noise = rng().standard_normal((101, 300))
    x = np.array(x)
    signal = x[3] - x[70] + x[40] ** 2 - 1
    count, fitted = trend(x, signal + noise / 2)
    assert count < 15
    assert np.std(fitted - signal) < 0.3


def test_on_few_rows_the_trend_keeps_a_signal_that_all_columns_share():
    *x, noise = rng().standard_normal((26, 50))
    x = np.array(x)
    assert np.std(trend(x, x.sum(axis=0) + noise / 10)[1] - x.sum(axis=0)) < 0.2


def test_a_curve_is_followed_past_the_observed_rows_but_an_outlier_is_not_squared():
    x = np.append(np.linspace(-2, 2, 500), [2.5, 40.0])
    table = pd.DataFrame({"x": x, "y": x**2 + rng().normal(0, 0.5, len(x))})
    table.loc[500:, "y"] = np.nan
    near, far = draws(table, "y")
    assert near.mean() == pytest.approx(2.5**2, abs=0.5)
    assert far.max() < 15


def test_the_spread_follows_the_row():
    table = gaussian(1500, 2, 0.0)
    table["b"] *= np.where(table["a"] > 0, 3.0, 0.5)
    gappy = with_gaps(table, 0.2, ["b"])
    drawn, wide = draws(gappy, "b"), (table["a"] > 0)[gappy["b"].isna()]
    assert [drawn[wide].std(), drawn[~wide].std()] == pytest.approx([3.0, 0.5], rel=0.25)


def test_zeros_heaps_and_short_scales_keep_their_values():
    table = gaussian(1000, 2)
    kinds = {
        "zeros": table["b"].clip(0),
        "heap": table["b"].mask(table["b"].abs() < 0.5, 0.25),
        "scale": table["b"].round(),
    }
    gaps = rng().random(1000) < 0.3
    drawn = {k: draws(table.assign(b=v.mask(gaps)), "b") for k, v in kinds.items()}
    assert drawn["zeros"].min() == 0
    assert (drawn["zeros"] == 0).mean() == pytest.approx(
        (kinds["zeros"][gaps] == 0).mean(), abs=0.06
    )
    assert (drawn["heap"] == 0.25).mean() == pytest.approx(0.38, abs=0.06)
    assert set(drawn["scale"].ravel()) <= set(kinds["scale"])


def test_two_values_follow_a_rule_that_no_line_can():
    table = gaussian(1500, 2, 0.0)
    truth = (table["a"].between(-1, 0) | (table["a"] > 1)) * 1.0
    gappy = with_gaps(table.assign(c=truth), 0.2, ["c"])
    assert (draws(gappy, "c") == truth[gappy["c"].isna()].to_numpy()[:, None]).mean() > 0.9


@pytest.mark.parametrize(
    ("use", "holds"),
    [("mice_hybrid", True), ("em_bootstrap", True), ("areg", True), ("mice_cart", False)],
)
@pytest.mark.slow
def test_imputations_vary_as_much_as_their_mean_errs(use, holds):
    """Rubin's between-imputation variance must match the squared error of the filled mean."""
    errors, variances = [], []
    for seed in range(150):
        table = gaussian(150, 2, 0.5, seed)
        gaps = rng(seed + 1000).random(150) < expit(0.5 + table["a"] / 2)
        means = imputer(use, seed).draw(table.assign(b=table["b"].mask(gaps)), "b", 8).mean(axis=0)
        errors.append(means.mean() - table["b"][gaps].mean())
        variances.append(means.var(ddof=1) * (1 + 1 / 8))
    assert (0.65 < np.mean(variances) / np.mean(np.square(errors)) < 1.6) == holds


@pytest.mark.parametrize("offset", [-3, 3], ids=["seldom", "mostly"])
@pytest.mark.parametrize("amount", [False, True], ids=["two values", "zero-inflated"])
def test_chances_are_right_whichever_value_is_the_commoner(offset, amount):
    table = gaussian(1000, 5, correlation=0)
    chances = expit(offset + 1.5 * table.sum(axis=1))
    y = (rng(1).random(1000) < chances) * (rng(2).gamma(4, 1, 1000) if amount else 1.0)
    table = with_gaps(table.assign(y=y), 0.3, ["y"])
    shares = (draws(table, "y", 100) > 0).mean(axis=1)
    assert np.abs(shares - chances[table["y"].isna()]).mean() < 0.05
