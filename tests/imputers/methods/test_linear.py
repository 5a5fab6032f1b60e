import numpy as np
import pandas as pd
import pytest

from tests.support import build, gaussian, imputer, rng, with_gaps

SAMPLING = ["mice_norm", "mice_pmm", "mice_norm_nob"]


@pytest.mark.parametrize("name", SAMPLING)
def test_rare_levels_stay_rare(name):
    levels = np.r_[rng().choice([*"ab"], 594), [*"rrsstt"]]
    table = gaussian(600, 15, correlation=0).assign(y=pd.Categorical(levels))
    table.loc[:199, "y"] = np.nan
    assert 0.003 < (imputer(name).draw(table, "y", 50) >= 2).mean() < 0.04


@pytest.mark.parametrize("name", [*SAMPLING, "mice_norm_predict"])
def test_a_state_decides_its_division_and_a_division_limits_its_states(name):
    state = rng().integers(45, size=1500)
    truth = pd.DataFrame({"state": state, "division": state % 15}).astype("category")
    truth["x"] = rng(1).standard_normal(1500)
    for column in ("division", "state"):
        table = with_gaps(truth, columns=[column])
        drawn = imputer(name).draw(table, column, 10)
        assert (drawn % 15 == state[table[column].isna(), None] % 15).mean() > 0.99


def test_few_rows_get_least_squares_if_they_fit_well_and_a_ridge_if_not():
    x = gaussian(250, 25, correlation=0).add_prefix("x")
    design, noise = np.column_stack([x, np.ones(250)]), rng(1).standard_normal(250)
    for y, most in ((x.sum(axis=1) + 0.1 * noise, 1.05), (pd.Series(noise), 0.85)):
        plain = design @ np.linalg.lstsq(design[:51], y[:51])[0]
        ours = imputer("mice_norm_predict").impute(x.assign(y=y[:51]))["y"]
        assert np.linalg.norm((ours - y)[51:]) < most * np.linalg.norm((plain - y)[51:])


def test_an_order_of_levels_is_used():
    def error(ordered, seed):
        x = gaussian(300, 8, correlation=0, seed=seed)
        grade = np.digitize(x.sum(axis=1) + rng(seed + 9).normal(0, 0.5, 300), np.arange(-4, 5))
        table = x.assign(grade=pd.Categorical(grade, range(10), ordered))
        table.loc[80:, "grade"] = np.nan
        return np.abs(imputer("mice_pmm").draw(table, "grade", 10) - grade[80:, None]).mean()

    assert sum(error(True, s) for s in range(3)) < 0.7 * sum(error(False, s) for s in range(3))


def test_only_the_linear_imputers_that_draw_parameters_are_poolable():
    names = [*SAMPLING, "mice_norm_predict", "mice_cart", "mice_rf", "mice_xgboost", "missforest"]
    poolable = [name for name in names if getattr(build("imputers", name), "poolable", False)]
    assert poolable == ["mice_norm", "mice_pmm"]
