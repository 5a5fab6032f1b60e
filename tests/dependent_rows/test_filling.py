"""What an imputer is shown of grouped rows and series, and what comes of it."""

import numpy as np
import pandas as pd
import pytest

import imputeval
from tests.support import rng


def schools(seed, groups=150, size=6):
    random, school = rng(seed), np.repeat(np.arange(groups), size)
    w, effect = random.normal(size=(2, groups))[:, school]
    x, noise = random.normal(size=(2, groups * size))
    return pd.DataFrame({"school": school, "x": x, "w": w, "y": x + w / 2 + 0.7 * effect + noise})


def between_variance(table):
    by_school = (table["y"] - table["x"] - table["w"] / 2).groupby(table["school"])
    return by_school.mean().var() - by_school.var().mean() / by_school.size().mean()


@pytest.mark.slow
def test_imputing_keeps_the_variance_between_groups():
    ratios = []
    for seed in range(12):
        table = schools(seed)
        gaps = table.assign(y=table["y"].mask(rng(seed + 99).random(len(table)) < 0.5))
        filled = imputeval.impute(gaps, "mice_norm", group="school", find_rules=False)
        ratios.append(between_variance(filled) / between_variance(table))
    assert np.mean(ratios) == pytest.approx(1, abs=0.12)  # the mean's standard error is 0.04


@pytest.mark.slow
def test_a_column_of_the_group_is_imputed_from_the_groups_means():
    changes = []
    for seed in range(12):
        table = schools(seed)
        lost = (rng(seed + 99).random(150) < 0.5)[table["school"]]
        gaps = table.assign(w=table["w"].mask(lost))
        filled = imputeval.impute(gaps, "mice_norm", group="school", find_rules=False)
        assert (filled.groupby("school")["w"].nunique() == 1).all()
        slopes = [np.polyfit(t["w"], t["y"] - t["x"], 1)[0] for t in (filled, table)]
        changes.append(slopes[0] - slopes[1])
    assert np.mean(changes) == pytest.approx(0, abs=0.055)  # row by row, it is -0.12


def test_a_plugin_gets_a_short_panel_with_one_row_a_group():
    table = schools(0, 30, 3).assign(visit=np.tile([0, 4, 12], 30)).drop(columns="x").drop(5)
    table.loc[2, "y"], seen = np.nan, []

    def zeros(wide):
        seen.append(wide.copy())
        return wide.fillna(0)

    filled = imputeval.impute(table, zeros, group="school", time="visit")
    assert seen[0].columns.tolist() == ["w", "y at 0", "y at 4", "y at 12"]
    assert seen[0]["y at 4"].tolist() == table.query("visit == 4")["y"].tolist()
    assert seen[0]["y at 12"].isna().tolist() == [True, True] + [False] * 28
    pd.testing.assert_frame_equal(filled, table.fillna(0))


def test_what_the_wide_form_cannot_hold_is_still_filled():
    table = schools(0, 40, 3).assign(visit=np.tile([0.0, 4, 12], 40))
    table.loc[1, ["visit", "y"]] = 5, np.nan  # off the schedule
    table["x"] = table["x"].mask(table["visit"] == 0)  # never measured at the first visit
    assert imputeval.impute(table, "mice_norm", group="school", time="visit").notna().all(axis=None)


def test_a_meter_never_falls_unless_rules_are_not_looked_for():
    table = pd.DataFrame({"t": np.arange(80), "kwh": rng().random(80).cumsum()})
    table.loc[[0, 1, 20, 21, 22, 23, 78, 79], "kwh"] = np.nan
    assert imputeval.impute(table, "mice_sample", time="t")["kwh"].is_monotonic_increasing
    plain = imputeval.impute(table, "mice_sample", time="t", find_rules=False)
    assert not plain["kwh"].is_monotonic_increasing
